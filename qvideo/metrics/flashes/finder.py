"""A video's time, cut into overlapping blocks that are each judged from their own frames alone.

A block answers for the seconds that begin in one second of the video. Since the timestamps alone fix the
blocks, the result is the same however they are shared out among segments and machines.

From the transitions at single samples to the spans in which too much of the picture flashes.

Finding the flashes in some blocks of a video, as its frames go by.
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
from qvideo.kernel.points import BEGINS, GOES_ON, RED_BEGINS, RED_GOES_ON, Events, Light, Limits, first_state
from qvideo.media.frame import Frame, Picture
from qvideo.media.source import FOR_EVER
from qvideo.media.timeline import Ints
from qvideo.metrics.flashes.meter import BOXES_A_SIDE, Meter
from qvideo.metrics.flashes.spans import BROADCAST, RULES, WCAG, Flashes, Span, merged

TOO_MANY = 7  # transitions within a second

_ROUNDING = 0.002  # seconds: rounded timestamps must not bring frames that are a second apart within one
_LAST_DIGITS = 1e-6  # seconds
_SECOND = 1 - _ROUNDING
_RUN_UP = 0.25  # seconds in which each sample finds its valley or peak
_MOST_FPS = 250  # that are looked at: it bounds the memory, and a second's count fits a byte


@dataclass(frozen=True)
class Block:
    places: Ints  # its frames as they are played: in a loop, the count goes on past the video's last
    seconds: NDArray[np.float64]  # their times, likewise
    starts: range  # those of them at which a second begins that this block answers for

    @property
    def ends(self) -> list[int]:
        """For each of its frames, the first that is a second later."""
        return list(np.searchsorted(self.seconds, self.seconds + _SECOND).tolist())


def blocks_of(seconds: NDArray[np.float64], plays: int) -> list[Block]:
    """`seconds` are each frame's start and the last one's end. What has too few frames to flash has none."""
    times = _as_played(seconds, plays)
    places = _firsts(np.floor((times - times[0] + _LAST_DIGITS) * _MOST_FPS))
    times = times[places]
    ends = np.searchsorted(times, times + _SECOND)
    is_dense = ends - np.arange(len(times)) >= TOO_MANY
    count = int(np.searchsorted(times, seconds[-1] + _RUN_UP))  # later seconds only repeat the first round
    blocks = []
    for start, stop in pairwise([*_firsts(np.floor(times[:count] - times[0] + _ROUNDING)).tolist(), count]):
        if is_dense[start:stop].any():
            first = max(0, int(np.searchsorted(times, times[start] - _RUN_UP - _ROUNDING)) - 1)
            frames = slice(first, ends[stop - 1])
            blocks.append(Block(places[frames], times[frames], range(start - first, stop - first)))
    return blocks


def _as_played(seconds: NDArray[np.float64], plays: int) -> NDArray[np.float64]:
    """The frames' times, through the seam for as long as a second can reach across it."""
    length, reach = seconds[-1] - seconds[0], _RUN_UP + 1
    rounds = 1 + math.ceil(reach / length)
    if plays != FOR_EVER:
        rounds = min(rounds, plays)
    times = (seconds[:-1] + length * np.arange(rounds)[:, None]).ravel()
    return np.asarray(times[times < seconds[-1] + reach])


def _firsts(slots: NDArray[np.float64]) -> Ints:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.diff(slots, prepend=-1))


MOST_AREA = 0.25

_KINDS = ((BEGINS, GOES_ON), (RED_BEGINS, RED_GOES_ON))

Marks = NDArray[np.uint8]  # 1 or 0, for each sample or each area


class _Area(NamedTuple):
    marked: Callable[[Marks], NDArray[Any]]  # counts the marks, for each place that the area can have
    limit: int


def breaches(block: Block, events: Sequence[Events], most_area: float) -> Iterator[tuple[str, Span]]:
    """Each second in which a rule is broken, from its first transition to its last."""
    rows, columns = events[0].shape
    box = rows // BOXES_A_SIDE, columns // BOXES_A_SIDE
    rules = {
        WCAG: _Area(partial(kernel.box_counts, box=box), int(most_area * box[0] * box[1])),
        BROADCAST: _Area(lambda marks: np.array([np.count_nonzero(marks)]), int(most_area * rows * columns)),
    }
    for begins, goes_on in _KINDS:
        flashing = _flashing(partial(_marks, events, begins), block)
        for rule, area in rules.items():
            if area.marked(flashing).max() > area.limit:
                frames = range(len(events))
                begun = (_marks(events, begins, frame) & flashing for frame in frames)
                moving = (_marks(events, goes_on, frame) & flashing for frame in frames)
                yield from ((rule, span) for span in _spans(list(_at_once(begun, moving, area)), block))


