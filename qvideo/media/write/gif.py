"""Making a GIF from lossless parts, with one palette for the whole clip so that no colour flickers."""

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
from qvideo.machine import cores, workers_for
from qvideo.media.filters import build_graph
from qvideo.media.formatting import url
from qvideo.media.frame import EIGHT_BIT_PEAK, Picture
from qvideo.media.pixel_formats import planes_of
from qvideo.media.source import Source
from qvideo.media.timeline import Ints
from qvideo.media.write.parts import Parts
from qvideo.monitor import Monitor
from qvideo.threads import pipeline

_Colours = NDArray[np.uint8]  # one row of R, G and B for each colour

_SAMPLES = 1 << 16  # pixels, over the whole clip
_ROW = 256  # samples per row, when they are laid out as a picture
_LLOYD_ROUNDS = 8
_BATCH = 4096  # samples whose distances are computed at once
_FLAT_SHARE = 0.005  # a colour with this share of the samples is a flat area, which must show no grain
_MIN_OPAQUE_ALPHA = 128

_TICK_RATE = 100  # a GIF counts its delays in hundredths of a second
_TICK = Fraction(1, _TICK_RATE)
_SHORTEST_DELAY = 2  # browsers show a shorter one as 10
_LONGEST_DELAY = 65_535
_MAX_FPS = _TICK_RATE // _SHORTEST_DELAY
_NO_REPEATS, _ENDLESS_REPEATS, _MAX_REPEATS = -1, 0, 65_535
_PALETTE_SHARE = 0.25  # the palette's share of the work

# The structure of a GIF file.
_HEADER_BYTES, _HEADER_FLAGS, _IMAGE_BYTES = 13, 10, 9
_EXTENSION, _IMAGE, _CONTROL = b"!", b",", b"\xf9"
_HAS_PALETTE, _PALETTE_BITS = 0x80, 0x07
_CONTROL_FIELDS = struct.Struct("<BBHB")
_CLEAR_AFTERWARDS, _HAS_CLEAR_COLOUR = 0x08, 0x01
_CLEAR_COLOUR = MOST_COLOURS  # the index after the last colour


def make_gif(parts: Parts, picture: Picture, plays: int | None, output: Path, monitor: Monitor) -> None:
    """Write the parts as a GIF.

    They are read twice: to choose the palette, and to dither with it. `monitor` counts each frame once.
    """
    count = len(parts.ticks) - 1
    palette_monitor, dither_monitor = monitor.split(count, _PALETTE_SHARE)
    sampler = PaletteSampler(count)
    for frame in _read_parts(parts, palette_monitor):
        sampler.add(planes_of(frame))
    starts, last_delay = _timing(parts)
    frames = _read_parts(parts, dither_monitor)
    shown = (frame for number, frame in enumerate(frames) if number in starts)
    quantise = _Quantiser(sampler.palette())
    indexed = pipeline(shown, quantise, lambda _, frame, _before: frame, workers_for(cores(), picture.pixels))
    options = {"loop": str(_loop_count(plays)), "final_delay": str(last_delay)}
    with (
        closing(frames),
        closing(indexed),
        av.open(url(output), "w", "gif", container_options=options) as file,
    ):
        stream = _add_stream(file, picture)
        for frame, start in zip(indexed, starts.values(), strict=True):
            frame.pts, frame.time_base = start, _TICK
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
    if picture.alpha:
        _clear_each_frame(output)


def gif_notices(parts: Parts, source: Source) -> list[str]:
    notices = []
    if _is_too_fast(parts):
        notices.append(f"A GIF plays at most {_MAX_FPS} frames a second, so some are left out.")
    if source.picture.alpha and source.format != "gif":
        notices.append("A GIF has no partial alpha: each pixel becomes clear or opaque, whichever is nearer.")
    return notices


