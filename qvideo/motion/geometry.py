"""QT-Polar takes C apart into what the renderer draws. No other way leads from a schedule to a picture."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qvideo import algebra as qa
from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, Look
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.curves import Curves, ExtraCurves, curves_of
from qvideo.motion.tensor import continuous, load_tensor, principal, rotation_tensor, wrap
from qvideo.options.declared import Options, Readout

_LEAST_SCALE, _MOST_SCALE = 0.99e-4, 1.01e4  # all that zoom and stretch can reach together
_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Motion:
    angles: Floats  # frames × 3, degrees counter-clockwise; from U
    stretch: Floats  # frames × 2 × 2, with x to the right and y up; from H
    extras: ExtraCurves
    presence: Floats  # frames; from 0, where the picture is the source's, to 1
    exact: bool  # false if U holds more than three angles can say
    pieces: tuple[slice, ...]  # the runs of frames within which it moves on from one to the next
    is_folded: bool  # true if an angle starts again from 0° at 360°


def motion_for(options: Options, clock: Clock) -> Motion:
    """With a tensor, a preset or angles only say which of its readings is meant."""
    guided = bool(not options.tensor or options.preset is not None or options.angles)
    return motion_of(
        options.look,
        clock,
        options.readout,
        stretch=not options.no_stretch,
        tensor=options.tensor,
        guided=guided,
    )


def motion_of(
    look: Look,
    clock: Clock,
    readout: Readout,
    *,
    stretch: bool = True,
    tensor: Path | None = None,
    guided: bool = True,
) -> Motion:
    """C is the look's, or comes from the file `tensor`. The schedule only chooses between branches."""
    pieces = tuple(frames for frames, _ in clock.pieces())
    curves = curves_of(look, clock)
    return _taken_apart(look, curves, pieces, readout, stretch=stretch, tensor=tensor, guided=guided)


def motion_within(options: Options, clock: Clock, curves: Curves, frames: slice) -> Motion:
    """That of some frames, from the whole clip's `curves`. For options with no tensor.

    QT-Polar takes each slice of C's transform apart by itself, so this is the whole motion's part.
    """
    first, last = frames.start, frames.stop
    cut = [(max(own.start, first), min(own.stop, last)) for own, _ in clock.pieces()]
    pieces = tuple(slice(start - first, stop - first) for start, stop in cut if start < stop)
    return _taken_apart(
        options.look, curves.part(frames), pieces, options.readout, stretch=not options.no_stretch
    )


def _taken_apart(
    look: Look,
    curves: Curves,
    pieces: tuple[slice, ...],
    readout: Readout,
    *,
    stretch: bool,
    tensor: Path | None = None,
    guided: bool = True,
) -> Motion:
    count = len(curves.angles)
    c = load_tensor(tensor) if tensor else rotation_tensor(curves.angles, curves.stretch)
    if c.shape[2] != count:
        raise OptionError(
            f"{tensor}: has {c.shape[2]} frames, and the clip has {count}. "
            f"Make it with `qvideo tensor --frames {count}`."
        )
    u, h = (qa.fftq(factor).components(copy=False) for factor in qa.polar(c))

    scales, extras = np.ascontiguousarray(h[..., 0].transpose(2, 0, 1)), curves.extras
    if stretch:
        _refuse_extreme(scales, tensor or look.origin)
    else:
        scales = np.broadcast_to(np.eye(2), scales.shape)
        extras = replace(extras, ratios=np.ones_like(extras.ratios))
    q = np.stack([u[0, 0, :, 1:], u[1, 1, :, 1:]])
    guide = curves.angles if guided else None
    angles = principal(q) if readout == "principal" else continuous(q, guide)
    if look.spectrum and not guided:  # a tensor alone does not hold the whole turns between the channels
        apart = angles[0] - angles[0, CHANNELS.index("green")]
        angles += wrap(apart) - apart
    within = np.zeros(count, np.bool_)
    for frames in pieces:
        within[frames] = True
    presence = within.astype(np.float64) if tensor else curves.presence  # a tensor does not fade
    angles[~within] = 0
    return Motion(
        angles=angles,
        stretch=scales,
        extras=extras,
        presence=presence,
        exact=_is_three_angles(q),
        pieces=pieces,
        is_folded=readout == "principal",
    )


def _is_three_angles(q: Floats) -> bool:
    """Whether both diagonal entries are pure units, with one β."""
    two_betas = np.abs(q[0, :, 1] * q[1, :, 2] - q[0, :, 2] * q[1, :, 1]).max() > _TOLERANCE
    return bool(not two_betas and np.abs(np.sum(q * q, axis=-1) - 1).max() < _TOLERANCE)


def _refuse_extreme(scales: Floats, origin: object) -> None:
    sizes = np.linalg.eigvalsh(scales)
    wrong = ~((sizes >= _LEAST_SCALE) & (sizes <= _MOST_SCALE)).all(axis=1)
    if wrong.any():
        frame = int(wrong.argmax())
        raise OptionError(
            f"{origin}: frame {frame} is singular or extreme: it scales the picture by {sizes[frame, 0]:.3g} "
            f"and {sizes[frame, 1]:.3g}. Each slice of fftq(C) must scale by 0.0001 to 10,000."
        )
