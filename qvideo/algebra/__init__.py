"""Third-order quaternion tensors under the QT-product, and their decompositions.

The examples in the docstrings assume ``from qvideo import algebra as qa``.
"""

from ._circulant import bcirc, bcirc_z, fold, from_bcirc_z, unfold
from ._errors import SingularSliceError
from ._least_squares import pinv, tikhonov
from ._lu import lu, plu
from ._polar import polar
from ._properties import is_f_diagonal, is_f_triangular, is_hermitian, is_unitary, norm
from ._qr import qr
from ._solve import bcirc_z_inv, inv, solve
from ._svd import svd
from ._tensor import QTensor, fftq, identity, ifftq

__all__ = [
    "QTensor",
    "SingularSliceError",
    "bcirc",
    "bcirc_z",
    "bcirc_z_inv",
    "fftq",
    "fold",
    "from_bcirc_z",
    "identity",
    "ifftq",
    "inv",
    "is_f_diagonal",
    "is_f_triangular",
    "is_hermitian",
    "is_unitary",
    "lu",
    "norm",
    "pinv",
    "plu",
    "polar",
    "qr",
    "solve",
    "svd",
    "tikhonov",
    "unfold",
]
