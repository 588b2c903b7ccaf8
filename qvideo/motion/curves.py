"""Evaluating a look along a clip: its schedules under the strength, the fades and the loop, span by span."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, FADES, Look, tracks_of
from qvideo.look.schedules import Schedule
from qvideo.media.timeline import Ints
from qvideo.motion.clock import ROUNDING, Clock, Floats
from qvideo.motion.shapes import EASINGS, evaluate
from qvideo.motion.tensor import FULL_TURN, HALF_TURN

_LOOP_SECONDS = 2.0  # the longest time over which a schedule that does not repeat is led back to its start
_LARGEST_EXPONENT = 50  # far beyond any allowed scale, and short of an overflow
_ADVICE = {
    "shift": "It counts in heights of the picture, not in pixels: try 1%.",
    "mix": "Its schedule is added to an offset of 1, so set a lower one, such as offset = 0 for a pulse.",
    "weave": "Try 0.5. A schedule is added to its offset, so lower the offset or the amplitude.",
    "clear": "It is a radius in heights of the picture, such as 0.3, and cannot be negative.",
}


@dataclass(frozen=True, kw_only=True)
class Fades:
    """The ramps by which a look comes and goes. Each is a column of shares, one a moment; 1 has no effect."""

    fade_in: Floats
    fade_out: Floats
    closing: Floats | None  # falls as a loop is led back to its start; None without `loop`
    midway: int  # the moment halfway through the fade-out

    @classmethod
    def of(cls, look: Look, clock: Clock) -> Fades:
        third = clock.duration / 3  # the most that a brief fade, or the closing of a loop, may take
        remaining = clock.seconds[-1] - clock.seconds
        lengths = [min(getattr(look, key), third if key in look.brief_fades else math.inf) for key in FADES]
        if look.loop:  # the seam has no jolt only if the look is at rest on both sides of it
            lengths = [length or max(lengths) for length in lengths]
        in_length, out_length = lengths
        out_length = min(out_length, clock.seconds[-1]) or out_length
        return cls(
            fade_in=_ramp(clock.seconds, in_length),
            fade_out=_ramp(remaining, out_length),
            closing=_ramp(remaining, min(_LOOP_SECONDS, third)) if look.loop else None,
            midway=int(np.argmax(remaining <= out_length / 2)),
        )

    @property
    def presence(self) -> Floats:
        """The share of the look that shows at each moment."""
        return np.asarray(self.fade_in * self.fade_out)[:, 0]

    def apply_to_amounts(self, amounts: Floats) -> Floats:
        """Fade curves, moments × curves, that do nothing only at 0."""
        faded = amounts * self.fade_in * self.fade_out
        return self.close_loop(faded, faded[-1] - faded[0])

    def apply_to_angles(self, degrees: Floats, spins: Floats, *, together: bool) -> Floats:
        """Fade angles, moments × channels, to a whole turn, so that a long spin does not unwind.

        `spins` are the signs of the channels' steady speeds. A spectrum would show a whole turn between two
        channels, so under one they come to rest `together`.
        """

        def align(turns: Floats) -> Floats:
            return np.full_like(turns, np.median(turns)) if together else turns

        degrees = degrees * self.fade_in
        rests = align(_resting_angles(degrees[self.midway], degrees[-1], spins))
        degrees = np.where(self.fade_out < 1, rests + (degrees - rests) * self.fade_out, degrees)
        gap = degrees[-1] - degrees[0]
        return self.close_loop(degrees, gap - align(_nearest_turn(gap)))

    def close_loop(self, curves: Floats, gap: Floats) -> Floats:
        return curves if self.closing is None else np.asarray(curves - gap * (1 - self.closing))


def _ramp(seconds: Floats, length: float) -> Floats:
    shares = EASINGS["in-out"](np.clip(seconds / length, 0, 1)) if length else np.ones_like(seconds)
    return shares[:, None]


def _nearest_turn(degrees: Floats) -> Floats:
    return np.asarray(FULL_TURN * np.round(degrees / FULL_TURN))


def _resting_angles(midway: Floats, last: Floats, spins: Floats) -> Floats:
    """Return the whole turn at which each channel settles.

    This is the nearest one, unless it would part the channels: when a spin fades out, they all finish their
    turn in the same direction.
    """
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


@dataclass(frozen=True, kw_only=True)
class ExtraCurves:
    """The curves that a slice of the tensor C cannot hold, and which therefore travel beside it."""

    colour: Floats  # frames, degrees
    ratios: Floats  # frames × 3: each channel's zoom, divided by green's
    twist: Floats  # frames × 3, degrees
    shift: Floats  # frames × 3, heights
    weave: Floats  # frames; from 0, which shows the source, to 1
    clear: Floats  # frames, heights
    mix: Floats  # frames; from 0, which shows the source, to 1


@dataclass(frozen=True, kw_only=True)
class Curves:
    """A look's values, with a row for each frame of its spans."""

    spans: tuple[range, ...]  # the clip's frames, in order
    angles: Floats  # frames × 3, degrees
    stretch: Floats  # frames × 2 × 2, symmetric and positive definite; x to the right, y up
    presence: Floats  # frames; from 0, where the picture is the source's, to 1
    extras: ExtraCurves

    @classmethod
    def of_arrays(cls, spans: Iterable[range], arrays: Iterable[Floats]) -> Curves:
        angles, stretch, presence, *others = arrays
        extras = ExtraCurves(
            **{one.name: array for one, array in zip(fields(ExtraCurves), others, strict=True)}
        )
        return cls(spans=tuple(spans), angles=angles, stretch=stretch, presence=presence, extras=extras)

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.angles, self.stretch, self.presence, *vars(self.extras).values()

    def part(self, frames: range) -> Curves | None:
        """Return the curves within these frames of the clip, or None if there are none."""
        cut = [range(max(span.start, frames.start), min(span.stop, frames.stop)) for span in self.spans]
        first = sum(len(range(span.start, min(span.stop, frames.start))) for span in self.spans)
        rows = slice(first, first + sum(map(len, cut)))
        return (
            Curves.of_arrays(filter(None, cut), (array[rows] for array in self.arrays)) if any(cut) else None
        )


