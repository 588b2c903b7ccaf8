"""The clip that the studio was given, by one reading of it.

A look on the footage, and its frames at any size. They come from the render's own effect.

A frame in the forms that the page shows.
"""

from __future__ import annotations

import io
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from PIL import Image

from qvideo import kernel
from qvideo.effect.effect import Effect
from qvideo.kernel.buffers import Plane
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.media.read.clip import Clip
from qvideo.media.source import Source, at_most, at_size
from qvideo.monitor import Monitor
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.curves import curves_of
from qvideo.motion.geometry import Motion, motion_within
from qvideo.motion.timing import clock_of, spans_in
from qvideo.options.declared import Options
from qvideo.studio.frame_cache import FrameCache

_TIME_DECIMALS = 4
_OPENING_SHARE = 0.4  # of the clip: its first frame is often black, and many looks are at rest there
_SLOW_SECONDS = 0.15  # to reach a frame; its keyframe is then taken


class Footage:
    def __init__(self, clip: Clip, options: Options, monitor: Monitor) -> None:
        """`clip` has the source's own size."""
        self.clip, self.frames = clip, FrameCache(clip, monitor)
        self.clock = clock_of(clip, replace(options, between=None), monitor)
        self.rendered = at_size(clip.source, options.size, draft=options.draft)
        self._size = options.size

    def clock_for(self, options: Options) -> Clock:
        """All of them share what has been heard of the sound."""
        return (
            replace(self.clock, spans=spans_in(self.clip, options.between)) if options.between else self.clock
        )

    def at_side(self, side: int) -> Source:
        """With so many pixels on the longer side that is shown, or as many as a render has."""
        side = min(side, max(self.rendered.shown.display_size))
        return at_size(self.clip.source, at_most(self._size or side, side))

    @cached_property
    def opening_frame(self) -> int:
        """The one that the page and its thumbnails show first."""
        place = int(len(self.clip) * _OPENING_SHARE)
        key = self.clip.key_before(place)
        return key if key and self.frames.seconds_to(place) > _SLOW_SECONDS else place

    def facts(self) -> dict[str, Any]:
        """What the page must know of it."""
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


_SQUARE = 12  # pixels, of the chequer
_DARK, _LIGHT = 44, 68  # its levels
_JPEG_QUALITY = 88


def exact_pixels(frame: Frame, *, checks: bool) -> bytes:
    """R, G, B and an opaque A, row by row. A browser takes far longer over any lossless file."""
    return _image(frame, checks=checks).convert("RGBA").tobytes()


def small_file(frame: Frame, *, checks: bool) -> bytes:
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
