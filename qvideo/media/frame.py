"""A frame: the pure quaternion matrix R·i + G·j + B·k, held as its three imaginary planes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction

from qvideo import kernel
from qvideo.kernel.buffers import Plane, Planes
from qvideo.media.colour import Colour

EIGHT_BIT_PEAK, SIXTEEN_BIT_PEAK = 255, 65_535


def peak_of(depth: int) -> int:
    return (1 << depth) - 1


@dataclass(frozen=True)
class Picture:
    """The format that all frames of a clip share. Sizes are those of the upright picture."""

    width: int
    height: int
    colour: Colour
    depth: int = 8
    _: KW_ONLY
    alpha: bool = False
    pixel_aspect: Fraction = Fraction(1)

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def frame_depth(self) -> int:
        """The depth of its frames. Those with alpha are 16-bit, so that premultiplying loses little."""
        return 16 if self.alpha else self.depth

    def at(self, size: tuple[int, int] | None) -> Picture:
        """Return a copy with this width and height, or the same picture if `size` is None."""
        return replace(self, width=size[0], height=size[1]) if size else self

    @property
    def display_size(self) -> tuple[int, int]:
        """The size in square pixels, with no side shrunk."""
        aspect = float(self.pixel_aspect)
        return round(self.width * max(aspect, 1)), round(self.height / min(aspect, 1))


@dataclass(frozen=True)
class Frame:
    """The RGB planes of one frame, and its alpha plane if it has one.

    When there is alpha, `rgb` is premultiplied, so it is also the picture laid over black.
    """

    rgb: Planes
    depth: int
    alpha: Plane | None = None
    # The planes before they were premultiplied, and their peak. Kept only while the pixels are unchanged.
    original: tuple[Planes, int] | None = None
    matte: Plane | None = None  # the look's share of each pixel, from 0 to `peak`

    @property
    def peak(self) -> int:
        return peak_of(self.depth)

    def straight(self) -> list[Plane]:
        """Return R, G, B and any alpha, with the colour as files hold it: not premultiplied."""
        if self.alpha is None:
            return list(self.rgb)
        if self.original:
            planes, peak = self.original
            return [*(kernel.rescale(plane, peak, self.peak) for plane in planes), self.alpha]
        return [*(kernel.divide(plane, self.alpha, self.peak) for plane in self.rgb), self.alpha]

    def combined(self, other: Frame, combine: Callable[[Plane, Plane], Plane]) -> Frame:
        """Combine each plane with the same plane of another frame."""
        alpha = None if self.alpha is None or other.alpha is None else combine(self.alpha, other.alpha)
        return Frame(list(map(combine, self.rgb, other.rgb)), self.depth, alpha)

    def reshaped(self, change: Callable[[Plane], Plane]) -> Frame:
        """Apply `change` to every plane. It may move or drop pixels, but must not alter their values."""
        alpha = None if self.alpha is None else change(self.alpha)
        original = self.original and (list(map(change, self.original[0])), self.original[1])
        matte = None if self.matte is None else change(self.matte)
        return Frame(list(map(change, self.rgb)), self.depth, alpha, original, matte)
