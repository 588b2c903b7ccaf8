"""When each frame of a clip is shown, and where decoding can start."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

DEFAULT_FPS = Fraction(25)
TIME_ROUNDING = 0.0006  # seconds: a container's millisecond rounding must not move a frame across a cut
HELD = 1.5  # a frame that lasts longer than this many of the shortest is being held

_JUMP_BACK, _JUMP_ON = 0.5, 10.0  # seconds beyond which a broadcast clock was reset; FFmpeg's is 10 too
_STEPS_BACK, _STEPS_ON = 17, 3  # the same in frames, for slow rates: reordering goes back up to 16
_FINEST_PRECISION = 0.001  # seconds: many clips have been through a container that counts milliseconds
_PRECISION_SLACK = 1.001
_MOST_DRIFT = 0.25  # frames
_LEAST_TICK_RATE, _MOST_TICK_RATE, _USUAL_TICK_RATE = 10_000, 240_000, 90_000
_FEWEST_FOR_A_RATE = 2  # frames
_START_ROUNDING = 1e-5  # seconds
_ROUNDED_SPREAD = 1.5  # stamps: the steps of a constant rate differ by one at most


@dataclass(frozen=True)
class Run:
    """All that a decoder needs to deliver the frames `first` up to `last`. It is small, and can travel."""

    first: int
    last: int
    _: KW_ONLY
    ends_clip: bool
    verified: bool
    still: bool
    base: int = 0  # the frame that stamps[0] belongs to: the keyframe to start from
    stamps: Ints | None = None
    seeks: tuple[int, ...] = ()  # stamps to try seeking to, the nearest first
    counts: Ints | None = None  # how often each frame is delivered, where that is not once


@dataclass(frozen=True)
class Timeline:
    ticks: Ints  # each frame's start, and then the last one's end, counted from `origin`
    rate: int  # ticks a second
    _: KW_ONLY
    origin: Fraction = Fraction(0)  # the source's own time, in seconds, at tick 0
    precision: float = _FINEST_PRECISION  # of the source's timestamps, in seconds
    fps: Fraction | None = None  # where the times were evened out to this rate
    stamps: Ints | None = None  # the frames' own timestamps, where these rise and so can be sought
    keys: Ints = field(default_factory=lambda: np.zeros(1, np.int64))  # frames that decoding can start at
    verified: bool = False  # made from decoded frames, and not predicted from packets
    still: bool = False  # one picture, shown again and again
    jumps: bool = False  # the source's clock is reset on the way
    missing: tuple[str, ...] = ()  # what a salvage found broken

    def __len__(self) -> int:
        return len(self.ticks) - 1

    @property
    def seconds(self) -> NDArray[np.float64]:
        return self.ticks / self.rate

    def varies_at(self, frame: int) -> bool:
        """Whether the rate varies, so that a cut may fall within this frame, and not only between frames.

        The last frame's length does not count for the others, since many files state an odd one.
        """
        lengths = np.diff(self.ticks)
        counted = lengths if frame == len(self) - 1 else lengths[:-1]
        others = lengths[:-1] if len(self) > _FEWEST_FOR_A_RATE else lengths
        return len(self) == 1 or bool(counted.max() > HELD * others.min())

    def key_before(self, frame: int) -> int:
        return int(self.keys[np.searchsorted(self.keys, max(frame, 0), "right") - 1])

    def run(self, first: int, last: int, *, context: int = 0) -> Run:
        """`context` is how many frames before `first` the decoder must also see."""
        run = Run(first, last, ends_clip=last == len(self), verified=self.verified, still=self.still)
        if self.stamps is None:
            return run
        base = self.key_before(first - context)
        seeks = tuple(int(self.stamps[key]) for key in (base, self.key_before(base - 1))) if base else ()
        return replace(run, base=base, stamps=self.stamps[base : last + 2], seeks=seeks)

    def steady_step(self, first: int, last: int) -> float | None:
        """The seconds a frame if these frames come at a constant rate, within the timestamps' rounding."""
        times = self.seconds[first:last]
        if len(times) <= 1:
            return float(self.seconds[last] - times[0])
        step = float(times[-1] - times[0]) / (len(times) - 1)
        drift = np.abs(times - times[0] - step * np.arange(len(times))).max()
        return step if drift <= min(self.precision * _PRECISION_SLACK, step * _MOST_DRIFT) else None


