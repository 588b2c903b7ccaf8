"""Turning a frame into a small Pillow image, for thumbnails and contact sheets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from PIL import Image

from qvideo.kernel.buffers import Plane
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame, Picture
from qvideo.media.tonemap import tone_map


def to_image(frame: Frame, picture: Picture, longest: int) -> Image.Image:
    """Return an 8-bit image in square pixels, with no side over `longest`. HDR is tone-mapped."""
    width, height = picture.display_size
    scale = min(1, longest / max(width, height))
    size = max(1, round(width * scale)), max(1, round(height * scale))
    step = max(1, min(picture.width // size[0], picture.height // size[1]))

    def shrink(plane: Plane) -> Plane:
        image = Image.fromarray(plane if frame.depth == 8 else plane.astype(np.int32))
        return np.asarray(image.reduce(step), plane.dtype)

    frame = replace(frame, original=None).reshaped(shrink)
    if picture.colour.hdr:
        frame = tone_map(frame, picture.colour)
    pixels = np.dstack(frame.rgb)
    if frame.depth > 8:
        pixels = np.rint(pixels * np.float32(EIGHT_BIT_PEAK / frame.peak)).astype(np.uint8)
    return Image.fromarray(pixels).resize(size, Image.Resampling.HAMMING)
