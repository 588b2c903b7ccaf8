"""The colours of a GIF: one palette for the whole clip, so that none flickers.

A GIF, from lossless parts.
"""

from __future__ import annotations

import math
import os
import struct
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import OutputContainer
from numpy.typing import NDArray
from PIL import Image

from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes
from qvideo.kernel.dither import MOST_COLOURS, Dither
from qvideo.machine import cores
from qvideo.media.filters import chain_for
from qvideo.media.formatting import url
from qvideo.media.frame import EIGHT_BIT_PEAK, Picture
from qvideo.media.pixel_formats import planes_of
from qvideo.media.source import Source
from qvideo.media.timeline import Ints
from qvideo.media.write.parts import Parts
from qvideo.monitor import Monitor
from qvideo.threads import pipeline, workers_for

Colours = NDArray[np.uint8]  # a row of R, G and B for each

_SAMPLES = 1 << 16  # pixels, over the whole clip
_ROW = 256  # samples, when they are laid out as a picture
_ROUNDS = 8
_AT_ONCE = 4096  # samples whose distances are held together
_FLAT_SHARE = 0.005  # of the samples: so common a colour is a flat area's, which should show no grain
_LEAST_OPAQUE = 128


def is_clear(alpha: Plane) -> NDArray[np.bool_]:
    return np.asarray(alpha < _LEAST_OPAQUE)


class PaletteSampler:
    """It is shown every frame. It keeps some pixels of each, and every colour while they fit a palette."""

    def __init__(self, frames: int) -> None:
        self._each = math.ceil(_SAMPLES / frames)
        self._random = np.random.default_rng(0)
        self._samples: list[Colours] = []
        self._all: set[tuple[int, ...]] | None = set()

    def add(self, planes: Planes) -> None:
        """R, G, B and any alpha."""
        rgb = planes[:COLOUR_PLANES]
        if len(planes) > COLOUR_PLANES:
            shown = ~is_clear(planes[-1])
            rgb = [plane[shown][None] for plane in rgb]
        if not rgb[0].size:
            return
        places = tuple(self._random.integers(side, size=self._each) for side in rgb[0].shape)
        self._samples.append(np.column_stack([plane[places] for plane in rgb]))
        if self._all is not None:
            self._all = _with_colours_of(rgb, self._all)

    def palette(self) -> Colours:
        if self._all is not None:
            return np.array(sorted(self._all) or [(0, 0, 0)], np.uint8)
        samples = np.concatenate(self._samples)
        return _with_flat_colours(_refined(_median_cut(samples), samples), samples)


def _with_colours_of(rgb: Planes, known: set[tuple[int, ...]]) -> set[tuple[int, ...]] | None:
    """None if they are too many."""
    found = Image.fromarray(np.dstack(rgb)).getcolors(MOST_COLOURS)
    if found is None:
        return None
    together = known | {colour for _, colour in found if isinstance(colour, tuple)}
    return together if len(together) <= MOST_COLOURS else None


def _median_cut(samples: Colours) -> Colours:
    """FFmpeg's, which splits where the eye sees most difference. Its last colour stands for clear."""
    pixels = np.resize(samples, (math.ceil(len(samples) / _ROW), _ROW, COLOUR_PLANES))
    picture = av.VideoFrame.from_ndarray(pixels, format="rgb24")
    graph = chain_for(picture, [("palettegen", None)], threads=1)
    graph.vpush(picture)
    graph.vpush(None)
    return np.asarray(graph.vpull().to_ndarray(format="rgb24"), np.uint8).reshape(-1, COLOUR_PLANES)[:-1]


def _nearest(palette: NDArray[np.number], colours: Colours) -> NDArray[np.intp]:
    points = palette.astype(np.float32)
    halves = np.square(points).sum(axis=1) / 2
    batches = (colours[first : first + _AT_ONCE] for first in range(0, len(colours), _AT_ONCE))
    return np.concatenate([(halves - batch @ points.T).argmin(axis=1) for batch in batches])


