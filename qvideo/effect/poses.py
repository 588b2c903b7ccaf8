"""A pose: how one channel lies in one frame, in numbers that run evenly between channels and frames."""

from __future__ import annotations

import numpy as np

from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.readout import wrap

# The last axis of poses. The first two are degrees, and the shift is in heights. The rest are the logarithm
# of the stretch, which is [[ZOOM + LEVEL, SLANT], [SLANT, ZOOM − LEVEL]].
ANGLE, TWIST, SHIFT, ZOOM, LEVEL, SLANT = PARTS = range(6)

_LEAST_STRAIN = 1e-300


def poses_of(motion: Motion) -> Floats:
    """frames × channels × parts."""
    (xx, xy), (yx, yy) = motion.stretch.transpose(1, 2, 0)
    level, slant, zoom = (xx - yy) / 2, (xy + yx) / 2, np.sqrt(xx * yy - xy * yx)
    strain = np.maximum(np.hypot(level, slant), _LEAST_STRAIN)
    share = np.arcsinh(strain / zoom) / strain
    beside = motion.beside
    parts = {
        ANGLE: motion.angles,
        TWIST: beside.twist,
        SHIFT: beside.shift,
        ZOOM: np.log(zoom[:, None] * beside.ratios),
        LEVEL: (share * level)[:, None],
        SLANT: (share * slant)[:, None],
    }
    return np.stack(np.broadcast_arrays(*(parts[part] for part in PARTS)), axis=-1)


def stretch_of(poses: Floats) -> Floats:
    """2 × 2 × …. That of −poses is its inverse."""
    level, slant = poses[..., LEVEL], poses[..., SLANT]
    strain = np.maximum(np.hypot(level, slant), _LEAST_STRAIN)
    even, share = np.cosh(strain), np.sinh(strain) / strain
    entries = np.array([[even + share * level, share * slant], [share * slant, even - share * level]])
    return np.asarray(entries * np.exp(poses[..., ZOOM]))


def steps_of(poses: Floats, motion: Motion, *, loop: bool) -> Floats:
    """frames × 2 × channels × parts: the change into each frame, and the one out of it.

    At the ends of a clip or a span the movement is carried on, unless it is a loop.
    """
    steps = np.zeros((len(poses), 2, *poses.shape[1:]))
    for frames in motion.pieces:
        own = poses[frames]
        between = np.diff(own, axis=0)
        if not len(between):
            continue
        if motion.is_folded:
            between[..., ANGLE] = wrap(between[..., ANGLE])
        first, last = between[0], between[-1]
        if loop:
            first = last = _over_the_seam(own[0] - own[-1], last)
        steps[frames, 0], steps[frames, 1] = np.vstack([[first], between]), np.vstack([between, [last]])
    steps[motion.presence == 0] = 0
    return steps


def _over_the_seam(step: Floats, last: Floats) -> Floats:
    """Less the whole turns that the loop made."""
    step[:, ANGLE] = last[:, ANGLE] + wrap(step[:, ANGLE] - last[:, ANGLE])
    return step
