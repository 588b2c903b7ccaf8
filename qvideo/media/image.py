"""A frame as a small picture, for thumbnails and contact sheets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from PIL import Image

from qvideo.kernel.buffers import Plane
from qvideo.media.frame import EIGHT_BIT_PEAK, EIGHT_BITS, Frame, Picture
from qvideo.media.tonemap import tone_map


def to_image(frame: Frame, picture: Picture, longest: int) -> Image.Image:
    """An 8-bit still in square pixels, at most `longest` a side. HDR is tone-mapped."""
    width, height = picture.display_size
    scale = min(1, longest / max(width, height))
    size = max(1, round(width * scale)), max(1, round(height * scale))
    step = max(1, min(picture.width // size[0], picture.height // size[1]))

    def reduced(plane: Plane) -> Plane:
        image = Image.fromarray(plane if frame.depth == EIGHT_BITS else plane.astype(np.int32))
        return np.asarray(image.reduce(step), plane.dtype)

    frame = replace(frame, original=None).reshaped(reduced)
    if picture.colour.hdr:
        frame = tone_map(frame, picture.colour)
    pixels = np.dstack(frame.rgb)
    if frame.depth > EIGHT_BITS:
        pixels = np.rint(pixels * np.float32(EIGHT_BIT_PEAK / frame.peak)).astype(np.uint8)
    return Image.fromarray(pixels).resize(size, Image.Resampling.HAMMING)
