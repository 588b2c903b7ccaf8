"""When each frame of a clip is shown, and where decoding can start."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

DEFAULT_FPS = Fraction(25)

_JUMP_BACK, _JUMP_ON = 0.5, 10.0  # seconds beyond which a broadcast clock was reset; FFmpeg's is 10 too


@dataclass(frozen=True)
class Run:
    """All that a decoder needs to deliver the frames `first` up to `last`. It is small, and can travel."""

    first: int
    last: int
    ends_clip: bool
    verified: bool
    still: bool
    base: int = 0  # the frame that stamps[0] belongs to: the keyframe to start from
    stamps: Ints | None = None
    seeks: tuple[int, ...] = ()  # stamps to try seeking to, the nearest first


@dataclass(frozen=True)
class Timeline:
    ticks: Ints  # each frame's start, and then the last one's end, counted from `origin`
    rate: int  # ticks a second
    origin: Fraction = Fraction(0)  # the source's own time, in seconds, at tick 0
    precision: float = 0.001  # of the source's timestamps, in seconds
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

    def key_before(self, frame: int) -> int:
        return int(self.keys[np.searchsorted(self.keys, max(frame, 0), "right") - 1])

    def run(self, first: int, last: int, context: int = 0) -> Run:
        """`context` is how many frames before `first` the decoder must also see."""
        ends_clip = last == len(self)
        if self.stamps is None:
            return Run(first, last, ends_clip, self.verified, self.still)
        base = self.key_before(first - context)
        seeks = tuple(int(self.stamps[key]) for key in (base, self.key_before(base - 1))) if base else ()
        return Run(
            first, last, ends_clip, self.verified, self.still, base, self.stamps[base : last + 2], seeks
        )

    def steady_step(self, first: int, last: int) -> float | None:
        """The seconds a frame if these frames come at a constant rate, within the timestamps' rounding."""
        times = self.seconds[first:last]
        if len(times) < 2:
            return float(self.seconds[last] - times[0])
        step = float(times[-1] - times[0]) / (len(times) - 1)
        drift = np.abs(times - times[0] - step * np.arange(len(times))).max()
        return step if drift <= min(self.precision * 1.001, step / 4) else None


def tick_rate(time_base: Fraction) -> int:
    """Ticks a second that hold the source's times exactly, and that an MP4 can take."""
    denominator = time_base.denominator
    return denominator * math.ceil(10_000 / denominator) if denominator <= 240_000 else 90_000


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
    resets: bool,
) -> Timeline:
    """A timeline from the frames' timestamps in the order shown, mended where they are missing or fall.

    `fps` is used only where the stamps tell nothing. `resets` says that the format's clock may jump.
    """
    raw = np.array([np.nan if stamp is None else stamp for stamp in stamps], np.float64) * float(time_base)
    steps = np.diff(raw)
    step = statistics.median(steps[steps > 0].tolist() or [float(1 / fps)])  # NumPy's is slow to import
    jumps = (steps < -max(_JUMP_BACK, 17 * step)) | (resets & (steps > max(_JUMP_ON, 3 * step)))
    clean = bool((steps > 0).all() and not np.isnan(raw[0]) and not jumps.any())
    times = raw if clean else _mend(raw + np.r_[0, np.cumsum(np.where(jumps, step - steps, 0))], step)
    rate = tick_rate(time_base if (steps > 0).any() else 1 / fps)
    # A container rounds its start to the microsecond, and may put it before a frame that never shows.
    origin = start if times[0] - start > 1e-5 else Fraction(float(times[0]))
    length = last_length * float(time_base) if clean and last_length > 0 else step
    if clean and len(steps) and np.ptp(np.append(steps, length)) < 1.5 * time_base:
        length = float(steps.mean())  # a constant rate, with its times rounded
    ticks = np.rint((np.append(times, times[-1] + length) - float(origin)) * rate).astype(np.int64)
    exact = np.array(stamps, np.int64) if clean else None
    return Timeline(rising(ticks), rate, origin, max(float(time_base), 0.001), exact, jumps=bool(jumps.any()))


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
