"""The studio's pictures: the footage, the cues on it, and the forms in which a frame is sent to the page."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from PIL import Image

from qvideo import kernel
from qvideo.effect.renderer import Renderer
from qvideo.kernel.buffers import Plane
from qvideo.look.cues import Cue
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.media.read.clip import Clip
from qvideo.media.source import Source, at_most, at_size
from qvideo.monitor import Monitor
from qvideo.motion.clock import Floats
from qvideo.motion.paths import PathAlongClip, anchors_for
from qvideo.motion.planning import Planner
from qvideo.motion.timing import Timing
from qvideo.options.declared import Options
from qvideo.studio.frame_cache import FrameCache
from qvideo.studio.layer import CueLayer
from qvideo.studio.listening import Listener
from qvideo.studio.shot_search import ShotSearch

_TIME_DECIMALS = 4
# The page opens this far into the clip. A first frame is often black, and many looks do nothing there.
_OPENING_SHARE = 0.4
_SLOW_SECONDS = 0.15  # if the opening frame takes longer to reach, its keyframe is shown
_SQUARE = 12  # the side of the chequer's squares, in pixels
_DARK, _LIGHT = 44, 68  # the chequer's two levels
_JPEG_QUALITY = 88
_DIMMED = [level // 4 for level in range(256)] * 3  # the table that darkens what a crop leaves out


class Footage:
    """The clip that the studio was given, with its decoded frames and its clock."""

    def __init__(self, clip: Clip, options: Options, monitor: Monitor) -> None:
        """Take a clip at the source's own size."""
        self.clip, self.frames = clip, FrameCache(clip, monitor)
        self.shot_search = ShotSearch(clip, monitor)
        self.timing = Timing(clip, options, monitor, self.shot_search.hurry)
        self.clock = self.timing.clock
        self.listener = Listener(self.timing)

    @cached_property
    def opening_frame(self) -> int:
        """The frame that the page and its thumbnails show first."""
        place = int(len(self.clip) * _OPENING_SHARE)
        key = self.clip.key_before(place)
        return key if key and self.frames.seconds_to(place) > _SLOW_SECONDS else place

    def facts(self) -> dict[str, Any]:
        """Return what the page must know of the clip."""
        clip, source = self.clip, self.clip.source
        return {
            "times": clip.seconds.round(_TIME_DECIMALS).tolist(),
            "start": clip.start,
            "opening_frame": self.opening_frame,
            "size": source.picture.display_size,
            "has_alpha": source.picture.alpha,
            "notices": [*clip.timeline.missing, *source.notices],
        }


@dataclass(frozen=True, kw_only=True)
class View:
    """The way in which the page wants a frame shown."""

    side: int  # the longer one of the whole picture, in pixels
    split: float = 0.0  # the share of the width, from the left, that shows the source
    checks: bool = False  # transparent parts show a chequer in place of black


