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
_ADVICE = {"shift": "It counts in heights of the picture, not in pixels: try 1%."}


@dataclass(frozen=True, kw_only=True)
class Beside:
    """What a slice of C cannot hold, and so travels beside it."""

    colour: Floats  # frames, degrees
    ratios: Floats  # frames × 3: each channel's zoom, divided by green's
    twist: Floats  # frames × 3, degrees
    shift: Floats  # frames × 3, heights


@dataclass(frozen=True, kw_only=True)
class Curves:
    angles: Floats  # frames × 3, degrees
    stretch: Floats  # frames × 2 × 2, symmetric and positive definite; x to the right, y up
    presence: Floats  # frames; from 0, where the picture is the source's, to 1
    beside: Beside

    @classmethod
    def at_rest(cls, count: int) -> Curves:
        each = count, len(CHANNELS)
        return cls(
            angles=np.zeros(each),
            stretch=np.tile(np.eye(2), (count, 1, 1)),
            presence=np.zeros(count),
            beside=Beside(
                colour=np.zeros(count), ratios=np.ones(each), twist=np.zeros(each), shift=np.zeros(each)
            ),
        )

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.angles, self.stretch, self.presence, *vars(self.beside).values()

    def part(self, frames: slice) -> Curves:
        return Curves(
            angles=self.angles[frames],
            stretch=self.stretch[frames],
            presence=self.presence[frames],
            beside=Beside(**{name: values[frames] for name, values in vars(self.beside).items()}),
        )


def curves_of(look: Look, clock: Clock) -> Curves:
    look, whole = clock.counting.with_lengths(look), Curves.at_rest(len(clock.frames))
    for frames, own in clock.pieces():
        try:
            piece = _curves(look, own, is_span=clock.spans is not None)
        except OptionError as error:
            raise OptionError(f"{look.origin}: {error}") from None
        for array, values in zip(whole.arrays, piece.arrays, strict=True):
            array[frames] = values[: len(own.frames)]
    return whole


def _curves(look: Look, clock: Clock, *, is_span: bool) -> Curves:
    if look.loop:
        clock = clock.with_loop_point()
    fades = Fades.of(look, clock, is_span=is_span)
    zooms, along = _scales(look, "zoom", clock, fades), _scales(look, "stretch", clock, fades)
    zoom, direction = zooms[:, [CHANNELS.index("green")]], np.radians(look.stretch.direction)
    unit = np.array([np.cos(direction), np.sin(direction)])
    return Curves(
        angles=_angles(look, look.channels, clock, fades),
        stretch=zoom[..., None] * (np.eye(2) + (along[..., None] - 1) * np.outer(unit, unit)),
        presence=fades.presence,
        beside=Beside(
            colour=_angles(look, look.colour.schedules, clock, fades)[:, 0],
            ratios=zooms / zoom,
            twist=_amounts(look, "twist", clock, fades),
            shift=_amounts(look, "shift", clock, fades),
        ),
    )


def _values(look: Look, schedules: Sequence[Schedule], clock: Clock, turn: float | None = None) -> Floats:
    """Moments × schedules. Those that are the same are read once."""
    values = {
        schedule: evaluate(schedule.at_pace(look.pace), clock, loop=look.loop, turn=turn)
        for schedule in dict.fromkeys(schedules)
    }
    return np.stack([values[schedule] for schedule in schedules], axis=1)


def _angles(look: Look, schedules: Sequence[Schedule], clock: Clock, fades: Fades) -> Floats:
    degrees = _values(look, schedules, clock, FULL_TURN / abs(look.strength) if look.strength else None)
    spins = np.sign([look.strength * look.pace * one.speed for one in schedules])
    return fades.on_angles(look.strength * degrees, spins, together=look.spectrum > 0)


def _amounts(look: Look, key: str, clock: Clock, fades: Fades) -> Floats:
    amounts = fades.on_amounts(look.strength * _values(look, getattr(look, key).schedules, clock))
    return _in_range(amounts, look, key)


def _scales(look: Look, key: str, clock: Clock, fades: Fades) -> Floats:
    """Strength and fades act on a scale's logarithm, which keeps it positive."""
    scales = _values(look, getattr(look, key).schedules, clock)
    if scales.min() > 0:
        exponents = fades.on_amounts(look.strength * np.log(scales))
        scales = np.exp(np.clip(exponents, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    return _in_range(scales, look, key)


def _in_range(values: Floats, look: Look, key: str) -> Floats:
    allowed = tracks_of(type(look))[key].values
    low, high = allowed.low, allowed.high
    wrong = np.argwhere((values < low - abs(low) * ROUNDING) | (values > high * (1 + ROUNDING)))
    if len(wrong):
        frame, column = wrong[0]
        raise OptionError(
            f"'{key}' is {values[frame, column]:.3g} at frame {frame}, "
            f"but must stay from {low:g} to {high:g}. {_ADVICE.get(key, 'Lower its amplitude or speed.')}"
        )
    return values
