"""Telling a cut from movement and from a flash.

A cut is a change that stands out from the movement on both sides of it, and that the next frames do not undo.
Only the frames near it count, so the same cuts are found from any start and in either direction.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import product
from typing import TypeVar

from qvideo.cuts.comparing import Comparison, distance, is_blank
from qvideo.media.read.rates import nominal_rate
from qvideo.media.read.thumbnails import Thumbnail
from qvideo.media.timeline import Timeline

T = TypeVar("T")

_FLASH_SECONDS = 0.25  # the longest flash, or the longest dark moment of a strobe
_HOLD_SECONDS = 0.125  # the longest that moving footage repeats a picture, as in animation on threes
_SLOWEST, _FASTEST = 24, 60  # those seconds become frames at the clip's rate, kept between these two

_LEAST_DISTANCE = 0.5  # levels
_LEAST_DISTANCE_IF_BLANK = 2.0  # the faint end of a fade moves in smaller, uneven steps
_LEAST_DIFFERENCE = 0.2
_LEAST_MISMATCH, _LEAST_MISMATCH_IF_RELIT = 0.25, 0.65
_PEAK = 1.15  # the distance at a cut is at least this many times that of the steps on both sides
_MIXED_PEAK = 2.0  # the same for the steps into and out of a frame that mixes two shots
_SUDDEN = 2.0  # the change at a cut is this many times the movement round it, and a margin more
_MARGIN, _MIXED_MARGIN = 0.13, 0.5
_MOST_HELD_MOVEMENT = (
    0.35  # the most that counts beyond repeated frames, beside a jump to an unrelated picture
)
_MOST_HELD_IF_ALIKE = 0.55  # the same beside any other jump
_OTHER_COLOURS, _OTHER_DETAIL = 0.25, 1.0  # the recolouring, or else the mismatch, of such a jump
_REPEATED = 0.25  # a frame repeats the last if their distance is under this share of the largest nearby
_RECOGNISED = 0.5  # a frame of a flash shows the shot's own picture if their mismatch is under this
_NEARER = 0.8  # the pictures on either side of a flash are within this share of the distance into it


class CutFinder:
    """A finder of the cuts between some frames of a timeline. Their range has a step of 1 or −1.

    A *step* is the move from one frame to the next, and has the later frame's number.
    """

    def __init__(self, timeline: Timeline, frames: range) -> None:
        rate = min(max(float(nominal_rate(timeline)), _SLOWEST), _FASTEST)
        self._flash, self._hold = round(_FLASH_SECONDS * rate), round(_HOLD_SECONDS * rate)
        self._reach = self._flash + self._hold + 1  # no verdict looks at a frame that is further away
        self._frames, self._count = frames, len(timeline)
        first, last = sorted((frames[0], frames[-1]))
        wider = range(max(first - self._reach, 0), min(last + 1 + self._reach, self._count))
        self.frames_to_read = wider[:: frames.step]
        self._thumbnails: dict[int, Thumbnail] = {}
        remember = lru_cache(4 * self._reach)
        self._step = remember(self._distance_of_step)
        self._is_blank = remember(lambda frame: is_blank(self._thumbnails[frame]))
        self._compare = remember(lambda *pair: Comparison(*(self._thumbnails[frame] for frame in pair)))

    def along(self, items: Iterable[T], thumbnail_of: Callable[[T], Thumbnail]) -> Iterator[tuple[T, bool]]:
        """Take an item for each of `frames_to_read`, and yield those of the frames that were asked about.

        Each comes with whether a cut lies between it and the item before it. The first has none.
        """
        waiting, direction = deque[tuple[int, T]](), self._frames.step
        for newest, item in zip(self.frames_to_read, items, strict=True):
            self._thumbnails[newest] = thumbnail_of(item)
            self._thumbnails.pop(newest - direction * (2 * self._reach + 2), None)
            if newest in self._frames:
                waiting.append((newest, item))
            is_last = newest == self.frames_to_read[-1]
            while waiting and (is_last or abs(newest - waiting[0][0]) >= self._reach):
                frame, ready = waiting.popleft()
                yield ready, frame != self._frames[0] and self._is_cut(max(frame, frame - direction))

    def _is_cut(self, step: int) -> bool:
        return self._is_sudden(step) and self._starts_another_picture(step) and not self._is_in_flash(step)

    def _is_sudden(self, step: int) -> bool:
        """Make the quick tests, at which most steps end."""
        size = self._step(step)
        calm_after = min(self._step(step + 1), self._step(step + 2))  # a mixed frame makes two large steps
        if size < max(_LEAST_DISTANCE, _PEAK * self._step(step - 1), _PEAK * calm_after):
            return False
        if self._compare(step - 1, step).difference < _LEAST_DIFFERENCE:
            return False
        return size > _LEAST_DISTANCE_IF_BLANK or not (self._is_blank(step - 1) or self._is_blank(step))

    def _starts_another_picture(self, step: int) -> bool:
        """Tell whether the picture jumps at this step, perhaps by way of blank frames or a mixed one.

        Those frames count as the start of the next shot, so that they make one cut and not two. A few blank
        frames at either end of the clip make none.
        """
        before = step - 1
        if self._is_blank(before) and not self._is_blank(step):
            for first_blank in range(before, before - self._flash, -1):
                if first_blank == 0 or self._is_sudden(first_blank):
                    return False
                if not self._is_blank(first_blank - 1):
                    break  # a fade led into the blank frames
        if self._is_blank(step) and not self._is_blank(before):
            for later in range(step + 1, step + self._flash + 1):
                if later == self._count:
                    return False
                if not self._is_blank(later):
                    return self._stands_out(before, later, _MARGIN)
        if self._jumps(step):
            return True
        steps = [self._step(step + offset) for offset in (-1, 0, 1, 2)]
        is_mixed = min(steps[1:3]) > _MIXED_PEAK * max(steps[0], steps[3]) and not self._jumps(step + 1)
        return is_mixed and self._stands_out(before, step + 1, _MIXED_MARGIN)

    def _jumps(self, step: int) -> bool:
        is_peak = self._step(step) > _PEAK * max(self._step(step - 1), self._step(step + 1))
        return is_peak and self._stands_out(step - 1, step, _MARGIN)

    def _stands_out(self, before: int, after: int, margin: float) -> bool:
        """Tell whether two frames differ by more than light explains, or the movement on either side."""
        jump = self._compare(before, after)
        if jump.mismatch < (_LEAST_MISMATCH_IF_RELIT if jump.is_relit else _LEAST_MISMATCH):
            return False
        # In a quick run of shots, the largest steps nearby are cuts too, and not movement on twos.
        is_unrelated = jump.recolouring > _OTHER_COLOURS or jump.mismatch > _OTHER_DETAIL
        most_held = _MOST_HELD_MOVEMENT if is_unrelated else _MOST_HELD_IF_ALIKE
        movement = (self._movement(before, -1, most_held) + self._movement(after + 1, 1, most_held)) / 2
        return jump.change > _SUDDEN * movement + margin

    def _movement(self, first: int, direction: int, most_held: float) -> float:
        """Return the change at the step `first`, or further in this direction if that is a repeat."""
        near = range(first, first + direction * self._hold, direction)
        largest = max(map(self._step, near))
        if not largest:
            return 0
        step = next(step for step in near if self._step(step) > _REPEATED * largest)
        if self._is_blank(step - 1) != self._is_blank(step):
            return 0
        change = self._compare(step - 1, step).change
        return change if step == first else min(change, most_held)

    def _is_in_flash(self, step: int) -> bool:
        """Tell whether a picture from before this step is back soon after it, with only a flash between."""
        jump = self._compare(step - 1, step)
        earlier = range(max(step - self._flash - 1, 0), step)
        later = range(step, min(step + self._flash + 1, self._count))
        for before, after in product(reversed(earlier), later):
            between = range(before + 1, after)
            if (
                0 < len(between) <= self._flash
                and distance(self._thumbnails[before], self._thumbnails[after]) < _NEARER * self._step(step)
                and self._compare(before, after).undoes(jump, self._movement(before, -1, _MOST_HELD_MOVEMENT))
                and (len(between) == 1 or all(self._is_flash(before, frame, after) for frame in between))
            ):
                return True
        return False

    def _is_flash(self, before: int, frame: int, after: int) -> bool:
        """Tell whether a frame may be the shot on either side of it in another light, and not a cutaway."""
        sides = self._compare(before, frame), self._compare(frame, after)
        return self._is_blank(frame) or any(side.is_relit or side.mismatch < _RECOGNISED for side in sides)

    def _distance_of_step(self, step: int) -> float:
        return distance(self._thumbnails[step - 1], self._thumbnails[step]) if 0 < step < self._count else 0
