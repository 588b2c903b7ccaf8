"""The rotation-scaling tensor C: building it, and its .npy file."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np

from qvideo import algebra as qa
from qvideo.errors import OptionError
from qvideo.guard import Guard
from qvideo.media.limits import MAX_FRAMES
from qvideo.motion.clock import Floats
from qvideo.motion.readout import FULL_TURN

_SLICE_SHAPE = (2, 2, 4)  # rows, columns and components; the frames come between


def rotation_tensor(angles: Floats, stretch: Floats) -> qa.QTensor:
    """C, whose transform's slices are diag(q(α, β), q(γ, β)) times the frame's stretch."""
    radians = np.radians(angles % FULL_TURN)
    polar, azimuth = radians[:, ::2].T, radians[:, 1]
    ring = np.sin(polar)
    q = np.stack(
        [np.zeros_like(ring), np.cos(polar), ring * np.cos(azimuth), ring * np.sin(azimuth)], axis=-1
    )
    return qa.ifftq(qa.QTensor.from_components(q[:, None] * stretch.transpose(1, 2, 0)[..., None]))


def save_tensor(tensor: qa.QTensor, path: Path, guard: Guard | None = None) -> None:
    data = io.BytesIO()
    np.save(data, np.ascontiguousarray(tensor.components()), allow_pickle=False)
    (guard or Guard(overwrite=False)).write(path, data.getvalue())


def load_tensor(path: Path) -> qa.QTensor:
    """Read a float array (2, 2, N, 4). Its header is checked before any of it is read."""
    advice = "`qvideo tensor` writes one to start from."
    try:
        path.open("rb").close()
    except OSError as error:
        raise OptionError(f"{path}: the tensor cannot be read ({error.strerror}). Check the path.") from error
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # maps plain numbers, and never unpickles
    except Exception as error:  # NumPy raises many kinds, and for a cut-off file on Windows an OSError
        raise OptionError(f"{path}: is not a whole .npy file of plain numbers. {advice}") from error
    if array.shape[:2] + array.shape[3:] != _SLICE_SHAPE or array.size == 0:
        raise OptionError(f"{path}: has the shape {array.shape}, not (2, 2, frames, 4). {advice}")
    if array.dtype.kind not in "fiu":
        raise OptionError(f"{path}: holds {array.dtype} values, not real numbers. {advice}")
    if array.shape[2] > MAX_FRAMES:
        raise OptionError(f"{path}: has {array.shape[2]:,} frames, over the limit of {MAX_FRAMES:,}. Cut it.")
    components = np.array(array, np.float64)
    if not np.isfinite(components).all():
        place = tuple(np.argwhere(~np.isfinite(components))[0].tolist())
        value = "NaN" if np.isnan(components[place]) else "an infinite value"
        raise OptionError(f"{path}: holds {value} at index {place}. Every value must be a finite number.")
    return qa.QTensor.from_components(components)
