"""Finding the spans in which too much of a video's picture flashes, as its frames go by.

The video's time is cut into overlapping *blocks*, each of which is judged from its own frames alone. A block
checks every one-second window that begins within one second of the video. The timestamps alone fix the
blocks, so the result is the same however they are shared out among segments and machines.

A frame's *place* is its number as it is played. In a loop, places go on past the video's last frame.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo import kernel
from qvideo.kernel.points import (
    BEGINS,
    GOES_ON,
    RED_BEGINS,
    RED_GOES_ON,
    Events,
    Limits,
    SampledLight,
    first_state,
)
from qvideo.media.frame import Frame, Picture
from qvideo.media.source import FOR_EVER
from qvideo.media.timeline import Ints
from qvideo.metrics.flashes.meter import BOXES_A_SIDE, LightMeter
from qvideo.metrics.flashes.spans import BROADCAST, RULES, WCAG, Flashes, FlashSpan, merge_spans

FAILING_TRANSITIONS = 7  # this many within a second break the rules

_ROUNDING = 0.002  # seconds: rounded timestamps must not bring frames that are a second apart within one
_LAST_DIGITS = 1e-6  # seconds
_SECOND = 1 - _ROUNDING
_RUN_UP = 0.25  # seconds before a block, in which each sample finds its valley or peak
_MOST_FPS = 250  # the most frames checked in a second: this bounds the memory, and a count fits a byte

MOST_AREA = 0.25  # the share of an area that may flash

_KINDS = ((BEGINS, GOES_ON), (RED_BEGINS, RED_GOES_ON))

MarkArray = NDArray[np.uint8]  # 1 or 0, for each sample or each area


@dataclass(frozen=True)
class Block:
    """The frames that are needed to check the windows which begin in one second."""

    places: Ints  # the places of its frames
    seconds: NDArray[np.float64]  # their times, which also go on through a loop's seam
    starts: range  # the indices in `places` at which the block's windows begin

    @property
    def ends(self) -> list[int]:
        """The index of the first frame that is a second later, for each of the block's frames."""
        return list(np.searchsorted(self.seconds, self.seconds + _SECOND).tolist())


def blocks_of(seconds: NDArray[np.float64], plays: int) -> list[Block]:
    """Cut a video into blocks, and leave out those with too few frames to flash.

    `seconds` are each frame's start and the last one's end.
    """
    times = _played_times(seconds, plays)
    places = _run_starts(np.floor((times - times[0] + _LAST_DIGITS) * _MOST_FPS))
    times = times[places]
    ends = np.searchsorted(times, times + _SECOND)
    is_dense = ends - np.arange(len(times)) >= FAILING_TRANSITIONS
    count = int(np.searchsorted(times, seconds[-1] + _RUN_UP))  # later seconds only repeat the first round
    blocks = []
    second_starts = _run_starts(np.floor(times[:count] - times[0] + _ROUNDING)).tolist()
    for start, stop in pairwise([*second_starts, count]):
        if is_dense[start:stop].any():
            first = max(0, int(np.searchsorted(times, times[start] - _RUN_UP - _ROUNDING)) - 1)
            frames = slice(first, ends[stop - 1])
            blocks.append(Block(places[frames], times[frames], range(start - first, stop - first)))
    return blocks


def _played_times(seconds: NDArray[np.float64], plays: int) -> NDArray[np.float64]:
    """Return the frames' times, continued through a loop's seam for as far as a window can reach."""
    length, reach = seconds[-1] - seconds[0], _RUN_UP + 1
    rounds = 1 + math.ceil(reach / length)
    if plays != FOR_EVER:
        rounds = min(rounds, plays)
    times = (seconds[:-1] + length * np.arange(rounds)[:, None]).ravel()
    return np.asarray(times[times < seconds[-1] + reach])


def _run_starts(slots: NDArray[np.float64]) -> Ints:
    """Return the index at which each run of equal values begins."""
    return np.flatnonzero(np.diff(slots, prepend=-1))


class _Area(NamedTuple):
    count_marks: Callable[[MarkArray], NDArray[Any]]  # gives a count for each position that the area can have
    limit: int


def breaches(block: Block, events: Sequence[Events], most_area: float) -> Iterator[tuple[str, FlashSpan]]:
    """Yield a rule and a span for each window that breaks the rule, from its first transition to its last."""
    rows, columns = events[0].shape
    box = rows // BOXES_A_SIDE, columns // BOXES_A_SIDE
    rules = {
        WCAG: _Area(partial(kernel.box_counts, box=box), int(most_area * box[0] * box[1])),
        BROADCAST: _Area(lambda marks: np.array([np.count_nonzero(marks)]), int(most_area * rows * columns)),
    }
    for begins, goes_on in _KINDS:
        flashing = _flashing_samples(partial(_marks, events, begins), block)
        for rule, area in rules.items():
            if area.count_marks(flashing).max() > area.limit:
                frames = range(len(events))
                begun = (_marks(events, begins, frame) & flashing for frame in frames)
                moving = (_marks(events, goes_on, frame) & flashing for frame in frames)
                transitions = list(_area_transitions(begun, moving, area))
                yield from ((rule, span) for span in _failing_windows(transitions, block))


