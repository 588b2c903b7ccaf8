"""One cue on the footage. A layer outlasts the edits of other cues, with all that was planned for it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from qvideo.effect.effect import Effect
from qvideo.effect.renderer import Renderer
from qvideo.look.cues import Cue
from qvideo.look.look import CHANNELS
from qvideo.media.source import Source
from qvideo.motion.clock import Floats
from qvideo.motion.curves import curves_of, frames_in
from qvideo.motion.planning import PlannedCue, Planner
from qvideo.motion.timing import Timing

_MOST_PLANS = 4  # the number that a layer keeps, each for one size and one passage
_PASSAGE_FRAMES = 500


class CueLayer:
    """A cue with its curves. A long one is planned a passage at a time, so that a slider need not wait."""

    def __init__(self, cue: Cue, timing: Timing, planner: Planner, anchors: Floats | None) -> None:
        """Evaluate the cue, and raise any error that a render would raise about it."""
        self.look, self._count = cue.look, len(timing.clip)
        self.clock = timing.clock_for(cue)  # None if its spans hold no frame; so are its curves then
        self.curves = curves_of(cue.look, self.clock) if self.clock else None
        self.spans = self.curves.spans if self.curves else ()
        self._planner, self._anchors = planner, anchors
        self._effects: dict[object, tuple[Effect, ...]] = {}

    @cached_property
    def planned(self) -> PlannedCue | None:
        """The plan of all its frames."""
        return self._planner.plan(self.look, self.curves, 0) if self.curves else None

    @cached_property
    def clear(self) -> Floats:
        """The radius of its clear zone in each frame of the clip."""
        radii = np.zeros(self._count)
        if self.curves:
            radii[frames_in(self.spans)] = self.curves.extras.clear
        return radii

    def angles(self, *, as_planned: bool) -> Floats:
        """Return its angles in each frame of the clip: the schedules', or those that QT-Polar reads out."""
        angles = np.zeros((self._count, len(CHANNELS)))
        if values := self.planned.motion if as_planned and self.planned else self.curves:
            angles[frames_in(self.spans)] = values.angles
        return angles

    def covers(self, index: int) -> bool:
        return any(index in span for span in self.spans)

    def effects(self, source: Source, index: int) -> tuple[Effect, ...]:
        """Return the effects that draw it in the frame `index`, at the size of `source`."""
        if not (self.curves and self.covers(index)):
            return ()
        passage, known = self._passage(index), self._effects
        key = source.picture, source.window, passage
        if key not in known:
            part = self.curves.part(passage) if passage else None
            cues = filter(None, [self._planner.plan(self.look, part, 0) if part else self.planned])
            effects = Renderer.of(list(cues), source, self._anchors, sdr=True).effects
            self._effects = known = (known if len(known) < _MOST_PLANS else {}) | {key: effects}
        return known[key]

    def _passage(self, index: int) -> range | None:
        """Return the frames to plan together with the frame `index`, or None for all of the cue's.

        A shutter needs a frame's neighbours, which a loop has across its seam. A fit needs all frames.
        """
        look = self.look
        if sum(map(len, self.spans)) <= _PASSAGE_FRAMES or look.fit != "crop" or (look.loop and look.shutter):
            return None
        first = index - index % _PASSAGE_FRAMES
        return range(max(first - 1, 0), first + _PASSAGE_FRAMES + 1)
