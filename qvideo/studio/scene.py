"""A look on the footage, and its frames at any size. They come from the render's own effect."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from qvideo.effect.effect import Effect
from qvideo.media.frame import Frame
from qvideo.media.source import Source
from qvideo.motion.clock import Floats
from qvideo.motion.curves import curves_of
from qvideo.motion.geometry import Motion, motion_within
from qvideo.options.declared import Options
from qvideo.studio.footage import Footage

_MOST_EFFECTS = 4  # that are kept, each for a size and a passage
_PASSAGE_FRAMES = 500


@dataclass(frozen=True, kw_only=True)
class View:
    """How the page wants a frame shown."""

    side: int  # pixels
    split: float = 0.0  # the share of the width, from the left, that shows the source
    checks: bool = False  # what is clear shows a chequer, and not black


class Scene:
    """The motion of a long clip is found a passage at a time, so a slider need not wait for all of it."""

    def __init__(self, footage: Footage, options: Options) -> None:
        """Raises whatever a render of these options would raise about their look."""
        self.footage, self.options, self.look = footage, options, options.look
        self.clock = footage.clock_for(options)
        self._curves, self._whole = curves_of(self.look, self.clock), slice(0, len(footage.clip))
        self._effects: dict[object, Effect] = {}

    @cached_property
    def motion(self) -> Motion:
        return motion_within(self.options, self.clock, self._curves, self._whole)

    @property
    def angles(self) -> Floats:
        """The continuous readout gives the schedules' own."""
        return self._curves.angles if self.options.readout == "continuous" else self.motion.angles

    def effect(self, source: Source, index: int) -> Effect:
        """Of that frame alone, which is its frame 0."""
        frames, effects = self._passage(index), self._effects
        key = source.picture, source.window, frames.start
        if key not in effects:
            is_whole = frames == self._whole
            motion = (
                self.motion if is_whole else motion_within(self.options, self.clock, self._curves, frames)
            )
            effect = Effect.of(self.look, motion, source.picture, source.window, sdr=True)
            self._effects = effects = (effects if len(effects) < _MOST_EFFECTS else {}) | {key: effect}
        return effects[key].part(index - frames.start, index - frames.start + 1)

    def drawn(
        self, frame: Frame, index: int, source: Source, split: float, *, hurried: bool = False
    ) -> Frame:
        """`frame` is one of `source`."""
        effect = self.effect(source, index)
        frame, effect = effect.toned(frame), replace(effect, tone_map=None, is_hurried=hurried)
        plain = effect.framed(frame)
        if split >= 1:
            return plain
        made = effect.apply(frame, 0)
        return _side_by_side(plain, made, round(split * source.shown.width)) if split else made

    def _passage(self, index: int) -> slice:
        """A shutter needs a frame's neighbours, which a loop has across its seam. A fit needs all frames."""
        look, count = self.look, self._whole.stop
        if count <= _PASSAGE_FRAMES or look.fit != "crop" or (look.loop and look.shutter):
            return self._whole
        first = index - index % _PASSAGE_FRAMES
        return slice(max(first - 1, 0), min(first + _PASSAGE_FRAMES + 1, count))


def _side_by_side(left: Frame, right: Frame, column: int) -> Frame:
    joined = right.reshaped(lambda plane: plane.copy())
    for plane, old in zip([*joined.rgb, joined.alpha], [*left.rgb, left.alpha], strict=True):
        if plane is not None and old is not None:
            plane[:, :column] = old[:, :column]
    return Frame(joined.rgb, joined.depth, joined.alpha)
