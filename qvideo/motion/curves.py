"""A look read along a clip: its schedules under the strength, the fades and the loop."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qvideo.errors import OptionError
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.keyframes import EASINGS
from qvideo.motion.look import CHANNELS, Look
from qvideo.motion.schedules import evaluate

SCALE_RANGE = (0.01, 100.0)
_LOOP_SECONDS = 2.0  # the longest time over which a schedule that does not repeat is led back


@dataclass(frozen=True)
class Curves:
    angles: Floats  # frames × 3, degrees
    stretch: Floats  # frames × 2 × 2, symmetric and positive definite; x to the right, y up
    colour: Floats  # frames, degrees


def curves_of(look: Look, clock: Clock) -> Curves:
    count = len(clock.frames)
    if look.settings["loop"]:
        clock = clock.with_loop_point()
    try:
        angles = np.stack([_angle(look, channel, clock) for channel in CHANNELS], axis=1)
        zoom, along = _scale(look, "zoom", clock), _scale(look, "stretch", clock)
        colour = _angle(look, "colour", clock)
    except OptionError as error:
        raise OptionError(f"{look.origin}: {error}") from None
    direction = np.radians(look.schedules["stretch"]["direction"])
    unit = np.array([np.cos(direction), np.sin(direction)])
    stretch = zoom[:, None, None] * (np.eye(2) + (along[:, None, None] - 1) * np.outer(unit, unit))
    return Curves(angles[:count], stretch[:count], colour[:count])


def _angle(look: Look, track: str, clock: Clock) -> Floats:
    strength = look.settings["strength"]
    turn = 360 / abs(strength) if strength else None
    degrees = strength * evaluate(look.schedules[track], clock, loop=look.settings["loop"], turn=turn)
    return _fade_and_close(degrees, look, clock, 360)


def _scale(look: Look, track: str, clock: Clock) -> Floats:
    """Strength and fades act on a scale's logarithm, which keeps it positive."""
    scale = evaluate(look.schedules[track], clock, loop=look.settings["loop"])
    low, high = SCALE_RANGE
    if scale.min() > 0:
        exponent = _fade_and_close(look.settings["strength"] * np.log(scale), look, clock, 0)
        scale = np.exp(np.clip(exponent, -50, 50))
    wrong = np.flatnonzero((scale < low * (1 - 1e-9)) | (scale > high * (1 + 1e-9)))
    if len(wrong):
        raise OptionError(
            f"'{track}' is {scale[wrong[0]]:.3g} at frame {wrong[0]}, "
            f"but must stay from {low:g} to {high:g}. "
            "Lower its amplitude or speed."
        )
    return np.asarray(scale)


def _fade_and_close(curve: Floats, look: Look, clock: Clock, turn: float) -> Floats:
    """A curve is at rest on any multiple of `turn`, so a long spin fades out without unwinding."""

    def rest_near(value: float) -> float:
        return turn * round(value / turn) if turn else 0.0

    def ramp(seconds: Floats, length: float) -> Floats:
        return EASINGS["in-out"](np.clip(seconds / length, 0, 1))

    left = clock.seconds[-1] - clock.seconds
    if length := look.settings["fade-in"]:
        curve = curve * ramp(clock.seconds, length)
    if length := look.settings["fade-out"]:
        rest = rest_near(curve[-1])
        curve = rest + (curve - rest) * ramp(left, min(length, clock.seconds[-1]) or length)
    if look.settings["loop"]:
        gap = curve[-1] - curve[0]
        curve = curve - (gap - rest_near(gap)) * (1 - ramp(left, min(_LOOP_SECONDS, clock.duration / 3)))
    return curve
