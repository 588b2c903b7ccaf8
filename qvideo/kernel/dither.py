"""Dithering, which maps colours to a palette and passes each pixel's error on to its neighbours."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel import native
from qvideo.kernel.buffers import Plane, Planes, empty

MOST_COLOURS = 255

_ALL_COLOURS = 1 << 24
_PIXEL_BYTES = 16  # the size of Pixel in dither.h


class Dither:
    """A ditherer for one palette. Calling it on R, G and B planes gives a plane of palette indices.

    The palette has a row of R, G and B for each of at most MOST_COLOURS colours. The ditherer caches the
    nearest colours that it has found, and may run on many threads at once.
    """

    def __init__(self, palette: NDArray[np.uint8]) -> None:
        self._palette = np.ascontiguousarray(palette)
        self._nearest = np.zeros(_ALL_COLOURS, np.uint8)

    def __call__(self, rgb: Planes) -> Plane:
        if native.is_off():
            return self._dither_with_pillow(rgb)
        h, w = rgb[0].shape
        indices, errors = empty((h, w), np.uint8), np.zeros((w + 1, _PIXEL_BYTES), np.uint8)
        palette = self._palette, len(self._palette)
        native.call("dither", [*rgb, indices], w, h, *palette, self._nearest, errors)
        return indices

    def _dither_with_pillow(self, rgb: Planes) -> Plane:
        """Dither without the kernel. Pillow compares six bits a channel, so its grain is a little coarser."""
        from PIL import Image

        holder = Image.new("P", (1, 1))
        holder.putpalette(self._palette.tobytes())
        return np.array(Image.fromarray(np.dstack(rgb)).quantize(palette=holder))
