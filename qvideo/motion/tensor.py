"""The rotation-scaling tensor C: building it, reading its angles back, and its .npy file.

A transformed slice holds three angles, as diag(q(α, β), q(γ, β)), but does not settle them. (α, β, γ) and
(−α, β + 180°, −γ) give the same slice, and are called its two *branches*. Where sin α = sin γ = 0, the slice
does not hold β at all.

An argument `q` is 2 × frames × 3: the x, y and z of both diagonal entries.
"""

from __future__ import annotations

import errno
import io
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo import algebra as qa
from qvideo.errors import OptionError
from qvideo.guard import Guard
from qvideo.media.limits import MAX_FRAMES
from qvideo.motion.clock import ROUNDING, Floats

FULL_TURN, HALF_TURN, QUARTER_TURN = 360, 180, 90

_NO_BETA = 1e-6  # under this sine, rounding would move β by more than a millionth of a degree
_NOISE = 1e-11
_UPRIGHT = 30.0  # the most degrees from upright that count as near it
_LEAST_MOVE = 1e-6  # degrees
_SLICE_SHAPE = (2, 2, 4)  # rows, columns and components; the frames come between


def wrap(degrees: Floats) -> Floats:
    """Wrap angles into the range from −180° to 180°."""
    return (degrees + HALF_TURN) % FULL_TURN - HALF_TURN


def principal(q: Floats) -> Floats:
    """Read the angles as the paper does: α and γ from 0° to 180°, and β from 0° to 360°."""
    x, y, z = np.moveaxis(np.where(np.abs(q) < _NOISE, 0.0, q), -1, 0)
    alpha, gamma = np.degrees(np.arctan2(np.hypot(y, z), x))  # arccos x, without its loss near 0° and 180°
    return np.stack([alpha, np.degrees(np.arctan2(z[1], y[1])) % FULL_TURN, gamma], axis=1)


def continuous(q: Floats, guide: Floats | None) -> Floats:
    """Read the angles nearest to `guide` (frames × 3), or without one, those that carry on the motion."""
    q = np.where(np.abs(q) < _NOISE, 0.0, q)
    ring = np.hypot(q[..., 1], q[..., 2])
    clearer = q[ring.argmax(axis=0), np.arange(q.shape[1])]
    beta = np.degrees(np.arctan2(clearer[:, 2], clearer[:, 1]))
    known = ring.max(axis=0) > _NO_BETA
    if guide is None:
        guide = _guide_from_motion(_angles_at(q, beta), known)
    one = _angles_at(q, np.where(known, beta, guide[:, 1] % FULL_TURN))
    misses = np.stack([wrap(one - guide), wrap(_other_branch(one) - guide)])
    distance = np.abs(misses).sum(axis=2)
    return np.asarray(guide + np.where((distance[1] < distance[0])[:, None], misses[1], misses[0]))


def _angles_at(q: Floats, beta: Floats) -> Floats:
    sines = q[..., 1] * np.cos(np.radians(beta)) + q[..., 2] * np.sin(np.radians(beta))
    alpha, gamma = np.degrees(np.arctan2(sines, q[..., 0]))
    return np.stack([alpha, beta, gamma], axis=1)


def _other_branch(angles: Floats) -> Floats:
    return angles * [-1, 1, -1] + [0, HALF_TURN, 0]


def _guide_from_motion(angles: Floats, known: NDArray[np.bool_]) -> Floats:
    """Build a guide for a bare tensor, by taking the branch nearest to where the motion was heading."""
    where = np.flatnonzero(known)
    if not len(where):
        return np.asarray(angles * [1, 0, 1])
    rows = angles[where].tolist()
    track, speed = [rows[0]], [0.0, 0.0, 0.0]
    for (a, b, c), gap in zip(rows[1:], np.diff(where).tolist(), strict=True):
        aim = [now + step * gap for now, step in zip(track[-1], speed, strict=True)]
        misses = [
            [
                (angle - target + HALF_TURN) % FULL_TURN - HALF_TURN
                for angle, target in zip(branch, aim, strict=True)
            ]
            for branch in ((a, b, c), (-a, b + HALF_TURN, -c))
        ]
        miss = min(misses, key=lambda m: abs(m[0]) + abs(m[1]) + abs(m[2]))
        speed = [step + m / gap for step, m in zip(speed, miss, strict=True)]
        track.append([target + m for target, m in zip(aim, miss, strict=True)])
    path = np.array(track)
    if len(where) > 1:  # carry the motion on to both ends
        first = path[0] - (path[1] - path[0]) * where[0] / (where[1] - where[0])
        last = path[-1] + np.array(speed) * (len(angles) - 1 - where[-1])
        path, where = np.vstack([first, path, last]), np.r_[0, where, len(angles) - 1]
    guide = np.stack([np.interp(np.arange(len(angles)), where, column) for column in path.T], axis=1)
    if _prefers_other_branch(guide):
        guide = _other_branch(guide)
    return np.asarray(guide - FULL_TURN * np.floor(guide[0] / FULL_TURN + ROUNDING))


def _prefers_other_branch(guide: Floats) -> bool:
    """Choose between the two branches of a whole motion, which are equally smooth.

    The choice is the one in which green starts near upright, else the one in which red (or blue) first turns
    counter-clockwise, else the one nearer to upright.
    """
    green = abs(float(wrap(guide[:1, 1])[0]))
    if _UPRIGHT < green < HALF_TURN - _UPRIGHT:
        for steps in np.diff(guide[:, ::2], axis=0).T:
            if len(moves := steps[np.abs(steps) > _LEAST_MOVE]):
                return bool(moves[0] < 0)
    return green > QUARTER_TURN


def rotation_tensor(angles: Floats, stretch: Floats) -> qa.QTensor:
    """Build C, whose transform's slices are diag(q(α, β), q(γ, β)) times the frame's stretch."""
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
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            raise MemoryError from error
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