def tick_rate(time_base: Fraction) -> int:
    """Ticks a second that hold the source's times exactly, and that an MP4 can take."""
    denominator = time_base.denominator
    if denominator > _MOST_TICK_RATE:
        return _USUAL_TICK_RATE
    return denominator * math.ceil(_LEAST_TICK_RATE / denominator)


def rising(ticks: Ints) -> Ints:
    """Push equal ticks one apart."""
    steps = np.arange(len(ticks))
    return np.maximum.accumulate(ticks - steps) + steps


def steady_timeline(count: int, fps: Fraction, *, still: bool = False) -> Timeline:
    """For pictures, which have no times of their own and each decode alone."""
    rate = tick_rate(1 / fps)
    ticks = np.rint(np.arange(count + 1) * float(rate / fps)).astype(np.int64)
    return Timeline(ticks, rate, keys=np.arange(count), verified=True, still=still)


def timeline_of(
    stamps: Sequence[int | None],
    last_length: int,
    time_base: Fraction,
    start: Fraction,
    fps: Fraction,
    *,
    resets: bool,
) -> Timeline:
    """A timeline from the frames' timestamps in the order shown, mended where they are missing or fall.

    `fps` is used only where the stamps tell nothing. `resets` says that the format's clock may jump.
    """
    raw = np.array([np.nan if stamp is None else stamp for stamp in stamps], np.float64) * float(time_base)
    steps = np.diff(raw)
    step = statistics.median(steps[steps > 0].tolist() or [float(1 / fps)])  # NumPy's is slow to import
    jumps = steps < -max(_JUMP_BACK, _STEPS_BACK * step)
    if resets:
        jumps |= steps > max(_JUMP_ON, _STEPS_ON * step)
    clean = bool((steps > 0).all() and not np.isnan(raw[0]) and not jumps.any())
    times = raw if clean else _mend(raw + np.r_[0, np.cumsum(np.where(jumps, step - steps, 0))], step)
    rate = tick_rate(time_base if (steps > 0).any() else 1 / fps)
    # A container rounds its start to the microsecond, and may put it before a frame that never shows.
    origin = start if times[0] - start > _START_ROUNDING else Fraction(float(times[0]))
    length = last_length * float(time_base) if clean and last_length > 0 else step
    if clean and len(steps) and np.ptp(np.append(steps, length)) < _ROUNDED_SPREAD * time_base:
        length = float(steps.mean())  # a constant rate, with its times rounded
    ticks = np.rint((np.append(times, times[-1] + length) - float(origin)) * rate).astype(np.int64)
    exact = np.array(stamps, np.int64) if clean else None
    precision = max(float(time_base), _FINEST_PRECISION)
    return Timeline(
        rising(ticks), rate, origin=origin, precision=precision, stamps=exact, jumps=bool(jumps.any())
    )


def _mend(times: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    """Sort stamps that are in decoding order, and space out those that are missing or repeated."""
    known = np.flatnonzero(~np.isnan(times))
    if not len(known):
        return np.arange(len(times), dtype=np.float64) * step
    values, firsts = np.unique(np.sort(times[known]), return_index=True)
    places, everywhere = known[firsts], np.arange(len(times))
    before = np.maximum(np.searchsorted(places, everywhere, "right") - 1, 0)
    stepped = values[before] + (everywhere - places[before]) * step
    squeezed = np.interp(everywhere, places, values, left=np.inf, right=np.inf)
    mended: NDArray[np.float64] = np.minimum(stepped, squeezed)
    return mended
