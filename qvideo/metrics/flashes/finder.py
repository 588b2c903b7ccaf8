"""Finding the flashes in some blocks of a video, as its frames go by."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from qvideo import kernel
from qvideo.kernel.points import Events, Light, Limits, first_state
from qvideo.media.frame import Frame, Picture
from qvideo.metrics.flashes.area import MOST_AREA, breaches
from qvideo.metrics.flashes.blocks import Block
from qvideo.metrics.flashes.light import Meter
from qvideo.metrics.flashes.spans import RULES, Flashes, merged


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