def frames_in(spans: Iterable[range]) -> Ints:
    return np.concatenate([np.arange(span.start, span.stop) for span in spans])


def curves_of(look: Look, clock: Clock) -> Curves:
    look, spans, pieces = clock.counting.with_lengths(look), [], []
    for frames, own in clock.pieces():
        try:
            arrays = _curves(look, own).arrays
        except OptionError as error:
            raise OptionError(f"{look.origin}: {error}") from None
        spans.append(range(frames.start, frames.stop))
        pieces.append([array[: len(own.frames)] for array in arrays])  # without any loop point
    return Curves.of_arrays(spans, map(_joined, zip(*pieces, strict=True)))


def _joined(pieces: Sequence[Floats]) -> Floats:
    """Join the spans' pieces of a curve. Most curves of a look never change, and those store only one row."""
    curve = np.concatenate(pieces)
    return np.broadcast_to(curve[0].copy(), curve.shape) if (curve == curve[0]).all() else curve


def whole_turn(look: Look, clock: Clock) -> float | None:
    """Return 360° divided by the strength at the clock's end, or None if that strength is 0.

    A schedule that changes by this much turns the picture exactly once, which a loop needs to know.
    """
    return _LookInSpan(clock.counting.with_lengths(look), clock).whole_turn


def _curves(look: Look, clock: Clock) -> Curves:
    if look.loop:
        clock = clock.with_loop_point()
    span = _LookInSpan(look, clock)
    zooms, along = span.scales("zoom"), span.scales("stretch")
    zoom, direction = zooms[:, [CHANNELS.index("green")]], np.radians(look.stretch.direction)
    unit = np.array([np.cos(direction), np.sin(direction)])
    return Curves(
        spans=(range(len(clock.frames)),),
        angles=span.angles(look.channels),
        stretch=zoom[..., None] * (np.eye(2) + (along[..., None] - 1) * np.outer(unit, unit)),
        presence=span.fades.presence,
        extras=ExtraCurves(
            colour=span.angles(look.colour.schedules)[:, 0],
            ratios=zooms / zoom,
            twist=span.amounts("twist"),
            shift=span.amounts("shift"),
            weave=span.weave()[:, 0],
            clear=span.unfaded("clear")[:, 0],
            mix=span.unfaded("mix")[:, 0],
        ),
    )


