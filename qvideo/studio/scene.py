"""The studio's pictures: the footage, the cues on it, and the forms in which a frame is sent to the page."""

from __future__ import annotations

import io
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
from qvideo.studio.shot_search import ShotSearch

_TIME_DECIMALS = 4
# The page opens this far into the clip. A first frame is often black, and many looks do nothing there.
_OPENING_SHARE = 0.4
_SLOW_SECONDS = 0.15  # if the opening frame takes longer to reach, its keyframe is shown
_SQUARE = 12  # the side of the chequer's squares, in pixels
_DARK, _LIGHT = 44, 68  # the chequer's two levels
_JPEG_QUALITY = 88


class Footage:
    """The clip that the studio was given, with its decoded frames and its clock."""

    def __init__(self, clip: Clip, options: Options, monitor: Monitor) -> None:
        """Take a clip at the source's own size."""
        self.clip, self.frames = clip, FrameCache(clip, monitor)
        self.shot_search = ShotSearch(clip, monitor)
        self.timing = Timing(clip, options, monitor, self.shot_search.hurry)
        self.clock = self.timing.clock
        self.rendered = at_size(clip.source, options.size, draft=options.draft)
        self._size = options.size

    def at_side(self, side: int) -> Source:
        """Return the source with `side` pixels on its longer side, but no more than a render has."""
        side = min(side, max(self.rendered.shown.display_size))
        return at_most(self.clip.source, self._size or side, side)

    @cached_property
    def opening_frame(self) -> int:
        """The frame that the page and its thumbnails show first."""
        place = int(len(self.clip) * _OPENING_SHARE)
        key = self.clip.key_before(place)
        return key if key and self.frames.seconds_to(place) > _SLOW_SECONDS else place

    def facts(self) -> dict[str, Any]:
        """Return what the page must know of the clip."""
        clip, source = self.clip, self.rendered
        return {
            "times": clip.seconds.round(_TIME_DECIMALS).tolist(),
            "start": clip.start,
            "opening_frame": self.opening_frame,
            "size": source.shown.display_size,
            "whole_size": source.picture.display_size,
            "has_alpha": source.picture.alpha,
            "notices": [*clip.timeline.missing, *source.notices],
        }


@dataclass(frozen=True, kw_only=True)
class View:
    """The way in which the page wants a frame shown."""

    side: int  # pixels
    split: float = 0.0  # the share of the width, from the left, that shows the source
    checks: bool = False  # transparent parts show a chequer in place of black


class Scene:
    """The cues on the footage, which can be drawn at any size."""

    def __init__(self, footage: Footage, options: Options, before: Scene | None = None) -> None:
        """Evaluate the cues that the scene `before` lacks. Raise any error that a render would raise."""
        self.footage, self.options, self.anchors = footage, options, anchors_for(options, footage.clock)
        self.selected = 0  # the layer whose guides and curves the page shows
        known: dict[Cue, CueLayer] = {}
        if before and (before.options.follow, before.options.anchor) == (options.follow, options.anchor):
            known = dict(zip(before.options.cue_list, before.layers, strict=True))
        planner = Planner(options, footage.timing)
        self.layers: list[CueLayer] = [
            known.get(cue) or CueLayer(cue, footage.timing, planner, self.anchors) for cue in options.cue_list
        ]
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

    def draw(self, frame: Frame, index: int, source: Source, split: float, *, hurried: bool = False) -> Frame:
        """Draw a frame of `source`. Left of `split`, a fraction of the width, it shows no look."""
        renderer = self.renderer(source, index)
        frame = renderer.tone_map(frame)
        plain = renderer.crop(frame, index)
        if split >= 1:
            return plain
        drawn = renderer.draw(frame, index, hurried=hurried)
        return _side_by_side(plain, drawn, round(split * source.shown.width)) if split else drawn


def _side_by_side(left: Frame, right: Frame, column: int) -> Frame:
    joined = right.reshaped(lambda plane: plane.copy())
    for plane, old in zip([*joined.rgb, joined.alpha], [*left.rgb, left.alpha], strict=True):
        if plane is not None and old is not None:
            plane[:, :column] = old[:, :column]
    return Frame(joined.rgb, joined.depth, joined.alpha)


def rgba_of(frame: Frame, *, checks: bool) -> bytes:
    """Return the exact pixels as opaque RGBA, row by row. A browser is far slower with a lossless file."""
    return _image(frame, checks=checks).convert("RGBA").tobytes()


def jpeg_of(frame: Frame, *, checks: bool) -> bytes:
    data = io.BytesIO()
    _image(frame, checks=checks).save(data, "JPEG", quality=_JPEG_QUALITY)
    return data.getvalue()


def _image(frame: Frame, *, checks: bool) -> Image.Image:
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
