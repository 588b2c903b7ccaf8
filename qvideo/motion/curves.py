"""A look read along a clip: its schedules under the strength, the fades and the loop."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.look.schedules import Schedule
from qvideo.look.tracks import tracks_of
from qvideo.motion.clock import ROUNDING, Clock, Floats
from qvideo.motion.keyframes import EASINGS
from qvideo.motion.readout import FULL_TURN
from qvideo.motion.shapes import evaluate

_LOOP_SECONDS = 2.0  # the longest time over which a schedule that does not repeat is led back
_LOOP_SHARES = 3  # in a short clip, that takes the last of so many
_LARGEST_EXPONENT = 50  # far out of range, and short of an overflow


@dataclass(frozen=True)
class Curves:
    angles: Floats  # frames × 3, degrees
    stretch: Floats  # frames × 2 × 2, symmetric and positive definite; x to the right, y up
    colour: Floats  # frames, degrees


def curves_of(look: Look, clock: Clock) -> Curves:
    count = len(clock.frames)
    if look.loop:
        clock = clock.with_loop_point()
    try:
        angles = np.stack([_angle(look, channel, clock) for channel in look.channels], axis=1)
        zoom = _scale(look, look.zoom.schedule, clock, "zoom")
        along = _scale(look, look.stretch.schedule, clock, "stretch")
        colour = _angle(look, look.colour.schedule, clock)
    except OptionError as error:
        raise OptionError(f"{look.origin}: {error}") from None
    direction = np.radians(look.stretch.direction)
    unit = np.array([np.cos(direction), np.sin(direction)])
    stretch = zoom[:, None, None] * (np.eye(2) + (along[:, None, None] - 1) * np.outer(unit, unit))
    return Curves(angles[:count], stretch[:count], colour[:count])


def _angle(look: Look, schedule: Schedule, clock: Clock) -> Floats:
    strength = look.strength
    turn = FULL_TURN / abs(strength) if strength else None
    degrees = strength * evaluate(schedule.at_pace(look.pace), clock, loop=look.loop, turn=turn)
    return _fade_and_close(degrees, look, clock, turn=FULL_TURN)


def _scale(look: Look, schedule: Schedule, clock: Clock, key: str) -> Floats:
    """Strength and fades act on a scale's logarithm, which keeps it positive."""
    scale = evaluate(schedule.at_pace(look.pace), clock, loop=look.loop)
    allowed = tracks_of(type(look))[key].values
    low, high = allowed.low, allowed.high
    if scale.min() > 0:
        exponent = _fade_and_close(look.strength * np.log(scale), look, clock, turn=0)
        scale = np.exp(np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    wrong = np.flatnonzero((scale < low * (1 - ROUNDING)) | (scale > high * (1 + ROUNDING)))
    if len(wrong):
        raise OptionError(
            f"'{key}' is {scale[wrong[0]]:.3g} at frame {wrong[0]}, "
            f"but must stay from {low:g} to {high:g}. "
            "Lower its amplitude or speed."
        )
    return np.asarray(scale)


def _fade_and_close(curve: Floats, look: Look, clock: Clock, *, turn: float) -> Floats:
    """A curve is at rest on any multiple of `turn`, so a long spin fades out without unwinding."""

    def rest_near(value: float) -> float:
        return turn * round(value / turn) if turn else 0.0

    def ramp(seconds: Floats, length: float) -> Floats:
        return EASINGS["in-out"](np.clip(seconds / length, 0, 1))

    left = clock.seconds[-1] - clock.seconds
    if length := look.fade_in:
        curve = curve * ramp(clock.seconds, length)
    if length := look.fade_out:
        rest = rest_near(curve[-1])
        curve = rest + (curve - rest) * ramp(left, min(length, clock.seconds[-1]) or length)
    if look.loop:
        gap = curve[-1] - curve[0]
        curve = curve - (gap - rest_near(gap)) * (
            1 - ramp(left, min(_LOOP_SECONDS, clock.duration / _LOOP_SHARES))
        )
    return curve
