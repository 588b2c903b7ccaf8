"""A look's motion along a clip, found by QT-Polar.

The schedules build the rotation tensor C, and QT-Polar splits it into U, which gives the angles, and H, which
gives the stretch. Every frame that qvideo draws gets its motion in this way.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qvideo import algebra as qa
from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, Look
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.curves import Curves, ExtraCurves, curves_of
from qvideo.motion.paths import centre_steps_for, centres_for
from qvideo.motion.tensor import continuous, load_tensor, principal, rotation_tensor, wrap
from qvideo.options.declared import Options, Readout

_LEAST_SCALE, _MOST_SCALE = 0.99e-4, 1.01e4  # all that zoom and stretch can reach together
_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Motion:
    """The values that a look has in each frame. They do not depend on the size of the picture."""

    angles: Floats  # frames × 3, degrees counter-clockwise; from U
    stretch: Floats  # frames × 2 × 2, with x to the right and y up; from H
    centres: Floats  # frames × 2: the pivot, in fractions of the picture's width and height
    centre_steps: Floats  # frames × 2 × 2: its movement into the frame, and out of it
    extras: ExtraCurves
    presence: Floats  # frames; from 0, where the picture is the source's, to 1
    exact: bool  # false if U holds more than three angles can say
    pieces: tuple[slice, ...]  # the runs of frames within which the movement is continuous
    is_folded: bool  # true if an angle starts again from 0° at 360°


@dataclass(frozen=True)
class Cue:
    """A look and its motion. The renderer draws a list of these."""

    look: Look
    motion: Motion
    first: int = 0  # the frame of the clip at which the motion begins


def cues_for(options: Options, clock: Clock) -> list[Cue]:
    """Return the cues that the options ask for. Options hold one look, so there is one cue."""
    return [Cue(options.look, motion_for(options, clock))]


def cues_within(options: Options, clock: Clock, curves: Curves, frames: slice) -> list[Cue]:
    """Return the cues of some frames only, from the whole clip's `curves`. The options must have no tensor.

    QT-Polar splits each slice of C's transform by itself, so these frames move as they do in the whole clip.
    """
    first, last = frames.start, frames.stop
    cut = [(max(own.start, first), min(own.stop, last)) for own, _ in clock.pieces()]
    pieces = tuple(slice(start - first, stop - first) for start, stop in cut if start < stop)
    motion = _decompose(
        options.look, curves.part(frames), pieces, options.readout, stretch=not options.no_stretch
    )
    return [Cue(options.look, _following(motion, options, clock, frames), first)]


def motion_for(options: Options, clock: Clock) -> Motion:
    """Return the motion of the options' look, or of their tensor.

    Two sets of angles give the same tensor. A preset or angles given with a tensor only choose between them.
    """
    guided = bool(not options.tensor or options.preset is not None or options.angles)
    motion = motion_of(
        options.look,
        clock,
        options.readout,
        stretch=not options.no_stretch,
        tensor=options.tensor,
        guided=guided,
    )
    return _following(motion, options, clock, slice(None))


def _following(motion: Motion, options: Options, clock: Clock, frames: slice) -> Motion:
    """Give the motion of these frames the centres of `--follow`."""
    centres, steps = centres_for(options, clock), centre_steps_for(options, clock)
    return replace(motion, centres=centres[frames], centre_steps=steps[frames])


def motion_of(
    look: Look,
    clock: Clock,
    readout: Readout,
    *,
    stretch: bool = True,
    tensor: Path | None = None,
    guided: bool = True,
) -> Motion:
    """Build C from the look, or read it from the file `tensor`, and return its motion.

    If `guided`, the look's schedules choose between the sets of angles that give the same C.
    """
    pieces = tuple(frames for frames, _ in clock.pieces())
    curves = curves_of(look, clock)
    return _decompose(look, curves, pieces, readout, stretch=stretch, tensor=tensor, guided=guided)


def _decompose(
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
        centres=np.broadcast_to(look.centre, (count, 2)),
        centre_steps=np.broadcast_to(0.0, (count, 2, 2)),
        extras=extras,
        presence=presence,
        exact=_is_three_angles(q),
        pieces=pieces,
        is_folded=readout == "principal",
    )


def _is_three_angles(q: Floats) -> bool:
    """Return true if both diagonal entries of U are pure unit quaternions with the same β."""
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