def _marks(events: Sequence[Events], flag: int, frame: int) -> MarkArray:
    """Mark a frame's samples that have this flag. Doing so for each use is quicker than storing a block's."""
    return np.asarray((events[frame] & flag) != 0).view(np.uint8)


def _each_window(
    marks_at: Callable[[int], MarkArray], block: Block
) -> Iterator[tuple[range, NDArray[np.bool_]]]:
    """Yield the frames of each of the block's windows, and where they hold too many marks."""
    total, counted, ends = np.zeros_like(marks_at(0)), block.starts.start, block.ends
    for start in block.starts:
        for frame in range(counted, ends[start]):
            total += marks_at(frame)
        counted = ends[start]
        yield range(start, counted), total >= FAILING_TRANSITIONS
        total -= marks_at(start)


def _flashing_samples(begun_at: Callable[[int], MarkArray], block: Block) -> MarkArray:
    """Mark the samples that have too many transitions of their own. Only these count towards an area."""
    return reduce(np.logical_or, (too_many for _, too_many in _each_window(begun_at, block))).view(np.uint8)


def _area_transitions(
    begun: Iterator[MarkArray], moving: Iterator[MarkArray], area: _Area
) -> Iterator[MarkArray]:
    """Yield each frame's areas that make a transition, which means that too many of their samples are in one.

    In a gradual flash, bright and dim parts go far enough in different frames, and then move together for
    several. So that it counts once, as many samples must also have begun since the area's last transition.
    """
    since: Any = 0
    for new, under_way in zip(begun, moving, strict=True):
        since = np.minimum(since + area.count_marks(new), area.limit + 1)  # the cap keeps it within 16 bits
        counts = since > area.limit
        if counts.any():
            counts &= area.count_marks(under_way) > area.limit
            since[counts] = 0
        yield counts.view(np.uint8)


def _failing_windows(transitions: Sequence[MarkArray], block: Block) -> Iterator[FlashSpan]:
    for window, too_many in _each_window(transitions.__getitem__, block):
        areas = too_many.view(np.uint8) & transitions[window.start]
        if areas.any():
            last = next(frame for frame in reversed(window) if (areas & transitions[frame]).any())
            yield float(block.seconds[window.start]), float(block.seconds[last])


def end_place(blocks: Sequence[Block]) -> int:
    """Return the place after the blocks' last. Beyond the video's length, it is in a loop's next round."""
    return int(blocks[-1].places[-1]) + 1 if blocks else 0


class FlashFinder:
    """A flash check of some blocks of a video.

    Call `read` on each frame from any thread, `add` the results in order, and then `finish`. It needs the
    frames of its blocks and, where these run through a loop's seam, the video's first frames. `frames` is the
    length of the whole video.
    """

    def __init__(
        self, blocks: Sequence[Block], picture: Picture, frames: int, *, most_area: float = MOST_AREA
    ) -> None:
        self._meter, self._frames, self._most_area = LightMeter(picture), frames, most_area
        self._needed = range(int(blocks[0].places[0]) if blocks else 0, end_place(blocks))
        self._waiting = deque(blocks)
        self._open: deque[_OpenBlock] = deque()
        self._replayed: dict[int, SampledLight] = {}
        self.found: Flashes = {rule: [] for rule in RULES}  # the spans so far, in the blocks' own times

    def read(self, number: int, frame: Frame) -> SampledLight | None:
        return self._meter.read(frame) if number in self._needed or self._is_replayed(number) else None

    def add(self, number: int, light: SampledLight | None) -> None:
        if light is not None:
            if self._is_replayed(number):
                self._replayed[number] = light
            self._play(number, light)

    def finish(self) -> Flashes:
        for place in range(self._frames, self._needed.stop):
            self._play(place, self._replayed[place % self._frames])
        return self.found

    def _is_replayed(self, number: int) -> bool:
        return number + self._frames < self._needed.stop

    def _play(self, place: int, light: SampledLight) -> None:
        for open_block in self._open:
            open_block.add(place, light, self._meter.limits)
        while self._waiting and self._waiting[0].places[0] == place:
            self._open.append(_OpenBlock(self._waiting.popleft(), light))
        while self._open and self._open[0].is_complete:
            done = self._open.popleft()
            for rule, span in breaches(done.block, done.events, self._most_area):
                spans = self.found[rule]
                spans[-1:] = merge_spans([*spans[-1:], span])


class _OpenBlock:
    """A block whose frames are still coming."""

    def __init__(self, block: Block, first: SampledLight) -> None:
        self.block, self._state, self._before = block, first_state(first), first
        self.events: list[Events] = [np.zeros(first.level.shape, np.uint8)]

    @property
    def is_complete(self) -> bool:
        return len(self.events) == len(self.block.places)

    def add(self, place: int, light: SampledLight, limits: Limits) -> None:
        if self.block.places[len(self.events)] == place:
            self.events.append(kernel.transitions(light, self._before, self._state, limits))
            self._before = light