def _read_parts(parts: Parts, monitor: Monitor) -> Generator[av.VideoFrame, None, None]:
    for path in parts.files:
        with av.open(url(path), options={"skip_frame": "all"}) as part:
            part.streams.video[0].codec_context.thread_type = "AUTO"
            for frame in part.decode(video=0):
                monitor.check()
                yield frame
                monitor.advance(1)


def _timing(parts: Parts) -> tuple[dict[int, int], int]:
    """Return the start tick of each frame that is shown, by its number, and the last frame's delay."""
    ticks = _ticks(parts, step=_SHORTEST_DELAY if _is_too_fast(parts) else 1)
    lasting = np.flatnonzero(np.diff(ticks)).tolist() or [0]
    starts = {number: int(ticks[number]) for number in lasting}
    return starts, int(np.clip(ticks[-1] - ticks[lasting[-1]], _SHORTEST_DELAY, _LONGEST_DELAY))


def _ticks(parts: Parts, step: int) -> Ints:
    """Return each frame's start and the last one's end, in hundredths of a second, to the nearest `step`."""
    return step * np.rint((parts.ticks - parts.ticks[0]) * (_TICK_RATE / step / parts.rate)).astype(np.int64)


def _is_too_fast(parts: Parts) -> bool:
    return bool(np.diff(_ticks(parts, step=1)).min() < _SHORTEST_DELAY)


def _add_stream(file: OutputContainer, picture: Picture) -> av.VideoStream:
    stream = file.add_stream("gif")
    assert isinstance(stream, av.VideoStream)
    encoder = stream.codec_context
    encoder.width, encoder.height, encoder.pix_fmt = picture.width, picture.height, "pal8"
    stream.time_base = encoder.time_base = _TICK
    if picture.alpha:
        encoder.options = {"gifflags": "0"}  # whole frames, and not what changed
    return stream


def _loop_count(plays: int | None) -> int:
    if plays == 1:
        return _NO_REPEATS
    return min(plays - 1, _MAX_REPEATS) if plays else _ENDLESS_REPEATS


def _clear_each_frame(path: Path) -> None:
    """Patch the file so that each frame is cleared before the next is drawn.

    FFmpeg leaves a wholly opaque frame standing, and it would show through the next one.
    """
    with path.open("r+b") as file:

        def skip_palette(flags: int) -> None:
            if flags & _HAS_PALETTE:
                file.seek(COLOUR_PLANES * 2 << (flags & _PALETTE_BITS), os.SEEK_CUR)

        skip_palette(file.read(_HEADER_BYTES)[_HEADER_FLAGS])
        while (block_kind := file.read(1)) in (_EXTENSION, _IMAGE):
            if block_kind == _IMAGE:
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


class PaletteSampler:
    """A collector that is given every frame, and then chooses the palette.

    It keeps some random pixels of each frame. It also keeps every distinct colour, for as long as they all
    fit in a palette.
    """

    def __init__(self, frames: int) -> None:
        self._samples_per_frame = math.ceil(_SAMPLES / frames)
        self._random = np.random.default_rng(0)
        self._samples: list[_Colours] = []
        self._distinct: set[tuple[int, ...]] | None = set()

    def add(self, planes: Planes) -> None:
        """Sample one frame, given as R, G, B and any alpha."""
        rgb = planes[:COLOUR_PLANES]
        if len(planes) > COLOUR_PLANES:
            shown = ~_is_clear(planes[-1])
            rgb = [plane[shown][None] for plane in rgb]
        if not rgb[0].size:
            return
        positions = tuple(self._random.integers(side, size=self._samples_per_frame) for side in rgb[0].shape)
        self._samples.append(np.column_stack([plane[positions] for plane in rgb]))
        if self._distinct is not None:
            self._distinct = _with_colours_of(rgb, self._distinct)

    def palette(self) -> _Colours:
        if self._distinct is not None:
            return np.array(sorted(self._distinct) or [(0, 0, 0)], np.uint8)
        samples = np.concatenate(self._samples)
        return _with_flat_colours(_refine(_median_cut(samples), samples), samples)