class _LookInSpan:
    """A look along one clock. Its methods return moments × schedules, under the strength and the fades."""

    def __init__(self, look: Look, clock: Clock) -> None:
        self._look, self._clock, self.fades = look, clock, Fades.of(look, clock)
        self._strength = self.unfaded("strength")

    @property
    def whole_turn(self) -> float | None:
        at_seam = abs(self._strength[-1, 0])
        return FULL_TURN / at_seam if at_seam else None

    def unfaded(self, key: str) -> Floats:
        """Evaluate a track that strength and fades do not change, although `loop` does."""
        values, allowed = _check_range(self._track(key), self._look, key), tracks_of(Look)[key].values
        return self.fades.close_loop(values, values[-1] - values[0]).clip(allowed.low, allowed.high)

    def angles(self, schedules: Sequence[Schedule]) -> Floats:
        look, strength = self._look, self._strength
        degrees = self._values(schedules, self.whole_turn)
        spins = np.sign([strength[self.fades.midway, 0] * look.pace * one.speed for one in schedules])
        return self.fades.apply_to_angles(strength * degrees, spins, together=look.spectrum > 0)

    def amounts(self, key: str) -> Floats:
        return _check_range(self.fades.apply_to_amounts(self._strength * self._track(key)), self._look, key)

    def weave(self) -> Floats:
        """Evaluate the weave. The strength's sign makes no difference to it, and it stops at 1."""
        values = np.abs(self._strength) * _check_range(self._track("weave"), self._look, "weave")
        return self.fades.apply_to_amounts(values.clip(0, 1)).clip(0, 1)

    def scales(self, key: str) -> Floats:
        """Evaluate a zoom or a stretch. Strength and fades act on its logarithm, which keeps it positive."""
        scales = self._track(key)
        if scales.min() > 0:
            exponents = self.fades.apply_to_amounts(self._strength * np.log(scales))
            scales = np.exp(np.clip(exponents, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        return _check_range(scales, self._look, key)

    def _track(self, key: str) -> Floats:
        return self._values(getattr(self._look, key).schedules)

    def _values(self, schedules: Sequence[Schedule], turn: float | None = None) -> Floats:
        """Evaluate schedules as they are. Equal ones are evaluated once."""
        values = {
            schedule: evaluate(
                schedule.at_pace(self._look.pace), self._clock, loop=self._look.loop, turn=turn
            )
            for schedule in dict.fromkeys(schedules)
        }
        return np.stack([values[schedule] for schedule in schedules], axis=1)


def _check_range(values: Floats, look: Look, key: str) -> Floats:
    allowed = tracks_of(type(look))[key].values
    low, high = allowed.low, allowed.high
    wrong = np.argwhere((values < low - (abs(low) or 1) * ROUNDING) | (values > high * (1 + ROUNDING)))
    if len(wrong):
        frame, column = wrong[0]
        raise OptionError(
            f"'{key}' is {values[frame, column]:.3g} at frame {frame}, "
            f"but must stay from {low:g} to {high:g}. {_ADVICE.get(key, 'Lower its amplitude or speed.')}"
        )
    return values
