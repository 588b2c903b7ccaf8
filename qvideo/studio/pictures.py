"""A frame in the forms that the page shows."""

from __future__ import annotations

import io
from functools import lru_cache

import numpy as np
from PIL import Image

from qvideo import kernel
from qvideo.kernel.buffers import Plane
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame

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
