"""A look read along a clip: its schedules under the strength, the fades and the loop, span by span."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, Look
from qvideo.look.schedules import Schedule
from qvideo.look.tracks import tracks_of
from qvideo.motion.clock import ROUNDING, Clock, Floats
from qvideo.motion.fades import Fades
from qvideo.motion.readout import FULL_TURN
from qvideo.motion.shapes import evaluate

_LARGEST_EXPONENT = 50  # far out of range, and short of an overflow


@dataclass(frozen=True)
class Curves:
    angles: Floats  # frames × 3, degrees
    stretch: Floats  # frames × 2 × 2, symmetric and positive definite; x to the right, y up
    colour: Floats  # frames, degrees
    presence: Floats  # frames; from 0, where the picture is the source's, to 1


def curves_of(look: Look, clock: Clock) -> Curves:
    look, count = clock.counting.with_lengths(look), len(clock.frames)
    whole = Curves(
        np.zeros((count, len(CHANNELS))), np.tile(np.eye(2), (count, 1, 1)), np.zeros(count), np.zeros(count)
    )
    for frames, own in clock.pieces():
        try:
            piece = _curves(look, own, is_span=clock.spans is not None)
        except OptionError as error:
            raise OptionError(f"{look.origin}: {error}") from None
        for name, values in vars(piece).items():
            getattr(whole, name)[frames] = values[: len(own.frames)]
    return whole


def _curves(look: Look, clock: Clock, *, is_span: bool) -> Curves:
    if look.loop:
        clock = clock.with_loop_point()
    fades = Fades.of(look, clock, is_span=is_span)
    zoom = _scale(look, look.zoom.schedule, clock, fades, "zoom")
    along = _scale(look, look.stretch.schedule, clock, fades, "stretch")
    direction = np.radians(look.stretch.direction)
    unit = np.array([np.cos(direction), np.sin(direction)])
    stretch = zoom[:, None, None] * (np.eye(2) + (along[:, None, None] - 1) * np.outer(unit, unit))
    colour = _angles(look, [look.colour.schedule], clock, fades)[:, 0]
    return Curves(_angles(look, look.channels, clock, fades), stretch, colour, fades.presence)


def _angles(look: Look, schedules: Sequence[Schedule], clock: Clock, fades: Fades) -> Floats:
    paced = [schedule.at_pace(look.pace) for schedule in schedules]
    turn = FULL_TURN / abs(look.strength) if look.strength else None
    degrees = np.stack([evaluate(schedule, clock, loop=look.loop, turn=turn) for schedule in paced], axis=1)
    return fades.on_angles(look.strength * degrees, np.sign([look.strength * one.speed for one in paced]))


def _scale(look: Look, schedule: Schedule, clock: Clock, fades: Fades, key: str) -> Floats:
    """Strength and fades act on a scale's logarithm, which keeps it positive."""
    scale = evaluate(schedule.at_pace(look.pace), clock, loop=look.loop)
    allowed = tracks_of(type(look))[key].values
    low, high = allowed.low, allowed.high
    if scale.min() > 0:
        exponent = fades.on_scales(look.strength * np.log(scale)[:, None])[:, 0]
        scale = np.exp(np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    wrong = np.flatnonzero((scale < low * (1 - ROUNDING)) | (scale > high * (1 + ROUNDING)))
    if len(wrong):
        raise OptionError(
            f"'{key}' is {scale[wrong[0]]:.3g} at frame {wrong[0]}, "
            f"but must stay from {low:g} to {high:g}. "
            "Lower its amplitude or speed."
        )
    return np.asarray(scale)
