"""A look on the footage, and its frames at any size. They come from the render's own effect."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qvideo.effect.effect import Effect
from qvideo.media.frame import Frame
from qvideo.media.source import Source
from qvideo.motion.geometry import motion_for
from qvideo.options.declared import Options
from qvideo.studio.footage import Footage

_MOST_EFFECTS = 4  # that are kept, each for a size


@dataclass(frozen=True, kw_only=True)
class View:
    """How the page wants a frame shown."""

    side: int  # pixels
    split: float = 0.0  # the share of the width, from the left, that shows the source
    checks: bool = False  # what is clear shows a chequer, and not black


class Scene:
    def __init__(self, footage: Footage, options: Options) -> None:
        """Raises whatever a render of these options would raise about their look."""
        self.footage, self.options, self.look = footage, options, options.look
        self.clock = footage.clock_for(options)
        self.motion = motion_for(options, self.clock)
        self._effects: dict[object, Effect] = {}

    def effect(self, source: Source) -> Effect:
        size, effects = (source.picture, source.window), self._effects
        if size not in effects:
            effect = Effect.of(self.look, self.motion, source.picture, source.window, sdr=True)
            effects = (effects if len(effects) < _MOST_EFFECTS else {}) | {size: effect}
            self._effects = effects
        return effects[size]

    def drawn(
        self, frame: Frame, index: int, source: Source, split: float, *, hurried: bool = False
    ) -> Frame:
        """`frame` is one of `source`."""
        effect = self.effect(source)
        frame, effect = effect.toned(frame), replace(effect, tone_map=None, is_hurried=hurried)
        plain = effect.framed(frame)
        if split >= 1:
            return plain
        made = effect.apply(frame, index)
        return _side_by_side(plain, made, round(split * source.shown.width)) if split else made


def _side_by_side(left: Frame, right: Frame, column: int) -> Frame:
    joined = right.reshaped(lambda plane: plane.copy())
    for plane, old in zip([*joined.rgb, joined.alpha], [*left.rgb, left.alpha], strict=True):
        if plane is not None and old is not None:
            plane[:, :column] = old[:, :column]
    return Frame(joined.rgb, joined.depth, joined.alpha)
