"""Drawing a paused frame. While the artist is waiting it may be rough, and the exact one follows."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

from qvideo.media.source import Source
from qvideo.studio.scene import Footage, Scene, View
from qvideo.studio.throttle import Throttle

_DRAGGING_SECONDS = 0.02  # during a drag, a frame that takes longer to draw is drawn smaller
_SMALLEST_SIDE = 240


@dataclass(frozen=True, kw_only=True)
class PausedFrame:
    source: Source  # at the size that was drawn
    rgba: bytes  # opaque, row by row; a browser is far slower with a lossless file
    is_exact: bool


class Superseded(Exception):
    """A look that was changed while it was being planned."""


class PausedFrames:
    def __init__(self, footage: Footage, throttle: Throttle) -> None:
        self._footage, self._throttle = footage, throttle
        self._seconds = 0.0  # that the latest frame of full size took

    def exact(self, scene: Scene, index: int, view: View, is_current: Callable[[], bool]) -> PausedFrame:
        """Draw the frame that a render gives. Raise Superseded if the scene stops being the current one."""

        def check() -> None:
            self._throttle.check()
            if not is_current():
                raise Superseded

        with self._throttle.as_awaited():
            scene.plan_exactly(scene.at_side(view.side), index, check)
        return self.quick(scene, index, view, is_dragging=False)

    def quick(self, scene: Scene, index: int, view: View, *, is_dragging: bool) -> PausedFrame:
        """Draw a frame without waiting for a long plan. During a drag, a heavy look is drawn smaller too."""
        side, seconds = view.side, self._seconds
        while is_dragging and seconds > _DRAGGING_SECONDS and side // 2 >= _SMALLEST_SIDE:
            side, seconds = side // 2, seconds / 4
        source = scene.at_side(side)
        is_full_size = source == scene.at_side(view.side)
        is_exact = is_full_size and scene.is_exact(source, index)
        frame = self._footage.frames.frame(index, source)
        began = time.perf_counter()
        rgba = scene.draw(frame, index, source, view, hurried=not is_full_size).convert("RGBA").tobytes()
        if is_full_size:
            self._seconds = time.perf_counter() - began
        return PausedFrame(source=source, rgba=rgba, is_exact=is_exact)
