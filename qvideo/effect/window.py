"""The window: the part of each source frame that the output shows, under `--size` and `--anchor`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from qvideo.kernel.buffers import Plane
from qvideo.media.source import Source
from qvideo.media.timeline import Ints
from qvideo.motion.clock import Floats


@dataclass(frozen=True, kw_only=True)
class Window:
    """A crop that moves by whole pixels, so that it never softens the picture."""

    size: tuple[int, int]  # the output's width and height
    whole: tuple[int, int]  # the source's width and height
    anchors: Floats | None = None  # frames × 2: the point to keep in the middle, if not the source's own
    first: int = 0  # the frame of the clip at which `anchors` begin

    @classmethod
    def of(cls, source: Source, anchors: Floats | None) -> Window:
        whole = source.picture.width, source.picture.height
        return cls(size=source.window or whole, whole=whole, anchors=anchors)

    def margins(self, frames: Ints) -> Ints:
        """Return the columns left of the window and the rows above it, as frames × 2."""
        spare = np.subtract(self.whole, self.size)
        if self.anchors is None:
            return np.broadcast_to(spare // 2, (len(frames), 2))
        anchors = self.anchors[frames - self.first]
        exact = in_pixels(anchors, self.whole) - np.subtract(self.size, 1) / 2
        return np.asarray(np.ceil(exact - 0.5).clip(0, spare), np.int64)  # a half rounds down

    def margin(self, index: int) -> Ints:
        if self.size == self.whole:
            return np.zeros(2, np.int64)
        return np.asarray(self.margins(np.array([index]))[0])

    def shows(self, points: Floats, frames: Ints) -> bool:
        """Tell whether every point is inside the crop. There is one for each of `frames`."""
        places = in_pixels(points.clip(0, 1), self.whole) - self.margins(frames)
        return bool(((places >= 0) & (places < self.size)).all())

    def crop(self, plane: Plane, index: int) -> Plane:
        """Return the part of a plane that frame `index` shows, as a view."""
        if self.size == self.whole:
            return plane
        (left, top), (width, height) = self.margin(index), self.size
        return plane[top : top + height, left : left + width]

    def part(self, first: int, last: int) -> Window:
        """Return the window for these frames of the clip alone."""
        if self.anchors is None:
            return self
        return replace(self, anchors=self.anchors[first - self.first : last - self.first], first=first)


def in_pixels(fractions: ArrayLike, size: tuple[int, int]) -> Floats:
    """Convert points from fractions of the picture to pixels. (1, 1) is the bottom right pixel."""
    return np.asarray(np.subtract(size, 1.0) * fractions)
