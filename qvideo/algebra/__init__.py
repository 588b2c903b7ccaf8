"""Third-order quaternion tensors under the QT-product, and their decompositions."""

from ._circulant import bcirc, bcirc_z, fold, from_bcirc_z, unfold
from ._polar import polar
from ._tensor import QTensor, fftq, identity, ifftq

__all__ = [
    "QTensor",
    "bcirc",
    "bcirc_z",
    "fftq",
    "fold",
    "from_bcirc_z",
    "identity",
    "ifftq",
    "polar",
    "unfold",
]