def _refined(palette: Colours, samples: Colours) -> Colours:
    """Lloyd's method: each colour moves to the mean of the samples that are nearest to it."""
    means = palette.astype(np.float64)
    for _ in range(_ROUNDS):
        places = _nearest(means, samples)
        counts = np.bincount(places, minlength=len(means))
        sums = np.column_stack([np.bincount(places, channel, len(means)) for channel in samples.T])
        np.divide(sums, counts[:, None], out=means, where=counts[:, None] > 0)
    return np.rint(means).astype(np.uint8)


def _with_flat_colours(palette: Colours, samples: Colours) -> Colours:
    """Each takes the place of the nearest colour. Where two want one place, the commoner has it."""
    colours, counts = np.unique(samples, axis=0, return_counts=True)
    for number in sorted(np.flatnonzero(counts >= _FLAT_SHARE * len(samples)), key=counts.__getitem__):
        palette[_nearest(palette, colours[[number]])] = colours[number]
    return palette


_TICK_RATE = 100  # a GIF counts its delays in hundredths of a second
_TICK = Fraction(1, _TICK_RATE)
_SHORTEST_DELAY = 2  # browsers show a shorter one as 10
_LONGEST_DELAY = 65_535
_MOST_FPS = _TICK_RATE // _SHORTEST_DELAY
_NO_REPEATS, _ENDLESS_REPEATS, _MOST_REPEATS = -1, 0, 65_535
_CHOOSING_SHARE = 0.25  # of the work

_HEADER_BYTES, _HEADER_FLAGS, _IMAGE_BYTES = 13, 10, 9
_EXTENSION, _IMAGE, _CONTROL = b"!", b",", b"\xf9"
_HAS_PALETTE, _PALETTE_BITS = 0x80, 0x07
_CONTROL_FIELDS = struct.Struct("<BBHB")
_CLEAR_AFTERWARDS, _HAS_CLEAR_COLOUR = 0x08, 0x01
_CLEAR_COLOUR = MOST_COLOURS  # the place after them


def gif_notices(parts: Parts, source: Source) -> list[str]:
    notices = []
    if _is_too_fast(parts):
        notices.append(f"A GIF plays at most {_MOST_FPS} frames a second, so some are left out.")
    if source.picture.alpha and source.format != "gif":
        notices.append("A GIF has no partial alpha: each pixel becomes clear or opaque, whichever is nearer.")
    return notices


def _ticks(parts: Parts, step: int) -> Ints:
    """Each frame's start and the last one's end, in hundredths of a second, to the nearest `step`."""
    return step * np.rint((parts.ticks - parts.ticks[0]) * (_TICK_RATE / step / parts.rate)).astype(np.int64)


def _is_too_fast(parts: Parts) -> bool:
    return bool(np.diff(_ticks(parts, step=1)).min() < _SHORTEST_DELAY)


def make_gif(parts: Parts, picture: Picture, plays: int | None, output: Path, monitor: Monitor) -> None:
    """The parts are read twice: for the palette, and to draw with it. `monitor` counts each frame once."""
    count = len(parts.ticks) - 1
    choosing, drawing = monitor.split(count, _CHOOSING_SHARE)
    census = PaletteSampler(count)
    for frame in _frames(parts, choosing):
        census.add(planes_of(frame))
    starts, last_delay = _timing(parts)
    frames = _frames(parts, drawing)
    shown = (frame for number, frame in enumerate(frames) if number in starts)
    draw = _Drawer(census.palette())
    drawn = pipeline(shown, draw, lambda _, frame, _before: frame, workers_for(cores(), picture.pixels))
    options = {"loop": str(_repeats(plays)), "final_delay": str(last_delay)}
    with closing(frames), closing(drawn), av.open(url(output), "w", "gif", container_options=options) as file:
        stream = _add_stream(file, picture)
        for frame, start in zip(drawn, starts.values(), strict=True):
            frame.pts, frame.time_base = start, _TICK
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
    if picture.alpha:
        _clear_each_frame(output)