class Scene:
    """The cues on the footage, which can be drawn at any size."""

    def __init__(self, footage: Footage, options: Options, before: Scene | None = None) -> None:
        """Evaluate the cues that the scene `before` lacks. Raise any error that a render would raise."""
        self.footage, self.options, self.anchors = footage, options, anchors_for(options, footage.clock)
        self.rendered = at_size(footage.clip.source, options.size, draft=options.draft)
        self.selected = 0  # the layer whose guides and curves the page shows
        self.awaited: set[str] = set()  # the analyses of the sound for which silence stands in
        self._finished: dict[Cue, CueLayer] = {}  # the layers that await none
        known = before._finished if before and _placing(before.options) == _placing(options) else {}
        planner, self.layers = Planner(options, footage.timing), list[CueLayer]()
        for cue in options.cue_list:
            missing = footage.listener.missing(cue.look)
            timing = footage.listener.silent_timing if missing else footage.timing
            self.layers.append(known.get(cue) or CueLayer(cue, timing, planner, self.anchors, self.rendered))
            self.awaited |= missing
            if not missing:
                self._finished[cue] = self.layers[-1]
        if not any(layer.spans for layer in self.layers):
            raise footage.timing.no_frames_error(options)
        self._path = PathAlongClip(options.centre_path, footage.clock) if options.centre_path else None

    @property
    def layer(self) -> CueLayer:
        return self.layers[self.selected]

    @property
    def centres(self) -> Floats:
        """The selected cue's centre in each frame."""
        if self._path:
            return self._path.centres
        return np.broadcast_to(self.layer.look.centre, (len(self.footage.clip), 2))

    def renderer(self, source: Source, index: int) -> Renderer:
        """Return a renderer that can draw the frame `index` at the size of `source`."""
        effects = tuple(effect for layer in self.layers for effect in layer.effects(source, index))
        return replace(Renderer.of([], source, self.anchors, sdr=True), effects=effects)

    def at_side(self, side: int) -> Source:
        """Return the source with `side` pixels on its longer side, but no more than a render has."""
        shown, whole = (max(one.display_size) for one in (self.rendered.shown, self.rendered.picture))
        side = min(max(round(side * shown / whole), 1), shown)
        return at_most(self.footage.clip.source, self.options.size or side, side)

    def is_exact(self, source: Source, index: int) -> bool:
        return all(layer.is_exact(source, index) for layer in self.layers)

    def plan_exactly(self, source: Source, index: int, check: Callable[[], None]) -> None:
        """Replace the estimates with which the frame `index` would be drawn. On a long clip, this is slow."""
        for layer in self.layers:
            if not layer.is_exact(source, index):
                layer.plan_exactly(source, check)

    def draw(
        self, frame: Frame, index: int, source: Source, view: View, *, hurried: bool = False
    ) -> Image.Image:
        """Draw a frame of `source` for the page. Round a crop, it shows the rest of the source, darkened."""
        renderer = self.renderer(source, index)
        frame = renderer.tone_map(frame)
        left, top = renderer.window.margin(index).tolist()
        column = round(view.split * source.picture.width) - left
        drawn = plain = renderer.crop(frame, index)
        if column < source.shown.width:
            drawn = renderer.draw(frame, index, hurried=hurried)
            drawn = _side_by_side(plain, drawn, column) if column > 0 else drawn
        image = image_of(drawn, checks=view.checks)
        if not source.window:
            return image
        whole = image_of(frame, checks=view.checks).point(_DIMMED)
        whole.paste(image, (left, top))
        return whole


def _placing(options: Options) -> object:
    """Return the options, other than its cue, on which a layer depends."""
    return options.follow, options.anchor, options.size


def _side_by_side(left: Frame, right: Frame, column: int) -> Frame:
    joined = right.reshaped(lambda plane: plane.copy())
    for plane, old in zip([*joined.rgb, joined.alpha], [*left.rgb, left.alpha], strict=True):
        if plane is not None and old is not None:
            plane[:, :column] = old[:, :column]
    return Frame(joined.rgb, joined.depth, joined.alpha)


def jpeg_of(image: Image.Image) -> bytes:
    data = io.BytesIO()
    image.save(data, "JPEG", quality=_JPEG_QUALITY)
    return data.getvalue()


def image_of(frame: Frame, *, checks: bool) -> Image.Image:
    def in_bytes(plane: Plane) -> Plane:
        return kernel.rescale(plane, frame.peak, EIGHT_BIT_PEAK)

    planes = list(map(in_bytes, frame.rgb))
    if checks and frame.alpha is not None:
        clear = EIGHT_BIT_PEAK - in_bytes(frame.alpha)
        behind = (_chequer(clear.shape) * clear // EIGHT_BIT_PEAK).astype(np.uint8)
        planes = [np.minimum(plane, EIGHT_BIT_PEAK - behind) + behind for plane in planes]
    return Image.merge("RGB", [Image.fromarray(plane) for plane in planes])


@lru_cache(maxsize=2)
def _chequer(shape: tuple[int, int]) -> Plane:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return np.where((rows // _SQUARE + columns // _SQUARE) % 2, _LIGHT, _DARK).astype(np.uint16)
