"""A segment's share of the flash check: the blocks that begin in it, and the frames that they need."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

from qvideo.effect.effect import Effect
from qvideo.kernel.points import Light
from qvideo.media.frame import Frame, Picture
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import decode_runs
from qvideo.media.source import Source
from qvideo.media.timeline import Run
from qvideo.metrics.flashes.blocks import Block
from qvideo.metrics.flashes.finder import Finder, reach
from qvideo.metrics.flashes.spans import Flashes
from qvideo.render.pair import Pair
from qvideo.watch import Watch


@dataclass(frozen=True, kw_only=True)
class FlashShare:
    blocks: Pair[list[Block]]
    first: int  # the segment's first frame
    last: int  # the frame up to which it must draw: about two seconds past its own
    frames: int  # of the whole clip
    opening: (
        tuple[list[Run], Effect] | None
    )  # the frames after a loop's seam, where they are another segment's


class FlashCheck:
    """A share being worked through, for source and output. An `index` counts from the segment's start."""

    def __init__(self, share: FlashShare, pictures: Pair[Picture]) -> None:
        self._share = share
        self._finders = [Finder(*side, share.frames) for side in zip(share.blocks, pictures, strict=True)]

    def read(self, index: int, frames: Pair[Frame]) -> Pair[Light | None]:
        number = self._share.first + index
        return Pair(
            *(finder.read(number, frame) for finder, frame in zip(self._finders, frames, strict=True))
        )

    def add(self, index: int, lights: Pair[Light | None]) -> None:
        for finder, light in zip(self._finders, lights, strict=True):
            finder.add(self._share.first + index, light)

    def finish(self, source: Source, watch: Watch, threads: int) -> Pair[Flashes]:
        if self._share.opening:
            runs, effect = self._share.opening
            for number, pending in enumerate(decode_runs(source, runs, watch, threads)):
                watch.check()
                frame, index = pending(), number - self._share.first
                self.add(index, self.read(index, Pair(effect.framed(frame), effect.apply(frame, number))))
        return Pair(*(finder.finish() for finder in self._finders))


def share_out(blocks: Pair[list[Block]], starts: list[int], clip: Clip, effect: Effect) -> list[FlashShare]:
    """`starts` are the segments' first frames."""
    shares, frames = [], len(clip)
    for first, last in pairwise([*starts, frames]):
        own = Pair(*(_beginning_in(side, first, last) for side in blocks))
        needed = max(map(reach, own))
        lacking = min(needed - frames, first)
        opening = (clip.runs(0, lacking), effect.part(0, lacking)) if lacking > 0 else None
        shares.append(
            FlashShare(blocks=own, first=first, last=min(needed, frames), frames=frames, opening=opening)
        )
    return shares


def _beginning_in(blocks: list[Block], first: int, last: int) -> list[Block]:
    start, stop = (bisect_left(blocks, frame, key=lambda block: block.places[0]) for frame in (first, last))
    return blocks[start:stop]
