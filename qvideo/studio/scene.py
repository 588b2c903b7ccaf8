"""The studio's pictures: the footage, a look on it, and the forms in which a frame is sent to the page."""

from __future__ import annotations

import io
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from PIL import Image

from qvideo import kernel
from qvideo.effect.renderer import Renderer
from qvideo.kernel.buffers import Plane
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.media.read.clip import Clip
from qvideo.media.source import Source, at_most, at_size
from qvideo.monitor import Monitor
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.curves import curves_of
from qvideo.motion.paths import PathAlongClip, anchors_for
from qvideo.motion.planning import PlannedCue, Planner
from qvideo.motion.timing import Timing
from qvideo.options.declared import Options
from qvideo.studio.frame_cache import FrameCache

_TIME_DECIMALS = 4
# The page opens this far into the clip. A first frame is often black, and many looks do nothing there.
_OPENING_SHARE = 0.4
_SLOW_SECONDS = 0.15  # if the opening frame takes longer to reach, its keyframe is shown
_MOST_RENDERERS = 4  # the number that a scene keeps, each for one size and one passage
_PASSAGE_FRAMES = 500
_SQUARE = 12  # the side of the chequer's squares, in pixels
_DARK, _LIGHT = 44, 68  # the chequer's two levels
_JPEG_QUALITY = 88


class Footage:
    """The clip that the studio was given, with its decoded frames and its clock."""

    def __init__(self, clip: Clip, options: Options, monitor: Monitor) -> None:
        """Take a clip at the source's own size."""
        self.clip, self.frames = clip, FrameCache(clip, monitor)
        self.timing = Timing(clip, options, monitor)
        self.clock = self.timing.clock
        self.rendered = at_size(clip.source, options.size, draft=options.draft)
        self._size = options.size

    def clock_for(self, options: Options) -> Clock:
        """Return the clock for these options' spans. All such clocks share one analysis of the sound."""
        if not (clock := self.timing.clock_for(options.cue_list[0])):
            raise self.timing.no_frames_error(options)
        return clock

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
    """A look on the footage, which can be drawn at any size.

    A long clip is planned a passage at a time, so that a slider need not wait for all of it.
    """

    def __init__(self, footage: Footage, options: Options) -> None:
        """Read the look, and raise any error that a render would raise about it."""
        self.footage, self.options, self.look = footage, options, options.look
        self.clock = footage.clock_for(options)
        self.curves, self._whole = curves_of(self.look, self.clock), slice(0, len(footage.clip))
        self.anchors, self.centres = (
            anchors_for(options, self.clock),
            np.broadcast_to(self.look.centre, (len(footage.clip), 2)),
        )
        if options.centre_path:
            self.centres = PathAlongClip(options.centre_path, self.clock).centres
        self._planner = Planner(options, footage.timing)
        self._renderers: dict[object, Renderer] = {}

    @cached_property
    def cues(self) -> list[PlannedCue]:
        """The cues of the whole clip."""
        return [self._planner.plan(self.look, self.curves, 0)]

    @property
    def angles(self) -> Floats:
        """Each frame's angles. A continuous readout equals the schedules, so it needs no QT-Polar."""
        return self.curves.angles if self.options.readout == "continuous" else self.cues[0].motion.angles

    def renderer(self, source: Source, index: int) -> Renderer:
        """Return a renderer that can draw the frame `index` at the size of `source`."""
        frames, renderers = self._passage(index), self._renderers
        key = source.picture, source.window, frames.start
        if key not in renderers:
            is_whole = frames == self._whole
            part = self.curves.part(range(frames.start, frames.stop))
            cues = self.cues if is_whole else [self._planner.plan(self.look, one, 0) for one in [part] if one]
            kept = renderers if len(renderers) < _MOST_RENDERERS else {}
            self._renderers = renderers = kept | {key: Renderer.of(cues, source, self.anchors, sdr=True)}
        return renderers[key]

    def draw(self, frame: Frame, index: int, source: Source, split: float, *, hurried: bool = False) -> Frame:
        """Draw a frame of `source`. Left of `split`, a fraction of the width, it shows no look."""
        renderer = self.renderer(source, index)
        frame = renderer.tone_map(frame)
        plain = renderer.crop(frame, index)
        if split >= 1:
            return plain
        drawn = renderer.draw(frame, index, hurried=hurried)
        return _side_by_side(plain, drawn, round(split * source.shown.width)) if split else drawn

    def _passage(self, index: int) -> slice:
        """Return the frames to plan together with the frame `index`.

        A shutter needs a frame's neighbours, which a loop has across its seam. A fit needs all frames.
        """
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