def _frames(parts: Parts, monitor: Monitor) -> Generator[av.VideoFrame, None, None]:
    for path in parts.files:
        with av.open(url(path), options={"skip_frame": "all"}) as part:
            part.streams.video[0].codec_context.thread_type = "AUTO"
            for frame in part.decode(video=0):
                monitor.check()
                yield frame
                monitor.advance(1)


def _timing(parts: Parts) -> tuple[dict[int, int], int]:
    """When each frame that is shown starts, by its number; and how long the last one lasts."""
    ticks = _ticks(parts, step=_SHORTEST_DELAY if _is_too_fast(parts) else 1)
    lasting = np.flatnonzero(np.diff(ticks)).tolist() or [0]
    starts = {number: int(ticks[number]) for number in lasting}
    return starts, int(np.clip(ticks[-1] - ticks[lasting[-1]], _SHORTEST_DELAY, _LONGEST_DELAY))


class _Drawer:
    """Makes a frame one of places in the palette. It may run on many threads at once."""

    def __init__(self, palette: Colours) -> None:
        self._first, self._dither = palette[0], Dither(palette)
        self._table = np.zeros((_CLEAR_COLOUR + 1, 1 + COLOUR_PLANES), np.uint8)  # alpha, R, G and B
        self._table[:_CLEAR_COLOUR, 0] = EIGHT_BIT_PEAK
        self._table[: len(palette), 1:] = palette

    def __call__(self, _number: int, frame: av.VideoFrame) -> av.VideoFrame:
        planes = planes_of(frame)
        if len(planes) > COLOUR_PLANES:
            clear = is_clear(planes.pop())
            # A clear pixel takes one of the palette's colours, and so passes on no error of its own.
            planes = [np.where(clear, level, plane) for level, plane in zip(self._first, planes, strict=True)]
            places = self._dither(planes)
            places[clear] = _CLEAR_COLOUR
        else:
            places = self._dither(planes)
        both: Any = places, self._table
        return av.VideoFrame.from_ndarray(both, format="pal8")


def _add_stream(file: OutputContainer, picture: Picture) -> av.VideoStream:
    stream = file.add_stream("gif")
    assert isinstance(stream, av.VideoStream)
    encoder = stream.codec_context
    encoder.width, encoder.height, encoder.pix_fmt = picture.width, picture.height, "pal8"
    stream.time_base = encoder.time_base = _TICK
    if picture.alpha:
        encoder.options = {"gifflags": "0"}  # whole frames, and not what changed
    return stream


def _repeats(plays: int | None) -> int:
    if plays == 1:
        return _NO_REPEATS
    return min(plays - 1, _MOST_REPEATS) if plays else _ENDLESS_REPEATS


def _clear_each_frame(path: Path) -> None:
    """FFmpeg leaves a wholly opaque frame standing, and it would show through the next one."""
    with path.open("r+b") as file:

        def skip_palette(flags: int) -> None:
            if flags & _HAS_PALETTE:
                file.seek(COLOUR_PLANES * 2 << (flags & _PALETTE_BITS), os.SEEK_CUR)

        skip_palette(file.read(_HEADER_BYTES)[_HEADER_FLAGS])
        while (mark := file.read(1)) in (_EXTENSION, _IMAGE):
            if mark == _IMAGE:
                skip_palette(file.read(_IMAGE_BYTES)[-1])
                file.read(1)  # the size of its codes
            elif file.read(1) == _CONTROL:
                start = file.tell()
                length, _, delay, _ = _CONTROL_FIELDS.unpack(file.read(_CONTROL_FIELDS.size))
                file.seek(start)
                file.write(
                    _CONTROL_FIELDS.pack(length, _CLEAR_AFTERWARDS | _HAS_CLEAR_COLOUR, delay, _CLEAR_COLOUR)
                )
                file.seek(start)
            while length := int.from_bytes(file.read(1)):
                file.seek(length, os.SEEK_CUR)
