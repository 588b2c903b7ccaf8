"""The times at which a clip's frames are shown, and the frames at which decoding can start.

A stamp is a frame's own timestamp, in the source's time base. A tick is the timeline's unit of time.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from qvideo.media.source import Source

Ints = NDArray[np.int64]

DEFAULT_FPS = Fraction(25)
TIME_ROUNDING = 0.0006  # seconds: a container's millisecond rounding must not move a frame across a cut
HELD_FRAME_RATIO = 1.5  # a frame is held if it lasts over this many times as long as the shortest

# A step of more seconds than this means that a broadcast clock was reset. FFmpeg also uses 10.
_JUMP_BACK, _JUMP_FORWARD = 0.5, 10.0
# The same limits in frames, for slow rates. Reordering can go back by up to 16 frames.
_STEPS_BACK, _STEPS_FORWARD = 17, 3
_FINEST_PRECISION = 0.001  # seconds: many clips have been through a container that counts milliseconds
_PRECISION_SLACK = 1.001
_MAX_DRIFT = 0.25  # frames
_MIN_TICK_RATE, _MAX_TICK_RATE, _USUAL_TICK_RATE = 10_000, 240_000, 90_000
_START_ROUNDING = 1e-5  # seconds
_ROUNDED_SPREAD = 1.5  # stamps: at a constant rate, rounded steps differ by one at most


@dataclass(frozen=True)
class Timeline:
    """The start time of every frame, in whole ticks, with the keyframes."""

    ticks: Ints  # each frame's start, and then the last one's end, counted from `origin`
    rate: int  # ticks a second
    _: KW_ONLY
    origin: Fraction = Fraction(0)  # the source's own time, in seconds, at tick 0
    precision: float = _FINEST_PRECISION  # the resolution of the source's timestamps, in seconds
    fps: Fraction | None = None  # set if the times were evened out to this constant rate
    stamps: Ints | None = None  # the frames' own timestamps, if they rise and so allow seeking
    keys: Ints = field(default_factory=lambda: np.zeros(1, np.int64))  # frames that decoding can start at
    verified: bool = False  # made from decoded frames, and not predicted from packets
    still: bool = False  # one picture, shown again and again
    jumps: bool = False  # the source's clock is reset part-way through
    missing: tuple[str, ...] = ()  # notices of what --salvage found broken

    def __len__(self) -> int:
        return len(self.ticks) - 1

    @property
    def seconds(self) -> NDArray[np.float64]:
        return self.ticks / self.rate

    def varies_at(self, frame: int) -> bool:
        """Tell whether the frame rate varies, so that a cut may fall within this frame.

        The last frame's length counts only when it is the one asked about, since many files state an odd
        length for it.
        """
        lengths = np.diff(self.ticks)
        counted = lengths if frame == len(self) - 1 else lengths[:-1]
        others = lengths[:-1] if len(self) > 2 else lengths
        return len(self) == 1 or bool(counted.max() > HELD_FRAME_RATIO * others.min())

    def key_before(self, frame: int) -> int:
        return int(self.keys[np.searchsorted(self.keys, max(frame, 0), "right") - 1])

    def run(self, first: int, last: int, *, context: int = 0) -> Run:
        """Return the run that delivers these frames. The decoder also sees `context` frames before them."""
        run = Run(first, last, ends_clip=last == len(self), verified=self.verified, still=self.still)
        if self.stamps is None:
            return run
        base = self.key_before(first - context)
        seeks = tuple(int(self.stamps[key]) for key in (base, self.key_before(base - 1))) if base else ()
        return replace(run, base=base, stamps=self.stamps[base : last + 2], seeks=seeks)

    def steady_step(self, first: int, last: int) -> float | None:
        """Return the seconds per frame, or None if these frames do not come at a constant rate.

        The rate counts as constant if it fits within the rounding of the timestamps.
        """
        times = self.seconds[first:last]
        if len(times) <= 1:
            return float(self.seconds[last] - times[0])
        step = float(times[-1] - times[0]) / (len(times) - 1)
        drift = np.abs(times - times[0] - step * np.arange(len(times))).max()
        return step if drift <= min(self.precision * _PRECISION_SLACK, step * _MAX_DRIFT) else None


@dataclass(frozen=True)
class Run:
    """A range of frames, from `first` up to `last`, with all that a decoder needs to deliver them.

    It is small, so it can be sent to another process.
    """

    first: int
    last: int
    _: KW_ONLY
    ends_clip: bool
    verified: bool
    still: bool
    base: int = 0  # the frame that stamps[0] belongs to: the keyframe to start from
    stamps: Ints | None = None
    seeks: tuple[int, ...] = ()  # stamps to try seeking to, the nearest first
    counts: Ints | None = None  # how often each frame is delivered; None means once each
    matte: tuple[Source, Run] | None = None  # a matte, and the run of it that delivers as many frames


def timeline_of(
    stamps: Sequence[int | None],
    last_length: int,
    time_base: Fraction,
    start: Fraction,
    fps: Fraction,
    *,
    resets: bool,
) -> Timeline:
    """Build a timeline from timestamps in display order, and repair any that are missing or go backwards.

    `fps` is used only if the stamps give no rate. `resets` says that the format's clock may jump.
    """
    raw = np.array([np.nan if stamp is None else stamp for stamp in stamps], np.float64) * float(time_base)
    steps = np.diff(raw)
    step = statistics.median(steps[steps > 0].tolist() or [float(1 / fps)])  # NumPy's is slow to import
    jumps = steps < -max(_JUMP_BACK, _STEPS_BACK * step)
    if resets:
        jumps |= steps > max(_JUMP_FORWARD, _STEPS_FORWARD * step)
    clean = bool((steps > 0).all() and not np.isnan(raw[0]) and not jumps.any())
    times = raw if clean else _repair_times(raw + np.r_[0, np.cumsum(np.where(jumps, step - steps, 0))], step)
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
        make_increasing(ticks),
        rate,
        origin=origin,
        precision=precision,
        stamps=exact,
        jumps=bool(jumps.any()),
    )


def _repair_times(times: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    """Sort stamps that are in decoding order, and space out those that are missing or repeated."""
    known = np.flatnonzero(~np.isnan(times))
    if not len(known):
        return np.arange(len(times), dtype=np.float64) * step
    values, firsts = np.unique(np.sort(times[known]), return_index=True)
    anchors, indices = known[firsts], np.arange(len(times))
    before = np.maximum(np.searchsorted(anchors, indices, "right") - 1, 0)
    stepped = values[before] + (indices - anchors[before]) * step
    squeezed = np.interp(indices, anchors, values, left=np.inf, right=np.inf)
    repaired: NDArray[np.float64] = np.minimum(stepped, squeezed)
    return repaired


def steady_timeline(count: int, fps: Fraction, *, still: bool = False) -> Timeline:
    """Build a constant-rate timeline in which every frame is a keyframe, as images need."""
    rate = tick_rate(1 / fps)
    ticks = np.rint(np.arange(count + 1) * float(rate / fps)).astype(np.int64)
    return Timeline(ticks, rate, keys=np.arange(count), verified=True, still=still)


def tick_rate(time_base: Fraction) -> int:
    """Choose ticks per second that hold the source's times exactly, within what an MP4 can take."""
    denominator = time_base.denominator
    if denominator > _MAX_TICK_RATE:
        return _USUAL_TICK_RATE
    return denominator * math.ceil(_MIN_TICK_RATE / denominator)


def make_increasing(ticks: Ints) -> Ints:
    """Make the ticks rise strictly, by pushing equal ones one tick apart."""
    steps = np.arange(len(ticks))
    return np.maximum.accumulate(ticks - steps) + steps
