"""Measuring a frame's light at a grid of point samples, in the terms that the flash rules use."""

from __future__ import annotations

import math

import numpy as np

from qvideo import kernel
from qvideo.kernel.buffers import Float32Array, Int16Array
from qvideo.kernel.points import UNIT, Limits, Probe, SampledLight
from qvideo.media.colour import (
    HLG,
    HLG_GAMMA,
    HLG_PEAK,
    PQ_PEAK,
    SRGB_PRIMARIES,
    WIDE_PRIMARIES,
    Colour,
    from_hlg,
    from_pq,
    from_srgb,
    to_srgb_primaries,
)
from qvideo.media.frame import Frame, Picture

BOXES_A_SIDE = 3

# Luminance is a multiple of this white, at which BT.1702's 20 and 160 cd/m² equal WCAG's 0.1 and 0.8.
_WHITE = 200  # cd/m²
_STEP, _CEILING = 0.1, 0.8
_BRIGHT_RATIO = 18 / 16  # a Michelson contrast of 1/17
_SATURATED, _DISTANCE = 0.8, 0.2
_BLACK = 0.005  # under this R + G + B, one level of noise would swing the colour from red to blue
_SDR_LEVELS, _HDR_LEVELS = 30_000, 7000  # the level of white: as high as 16 bits have room for

_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])

_SAMPLES_A_SIDE = 180
# A run is the neighbouring samples on one row of pixels. Hops cost time in a picture too large for the cache.
_SHORT_RUN, _LONG_RUN, _LARGE_PIXELS = 3, 30, 1_000_000
_GOLDEN = (math.sqrt(5) - 1) / 2  # the fractions of its multiples spread most evenly


class LightMeter:
    """A meter for the frames of one video. Any thread may use it."""

    def __init__(self, picture: Picture) -> None:
        self._colour = picture.colour
        self._positions = _sample_positions(picture)
        self._matrix = _matrix(picture.colour)
        self._probes: dict[int, Probe] = {}  # by depth
        levels = _HDR_LEVELS if picture.colour.hdr else _SDR_LEVELS
        self._levels = np.float32(levels)
        self.limits = Limits(
            step=round(_STEP * levels),
            ceiling=np.iinfo(np.int16).max if picture.colour.hdr else round(_CEILING * levels),
            saturated=math.floor(_SATURATED * UNIT),
            distance=math.floor(_DISTANCE * UNIT),
        )

    def read(self, frame: Frame) -> SampledLight:
        if frame.depth not in self._probes:
            self._probes[frame.depth] = Probe(
                self._positions, _light_table(self._colour, frame), self._matrix, _BLACK
            )
        luminance, colour = kernel.light(frame.rgb, self._probes[frame.depth])
        if self._colour.transfer == HLG:
            luminance **= np.float32(HLG_GAMMA)
        if self._colour.hdr:
            luminance = _in_even_steps(luminance)
        luminance *= self._levels
        return SampledLight(luminance.astype(np.int16), colour)


def _sample_positions(picture: Picture) -> Int16Array:
    """Place one sample in each cell of a grid.

    Its position in the cell shifts from row to row and from column to column, so that neither a straight edge
    nor fine stripes can fall between the samples.
    """
    rows, columns = _samples_along(picture.height), _samples_along(picture.width)
    run = _LONG_RUN if picture.pixels > _LARGE_PIXELS else _SHORT_RUN
    row, column = np.ogrid[:rows, :columns]
    xs = (column + (row + 1) * _GOLDEN % 1) * (picture.width / columns)
    ys = (row + (column // run + 1) * _GOLDEN % 1) * (picture.height / rows)
    return np.dstack([xs, ys]).astype(np.int16)


def _samples_along(pixels: int) -> int:
    return BOXES_A_SIDE * math.ceil(min(pixels, _SAMPLES_A_SIDE) / BOXES_A_SIDE)


def _light_table(colour: Colour, frame: Frame) -> Float32Array:
    """Build the table from stored values to linear light.

    HLG's table still lacks the display's gamma, which acts on the luminance alone.
    """
    signal = np.minimum(np.arange(np.iinfo(frame.rgb[0].dtype).max + 1) / frame.peak, 1)
    if colour.transfer == HLG:
        linear = from_hlg(signal) * (HLG_PEAK / _WHITE) ** (1 / HLG_GAMMA)
    elif colour.hdr:
        linear = from_pq(signal) * (PQ_PEAK / _WHITE)
    else:
        linear = from_srgb(signal)
    return np.asarray(linear, np.float32)


def _matrix(colour: Colour) -> Float32Array:
    rgb = to_srgb_primaries(WIDE_PRIMARIES.get(colour.primaries, SRGB_PRIMARIES))
    x, y, z = _TO_XYZ @ rgb
    return np.array([y, rgb[0], rgb.sum(axis=0), 4 * x, 9 * y, x + 15 * y + 3 * z], np.float32)


def _in_even_steps(luminance: Float32Array) -> Float32Array:
    """Rescale HDR luminance so that every transition is the same step.

    Above the ceiling, HDR's limit is a ratio. Each time that the ratio is divided out, one step is added.
    """
    top, ratio = np.float32(_CEILING + _STEP), np.float32(math.log(_BRIGHT_RATIO))
    times = np.ceil(np.log(np.maximum(luminance, top) / top) / ratio)
    return np.asarray(luminance * np.exp(-ratio * times) + np.float32(_STEP) * times)