def _with_colours_of(rgb: Planes, known: set[tuple[int, ...]]) -> set[tuple[int, ...]] | None:
    """Return `known` with the frame's colours added, or None if they no longer fit in a palette."""
    found = Image.fromarray(np.dstack(rgb)).getcolors(MOST_COLOURS)
    if found is None:
        return None
    together = known | {colour for _, colour in found if isinstance(colour, tuple)}
    return together if len(together) <= MOST_COLOURS else None


def _median_cut(samples: _Colours) -> _Colours:
    """Choose a first palette with FFmpeg's median cut, which splits where the eye sees most difference.

    FFmpeg's last entry stands for transparency, and is dropped.
    """
    pixels = np.resize(samples, (math.ceil(len(samples) / _ROW), _ROW, COLOUR_PLANES))
    picture = av.VideoFrame.from_ndarray(pixels, format="rgb24")
    graph = build_graph(picture, [("palettegen", None)], threads=1)
    graph.vpush(picture)
    graph.vpush(None)
    return np.asarray(graph.vpull().to_ndarray(format="rgb24"), np.uint8).reshape(-1, COLOUR_PLANES)[:-1]


def _refine(palette: _Colours, samples: _Colours) -> _Colours:
    """Improve the palette by Lloyd's method: move each colour to the mean of the samples nearest to it."""
    means = palette.astype(np.float64)
    for _ in range(_LLOYD_ROUNDS):
        indices = _nearest(means, samples)
        counts = np.bincount(indices, minlength=len(means))
        sums = np.column_stack([np.bincount(indices, channel, len(means)) for channel in samples.T])
        np.divide(sums, counts[:, None], out=means, where=counts[:, None] > 0)
    return np.rint(means).astype(np.uint8)


def _with_flat_colours(palette: _Colours, samples: _Colours) -> _Colours:
    """Put the exact colour of each flat area in place of the nearest entry. The commoner wins a clash."""
    colours, counts = np.unique(samples, axis=0, return_counts=True)
    for number in sorted(np.flatnonzero(counts >= _FLAT_SHARE * len(samples)), key=counts.__getitem__):
        palette[_nearest(palette, colours[[number]])] = colours[number]
    return palette


def _nearest(palette: NDArray[np.number], colours: _Colours) -> NDArray[np.intp]:
    """Return the index of the nearest palette entry for each colour."""
    points = palette.astype(np.float32)
    halves = np.square(points).sum(axis=1) / 2
    batches = (colours[first : first + _BATCH] for first in range(0, len(colours), _BATCH))
    return np.concatenate([(halves - batch @ points.T).argmin(axis=1) for batch in batches])


class _Quantiser:
    """A callable that dithers an RGB frame into palette indices. It may run on many threads at once."""

    def __init__(self, palette: _Colours) -> None:
        self._first, self._dither = palette[0], Dither(palette)
        self._table = np.zeros((_CLEAR_COLOUR + 1, 1 + COLOUR_PLANES), np.uint8)  # alpha, R, G and B
        self._table[:_CLEAR_COLOUR, 0] = EIGHT_BIT_PEAK
        self._table[: len(palette), 1:] = palette

    def __call__(self, _number: int, frame: av.VideoFrame) -> av.VideoFrame:
        planes = planes_of(frame)
        if len(planes) > COLOUR_PLANES:
            clear = _is_clear(planes.pop())
            # A clear pixel takes one of the palette's colours, and so passes on no error of its own.
            planes = [np.where(clear, level, plane) for level, plane in zip(self._first, planes, strict=True)]
            indices = self._dither(planes)
            indices[clear] = _CLEAR_COLOUR
        else:
            indices = self._dither(planes)
        indices_and_palette: Any = indices, self._table
        return av.VideoFrame.from_ndarray(indices_and_palette, format="pal8")


def _is_clear(alpha: Plane) -> NDArray[np.bool_]:
    return np.asarray(alpha < _MIN_OPAQUE_ALPHA)
