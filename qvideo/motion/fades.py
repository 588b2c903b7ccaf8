"""How a look comes and goes: its fades, and the way back to its start under `loop`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qvideo.look.look import BRIEF_FADE, Look
from qvideo.motion.clock import ROUNDING, Clock, Floats
from qvideo.motion.keyframes import EASINGS
from qvideo.motion.readout import FULL_TURN, HALF_TURN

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
    def of(cls, look: Look, clock: Clock, *, is_span: bool) -> Fades:
        third, left = clock.duration / _LEAST_SHARES, clock.seconds[-1] - clock.seconds
        lengths = [look.fade_in, look.fade_out]
        if look.loop:  # the seam has no jolt only if the look is at rest on both sides of it
            lengths = [length or max(lengths) for length in lengths]
        if is_span:
            lengths = [min(length, third) if length == BRIEF_FADE else length for length in lengths]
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
