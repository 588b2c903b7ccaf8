"""How a look comes and goes: its fades, and the way back to its start under `loop`.

A look read along a clip: its schedules under the strength, the fades and the loop, span by span.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, FADES, Look, tracks_of
from qvideo.look.schedules import Schedule
from qvideo.motion.clock import ROUNDING, Clock, Floats
from qvideo.motion.shapes import EASINGS, evaluate
from qvideo.motion.tensor import FULL_TURN, HALF_TURN

_LOOP_SECONDS = 2.0  # the longest time over which a schedule that does not repeat is led back
_LEAST_SHARES = 3  # in a short clip, that and a span's brief fades each take one of so many


@dataclass(frozen=True, kw_only=True)
class Fades:
    """Each is a column with a share for each moment: 1 leaves the look as it is."""

    rising: Floats
    falling: Floats
    closing: Floats | None  # of a loop
    midway: int  # the moment halfway through the fade-out

    @classmethod
    def of(cls, look: Look, clock: Clock) -> Fades:
        third, left = clock.duration / _LEAST_SHARES, clock.seconds[-1] - clock.seconds
        lengths = [min(getattr(look, key), third if key in look.brief_fades else math.inf) for key in FADES]
        if look.loop:  # the seam has no jolt only if the look is at rest on both sides of it
            lengths = [length or max(lengths) for length in lengths]
        fade_in, fade_out = lengths
        fade_out = min(fade_out, clock.seconds[-1]) or fade_out
        return cls(
            rising=_ramp(clock.seconds, fade_in),
            falling=_ramp(left, fade_out),
            closing=_ramp(left, min(_LOOP_SECONDS, third)) if look.loop else None,
            midway=int(np.argmax(left <= fade_out / 2)),
        )

    @property
    def presence(self) -> Floats:
        """For each moment, how much of the look is there."""
        return np.asarray(self.rising * self.falling)[:, 0]

    def on_amounts(self, amounts: Floats) -> Floats:
        """Moments × curves, whose only rest is 0."""
        faded = amounts * self.rising * self.falling
        return self._closed(faded, faded[-1] - faded[0])

    def on_angles(self, degrees: Floats, spins: Floats, *, together: bool) -> Floats:
        """Moments × channels. Any whole turn is a rest, so a long spin fades out without unwinding.

        `spins` are the signs of the channels' steady speeds. A spectrum would show a whole turn between two
        channels, so under one they come to rest `together`.
        """
        agreed = _middle if together else np.asarray
        degrees = degrees * self.rising
        rests = agreed(_rests(degrees[self.midway], degrees[-1], spins))
        degrees = np.where(self.falling < 1, rests + (degrees - rests) * self.falling, degrees)
        gap = degrees[-1] - degrees[0]
        return self._closed(degrees, gap - agreed(_nearest_turn(gap)))

    def _closed(self, curves: Floats, gap: Floats) -> Floats:
        return curves if self.closing is None else np.asarray(curves - gap * (1 - self.closing))


def _ramp(seconds: Floats, length: float) -> Floats:
    shares = EASINGS["in-out"](np.clip(seconds / length, 0, 1)) if length else np.ones_like(seconds)
    return shares[:, None]


def _nearest_turn(degrees: Floats) -> Floats:
    return np.asarray(FULL_TURN * np.round(degrees / FULL_TURN))


def _middle(turns: Floats) -> Floats:
    return np.full_like(turns, np.median(turns))


def _rests(midway: Floats, last: Floats, spins: Floats) -> Floats:
    """The whole turns at which the channels settle: the nearest, unless that would part them."""
    nearest = _nearest_turn(last)
    if not spins.any():
        return (
            np.full_like(last, _nearest_turn(last.mean(keepdims=True)))
            if np.ptp(last) < HALF_TURN
            else nearest
        )
    turns_back = spins * (nearest - midway) < 0
    if turns_back[spins != 0].all():
        return nearest
    return np.where(turns_back, spins * FULL_TURN * np.ceil(spins * midway / FULL_TURN - ROUNDING), nearest)


_LARGEST_EXPONENT = 50  # far out of range, and short of an overflow
_ADVICE = {"shift": "It counts in heights of the picture, not in pixels: try 1%."}


@dataclass(frozen=True, kw_only=True)
class ExtraCurves:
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
    extras: ExtraCurves

    @classmethod
    def at_rest(cls, count: int) -> Curves:
        each = count, len(CHANNELS)
        return cls(
            angles=np.zeros(each),
            stretch=np.tile(np.eye(2), (count, 1, 1)),
            presence=np.zeros(count),
            extras=ExtraCurves(
                colour=np.zeros(count), ratios=np.ones(each), twist=np.zeros(each), shift=np.zeros(each)
            ),
        )

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.angles, self.stretch, self.presence, *vars(self.extras).values()

    def part(self, frames: slice) -> Curves:
        return Curves(
            angles=self.angles[frames],
            stretch=self.stretch[frames],
            presence=self.presence[frames],
            extras=ExtraCurves(**{name: values[frames] for name, values in vars(self.extras).items()}),
        )


def curves_of(look: Look, clock: Clock) -> Curves:
    look, whole = clock.counting.with_lengths(look), Curves.at_rest(len(clock.frames))
    for frames, own in clock.pieces():
        try:
            piece = _curves(look, own)
        except OptionError as error:
            raise OptionError(f"{look.origin}: {error}") from None
        for array, values in zip(whole.arrays, piece.arrays, strict=True):
            array[frames] = values[: len(own.frames)]
    return whole


def _curves(look: Look, clock: Clock) -> Curves:
    if look.loop:
        clock = clock.with_loop_point()
    fades = Fades.of(look, clock)
    zooms, along = _scales(look, "zoom", clock, fades), _scales(look, "stretch", clock, fades)
    zoom, direction = zooms[:, [CHANNELS.index("green")]], np.radians(look.stretch.direction)
    unit = np.array([np.cos(direction), np.sin(direction)])
    return Curves(
        angles=_angles(look, look.channels, clock, fades),
        stretch=zoom[..., None] * (np.eye(2) + (along[..., None] - 1) * np.outer(unit, unit)),
        presence=fades.presence,
        extras=ExtraCurves(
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
