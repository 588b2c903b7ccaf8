"""Finding where the cues flash together. It is done in the background on a proxy, as in `--flashes calm`."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field, replace

from qvideo.effect.effect import Effect
from qvideo.errors import QVideoError
from qvideo.media.frame import Frame
from qvideo.media.read.decode import Mispredicted, decode_runs
from qvideo.media.source import FOR_EVER
from qvideo.metrics.flashes.finder import FlashFinder, blocks_of
from qvideo.metrics.flashes.spans import FlashSpan, by_any_rule, join_flashes
from qvideo.render.proxy import Proxy
from qvideo.studio.scene import Footage, Scene
from qvideo.studio.throttle import Throttle

_KEPT_BYTES = 600_000_000  # the proxy's limit on disk; frames beyond it are decoded again for each look
_SETTLING_SECONDS = 0.4  # a look is checked once it has been unchanged for this long
_FRAMES_BETWEEN_UPDATES = 30


@dataclass(frozen=True, kw_only=True)
class FlashProgress:
    scene: Scene | None = None
    until: float = 0.0  # seconds of the clip
    is_done: bool = False
    spans: list[FlashSpan] = field(default_factory=list)
    fault: str = ""


class BackgroundFlashCheck:
    def __init__(self, footage: Footage, throttle: Throttle) -> None:
        self._footage, self._throttle = footage, throttle
        self._scene: Scene | None = None
        self._changed, self._is_closed = threading.Event(), False
        self._latest = FlashProgress()

    @property
    def checked(self) -> FlashProgress:
        """The progress on the current look. The findings for an earlier look do not count."""
        latest = self._latest
        return latest if latest.scene is self._scene else FlashProgress()

    def follow(self, scene: Scene) -> None:
        self._scene = scene
        self._changed.set()

    def close(self) -> None:
        self._is_closed = True
        self._changed.set()

    def run(self, read_again: Callable[[], None]) -> None:
        """Check each new look until closed. Call `read_again` if the clip's frames are not as predicted."""
        with tempfile.TemporaryFile() as file, self._throttle.as_background():
            rendered, proxy = None, None
            while scene := self._next_scene():
                if scene.awaited:  # another scene follows, once the sound is analysed
                    continue
                if not proxy or scene.rendered != rendered:
                    rendered, proxy = scene.rendered, Proxy(scene.rendered, file, sdr=True)
                try:
                    try:
                        self._check(scene, proxy)
                    except Mispredicted:
                        read_again()
                except (QVideoError, OSError) as error:
                    self._latest = FlashProgress(scene=scene, is_done=True, fault=str(error))

    def _next_scene(self) -> Scene | None:
        self._changed.wait()
        while not self._is_closed and self._changed.wait(_SETTLING_SECONDS):
            self._changed.clear()
        return None if self._is_closed else self._scene

    def _check(self, scene: Scene, proxy: Proxy) -> None:
        clip, effects = self._footage.clip, list[Effect]()
        for layer in scene.layers:
            self._throttle.check()
            if self._changed.is_set():
                return
            if layer.planned:
                effects += proxy.renderer([layer.planned], scene.anchors, layer.rough_fit).effects
        renderer = replace(proxy.renderer([], scene.anchors), effects=tuple(effects))
        blocks = blocks_of(clip.seconds, FOR_EVER if any(layer.look.loop for layer in scene.layers) else 1)
        finder = FlashFinder(blocks, renderer.output, len(clip))
        with closing(self._frames(scene, proxy)) as frames:
            for index, frame in enumerate(frames):
                self._throttle.check()
                if self._changed.is_set():
                    return
                finder.add(index, finder.read(index, renderer.draw(frame, index)))
                if not index % _FRAMES_BETWEEN_UPDATES:
                    spans = by_any_rule(join_flashes([finder.found], clip.seconds))
                    self._latest = FlashProgress(scene=scene, until=float(clip.seconds[index]), spans=spans)
        spans = by_any_rule(join_flashes([finder.finish()], clip.seconds))
        self._latest = FlashProgress(scene=scene, until=float(clip.seconds[-1]), is_done=True, spans=spans)

    def _frames(self, scene: Scene, proxy: Proxy) -> Generator[Frame, None, None]:
        """Yield the frames that the proxy holds, then decode the rest and add them to it."""
        clip = self._footage.clip
        yield from map(proxy.frame, range(proxy.count))
        if proxy.count == len(clip):
            return
        runs = clip.runs(proxy.count, len(clip))
        with closing(decode_runs(scene.rendered, runs, self._throttle)) as decoded:
            for lazy_frame in decoded:
                frame = proxy.shrink(lazy_frame())
                if proxy.count * proxy.frame_bytes < _KEPT_BYTES:
                    proxy.add(frame)
                yield frame