def _marks(events: Sequence[Events], flag: int, frame: int) -> Marks:
    """They are made anew for each use, which is quicker than finding memory for a block's worth."""
    return np.asarray((events[frame] & flag) != 0).view(np.uint8)


def _each_second(marks_at: Callable[[int], Marks], block: Block) -> Iterator[tuple[range, NDArray[np.bool_]]]:
    """The frames of each of the block's seconds, and where they hold too many marks."""
    total, counted, ends = np.zeros_like(marks_at(0)), block.starts.start, block.ends
    for start in block.starts:
        for frame in range(counted, ends[start]):
            total += marks_at(frame)
        counted = ends[start]
        yield range(start, counted), total >= TOO_MANY
        total -= marks_at(start)


def _flashing(begun_at: Callable[[int], Marks], block: Block) -> Marks:
    """The samples that have too many transitions of their own. Only these count towards an area."""
    return reduce(np.logical_or, (too_many for _, too_many in _each_second(begun_at, block))).view(np.uint8)


def _at_once(begun: Iterator[Marks], moving: Iterator[Marks], area: _Area) -> Iterator[Marks]:
    """For each frame, the areas that make a transition: too many of their samples are in one.

    In a gradual flash, bright and dim parts go far enough in different frames, and then move together for
    several. So that it counts once, as many samples must also have begun since the area's last transition.
    """
    since: Any = 0
    for new, under_way in zip(begun, moving, strict=True):
        since = np.minimum(since + area.marked(new), area.limit + 1)  # which also keeps it within 16 bits
        counts = since > area.limit
        if counts.any():
            counts &= area.marked(under_way) > area.limit
            since[counts] = 0
        yield counts.view(np.uint8)


def _spans(transitions: Sequence[Marks], block: Block) -> Iterator[Span]:
    for second, too_many in _each_second(transitions.__getitem__, block):
        areas = too_many.view(np.uint8) & transitions[second.start]
        if areas.any():
            last = next(frame for frame in reversed(second) if (areas & transitions[frame]).any())
            yield float(block.seconds[second.start]), float(block.seconds[last])


def reach(blocks: Sequence[Block]) -> int:
    """The place after the last that they need. Beyond the video's length, it is in a loop's next round."""
    return int(blocks[-1].places[-1]) + 1 if blocks else 0


class Finder:
    """`read` each frame on any thread, `add` the results in order, and then `finish`.

    It needs the frames of its blocks and, where these run through a loop's seam, the video's first ones.
    """

    def __init__(
        self, blocks: Sequence[Block], picture: Picture, frames: int, *, most_area: float = MOST_AREA
    ) -> None:
        """`frames` is the length of the whole video."""
        self._meter, self._frames, self._most_area = Meter(picture), frames, most_area
        self._needed = range(int(blocks[0].places[0]) if blocks else 0, reach(blocks))
        self._waiting = deque(blocks)
        self._open: deque[_Following] = deque()
        self._opening: dict[int, Light] = {}
        self.found: Flashes = {rule: [] for rule in RULES}  # so far, in the blocks' own times

    def read(self, number: int, frame: Frame) -> Light | None:
        return self._meter.read(frame) if number in self._needed or self._comes_round(number) else None

    def add(self, number: int, light: Light | None) -> None:
        if light is not None:
            if self._comes_round(number):
                self._opening[number] = light
            self._play(number, light)

    def finish(self) -> Flashes:
        for place in range(self._frames, self._needed.stop):
            self._play(place, self._opening[place % self._frames])
        return self.found

    def _comes_round(self, number: int) -> bool:
        return number + self._frames < self._needed.stop

    def _play(self, place: int, light: Light) -> None:
        for following in self._open:
            following.add(place, light, self._meter.limits)
        while self._waiting and self._waiting[0].places[0] == place:
            self._open.append(_Following(self._waiting.popleft(), light))
        while self._open and self._open[0].is_complete:
            done = self._open.popleft()
            for rule, span in breaches(done.block, done.events, self._most_area):
                spans = self.found[rule]
                spans[-1:] = merged([*spans[-1:], span])


class _Following:
    """A block whose frames are still coming."""

    def __init__(self, block: Block, first: Light) -> None:
        self.block, self._state, self._before = block, first_state(first), first
        self.events: list[Events] = [np.zeros(first.level.shape, np.uint8)]

    @property
    def is_complete(self) -> bool:
        return len(self.events) == len(self.block.places)

    def add(self, place: int, light: Light, limits: Limits) -> None:
        if self.block.places[len(self.events)] == place:
            self.events.append(kernel.transitions(light, self._before, self._state, limits))
            self._before = light
