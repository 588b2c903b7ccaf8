"""Checking cues for flashes on a clip's proxy, in all of its seconds or only in some."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from qvideo.media.timeline import Ints
from qvideo.metrics.flashes.finder import Block, FlashFinder, blocks_of
from qvideo.metrics.flashes.spans import Flashes, FlashSpan, added_flashes, join_flashes
from qvideo.monitor import Monitor
from qvideo.motion.planning import PlannedCue
from qvideo.render.plan import Plan
from qvideo.render.proxy import Proxy

_ROUNDING = 0.001  # seconds, as in a flash's times
_FRAMES_BETWEEN_CHECKS = 10  # so that a trial that has failed can stop early


class Trials:
    """Flash checks on a proxy. Each takes some `blocks`, and the share of an `area` that may flash."""

    def __init__(self, proxy: Proxy, plan: Plan, monitor: Monitor) -> None:
        self._proxy, self._monitor = proxy, monitor
        self._seconds, self._anchors = plan.parts.seconds, plan.renderer.window.anchors
        self.blocks = blocks_of(self._seconds, plan.plays)

    def blocks_with(self, cue: PlannedCue) -> list[Block]:
        is_shown = np.zeros(self._proxy.count, np.bool_)
        is_shown[cue.motion.frames] = True
        return [block for block in self.blocks if is_shown.take(block.places, mode="wrap").any()]

    def blocks_during(self, flash: FlashSpan) -> list[Block]:
        """Return the blocks that hold the moment at which a flash begins."""
        start, _ = flash
        return [block for block in self.blocks if block.seconds[0] <= start + _ROUNDING <= block.seconds[-1]]

    def cues_in(self, blocks: list[Block], cues: Sequence[PlannedCue]) -> list[PlannedCue]:
        is_checked = np.zeros(self._proxy.count, np.bool_)
        is_checked[self._frames_of(blocks)] = True
        return [cue for cue in cues if is_checked[cue.motion.frames].any()]

    def flashes(self, cues: Sequence[PlannedCue], blocks: list[Block], area: float) -> Flashes:
        *_, found = self._flashes_so_far(cues, blocks, area)
        return found

    def passes(
        self, cues: Sequence[PlannedCue], blocks: list[Block], area: float, allowed: Flashes | None
    ) -> bool:
        return not any(added_flashes(allowed, found) for found in self._flashes_so_far(cues, blocks, area))

    def _frames_of(self, blocks: list[Block]) -> Ints:
        """Return the frames that the blocks need. One through a loop's seam needs the clip's first frames."""
        places = np.concatenate([np.zeros(0, np.int64), *(block.places for block in blocks)])
        replayed = np.arange(min(places.max(initial=0) + 1 - self._proxy.count, self._proxy.count))
        return np.union1d(places[places < self._proxy.count], replayed)

    def _flashes_so_far(
        self, cues: Sequence[PlannedCue], blocks: list[Block], area: float
    ) -> Iterator[Flashes]:
        """Yield the flashes found so far every few frames, and last those of all the blocks."""
        renderer = self._proxy.renderer(cues, self._anchors)
        finder = FlashFinder(blocks, renderer.output, self._proxy.count, most_area=area)
        for number in self._frames_of(blocks).tolist():
            self._monitor.check()
            finder.add(number, finder.read(number, renderer.draw(self._proxy.frame(number), number)))
            if not number % _FRAMES_BETWEEN_CHECKS:
                yield join_flashes([finder.found], self._seconds)
        yield join_flashes([finder.finish()], self._seconds)
