"""A frame: the pure quaternion matrix R·i + G·j + B·k, held as its three imaginary planes."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from PIL import Image

from qvideo.kernel.buffers import Plane, Planes
from qvideo.media.colour import Colour


@dataclass(frozen=True)
class Picture:
    """What all the frames of a clip have in common. Sizes are those of the upright picture."""

    width: int
    height: int
    colour: Colour
    depth: int = 8
    alpha: bool = False
    pixel_aspect: Fraction = Fraction(1)

    @property
    def display_size(self) -> tuple[int, int]:
        """The size in square pixels, with no side shrunk."""
        aspect = float(self.pixel_aspect)
        return round(self.width * max(aspect, 1)), round(self.height / min(aspect, 1))


@dataclass(frozen=True)
class Frame:
    """With `alpha`, the colour is premultiplied, and so is also the picture laid over black."""

    rgb: Planes
    depth: int
    alpha: Plane | None = None

    @property
    def peak(self) -> int:
        return (1 << self.depth) - 1


def to_image(frame: Frame, picture: Picture, longest: int) -> Image.Image:
    """An 8-bit still in square pixels, at most `longest` a side. HDR is tone-mapped."""
    width, height = picture.display_size
    scale = min(1, longest / max(width, height))
    size = max(1, round(width * scale)), max(1, round(height * scale))
    step = max(1, min(picture.width // size[0], picture.height // size[1]))

    def reduced(plane: Plane) -> Plane:
        image = Image.fromarray(plane if frame.depth == 8 else plane.astype(np.int32))
        return np.asarray(image.reduce(step), plane.dtype)

    frame = Frame([reduced(plane) for plane in frame.rgb], frame.depth)
    if picture.colour.hdr:
        from qvideo.media.tonemap import tone_map

        frame = tone_map(frame, picture.colour)
    pixels = np.dstack(frame.rgb)
    if frame.depth > 8:
        pixels = np.rint(pixels * np.float32(255 / frame.peak)).astype(np.uint8)
    return Image.fromarray(pixels).resize(size, Image.Resampling.HAMMING)
