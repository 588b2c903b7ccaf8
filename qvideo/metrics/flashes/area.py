"""From the transitions at single samples to the spans in which too much of the picture flashes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo import kernel
from qvideo.kernel.points import BEGINS, GOES_ON, RED_BEGINS, RED_GOES_ON, Events
from qvideo.metrics.flashes.blocks import TOO_MANY, Block
from qvideo.metrics.flashes.light import BOXES_A_SIDE
from qvideo.metrics.flashes.spans import BROADCAST, WCAG, Span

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
