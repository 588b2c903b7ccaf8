"""One cue on the footage. A layer outlasts the edits of other cues, with all that was planned for it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from qvideo.effect.effect import Effect
from qvideo.effect.fit import FindFit, fitting_zooms
from qvideo.effect.poses import Screen, poses_of
from qvideo.effect.renderer import Renderer
from qvideo.effect.window import Window
from qvideo.look.cues import Cue
from qvideo.look.look import CHANNELS
from qvideo.media.source import Source
from qvideo.media.timeline import Ints
from qvideo.motion.clock import Floats
from qvideo.motion.curves import Curves, curves_of, frames_in
from qvideo.motion.planning import PlannedCue, Planner
from qvideo.motion.timing import Timing

_MOST_PLANS = 4  # the number that a layer keeps, each for one size and one passage
_PASSAGE_FRAMES = 500
# How many frames a fit is estimated from. With a twist or a clear zone, each takes far longer.
_SAMPLED_FRAMES, _SAMPLED_BENT_FRAMES = 500, 12
_GOLDEN_SHARE = (5**0.5 - 1) / 2  # frames this far apart in a cue do not all land on its beats


class CueLayer:
    """A cue with its curves. It is planned a passage at a time, so that a slider need not wait.

    Two things need all of a cue's frames: the zoom of its fit, and the shutter at the seam of a loop. They
    are only estimated, until `plan_exactly` has run.
    """

    def __init__(
        self, cue: Cue, timing: Timing, planner: Planner, anchors: Floats | None, rendered: Source
    ) -> None:
        """Evaluate the cue, and raise any error that a render would raise about it."""
        self.look, self._count = cue.look, len(timing.clip)
        self.clock = timing.clock_for(cue)  # None if its spans hold no frame; so are its curves then
        self.curves = curves_of(cue.look, self.clock) if self.clock else None
        self.spans = self.curves.spans if self.curves else ()
        self._planner, self._anchors, self._rendered = planner, anchors, rendered
        self._effects: dict[object, tuple[Effect, ...]] = {}
        self._exact: dict[object, tuple[Effect, ...]] = {}  # for one size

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

    @cached_property
    def rough_fit(self) -> FindFit:
        """A quick estimate of the fit, from some of the cue's frames."""
        if not self.curves or self.look.fit == "crop":
            return fitting_zooms
        sample = self._planner.plan(self.look, _sample_of(self.curves), 0)
        window = Window.of(self._rendered, self._anchors)
        screen = Screen.of(self.look, self._rendered.picture, window.size)
        margins, poses = window.margins(sample.motion.frames), poses_of(sample.motion)
        zoom = max(fitting_zooms(sample, screen, margins, poses, None), key=abs)
        return lambda cue, *_: zoom * cue.motion.presence

    def angles(self, *, as_planned: bool) -> Floats:
        """Return its angles in each frame of the clip: the schedules', or those that QT-Polar reads out."""
        angles = np.zeros((self._count, len(CHANNELS)))
        if values := self.planned.motion if as_planned and self.planned else self.curves:
            angles[frames_in(self.spans)] = values.angles
        return angles

    def covers(self, index: int) -> bool:
        return any(index in span for span in self.spans)

    def is_exact(self, source: Source, index: int) -> bool:
        """Tell whether `effects` draws the frame `index` just as a render of that size would."""
        look = self.look
        needs_all_frames = look.fit != "crop" or (look.loop and look.shutter)
        return not (needs_all_frames and self.covers(index)) or _size_of(source) in self._exact

    def plan_exactly(self, source: Source, check: Callable[[], None]) -> None:
        """Plan all its frames for one size. `check` is called meanwhile, and may raise to cancel that."""
        cues, find_fit = list(filter(None, [self.planned])), partial(fitting_zooms, check=check)
        renderer = Renderer.of(cues, source, self._anchors, sdr=True, find_fit=find_fit)
        self._exact = {_size_of(source): renderer.effects}

    def plan_passage(self, index: int) -> list[PlannedCue]:
        """Plan the passage that holds the frame `index`, and a frame on each side for the shutter."""
        first = index - index % _PASSAGE_FRAMES
        part = self.curves and self.curves.part(range(max(first - 1, 0), first + _PASSAGE_FRAMES + 1))
        return [self._planner.plan(self.look, part, 0)] if part else []

    def effects(self, source: Source, index: int) -> tuple[Effect, ...]:
        """Return the effects that draw it in the frame `index`, at the size of `source`."""
        if not self.covers(index):
            return ()
        if exact := self._exact.get(_size_of(source)):
            return exact
        key, known = (_size_of(source), index // _PASSAGE_FRAMES), self._effects
        if key not in known:
            cues = self.plan_passage(index)
            effects = Renderer.of(cues, source, self._anchors, sdr=True, find_fit=self.rough_fit).effects
            self._effects = known = (known if len(known) < _MOST_PLANS else {}) | {key: effects}
        return known[key]


def _size_of(source: Source) -> object:
    return source.picture, source.window


def _sample_of(curves: Curves) -> Curves:
    """Return the curves in frames from all along them, and in those where any curve is at an extreme."""
    count, is_bent = len(curves.angles), curves.extras.twist.any() or curves.extras.clear.any()
    shares = np.arange(_SAMPLED_BENT_FRAMES if is_bent else _SAMPLED_FRAMES) * _GOLDEN_SHARE % 1
    chosen: list[Ints] = [(shares * count).astype(np.int64)]
    for array in curves.arrays:
        chosen += [array.argmin(axis=0).ravel(), array.argmax(axis=0).ravel()]
    rows = np.unique(np.concatenate(chosen))
    spans = (range(frame, frame + 1) for frame in frames_in(curves.spans)[rows].tolist())
    return Curves.of_arrays(spans, (array[rows] for array in curves.arrays))
