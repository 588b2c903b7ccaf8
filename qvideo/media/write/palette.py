"""The colours of a GIF: one palette for the whole clip, so that none flickers."""

from __future__ import annotations

import math

import av
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes
from qvideo.kernel.dither import MOST_COLOURS
from qvideo.media.filters import chain_for

Colours = NDArray[np.uint8]  # a row of R, G and B for each

_SAMPLES = 1 << 16  # pixels, over the whole clip
_ROW = 256  # samples, when they are laid out as a picture
_ROUNDS = 8
_AT_ONCE = 4096  # samples whose distances are held together
_FLAT_SHARE = 0.005  # of the samples: so common a colour is a flat area's, which should show no grain
_LEAST_OPAQUE = 128


def is_clear(alpha: Plane) -> NDArray[np.bool_]:
    return np.asarray(alpha < _LEAST_OPAQUE)


class Census:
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
