"""The size at which a source's frames are delivered, and the part of them that is shown."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from qvideo.errors import TooLargeError
from qvideo.media.limits import MAX_SIDE
from qvideo.media.source import Source

Size = int | tuple[int, int]  # the longer side, or the width and the height

_DRAFT_SIDE = 640


def at_size(source: Source, size: Size | None, *, draft: bool = False) -> Source:
    """With a `size`, its pixels are square. The frames are scaled to fill that, and keep their shape."""
    if size is None:
        longest = max(source.picture.width, source.picture.height)
        return source.scaled(_DRAFT_SIDE / longest, multiple=2) if draft and longest > _DRAFT_SIDE else source
    if draft:
        size = at_most(size, _DRAFT_SIDE)
    whole = source.picture.display_size
    if isinstance(size, int):
        return _resized(source, _with_longer_side(whole, size), None)
    scale = max(wanted / side for wanted, side in zip(size, whole, strict=True))
    # The margins are whole and equal, so the middle of the output is that of the source.
    width, height = (
        wanted + 2 * round((side * scale - wanted) / 2) for wanted, side in zip(size, whole, strict=True)
    )
    if max(width, height) > MAX_SIDE:
        raise TooLargeError(
            f"{source.path}: would be {width}×{height} to fill {size[0]}×{size[1]}, over the limit of "
            f"{MAX_SIDE:,} pixels a side. Give a --size that is smaller, or nearer to its shape."
        )
    return _resized(source, (width, height), None if (width, height) == size else size)


def at_most(size: Size, longest: int) -> Size:
    if isinstance(size, int):
        return min(size, longest)
    return _with_longer_side(size, longest) if max(size) > longest else size


def _with_longer_side(size: tuple[int, int], longer: int) -> tuple[int, int]:
    """The shorter side is even, as most codecs need."""
    if longer == max(size):
        return size
    if size[0] == size[1]:
        return longer, longer
    shorter = min(2 * max(1, round(longer * min(size) / max(size) / 2)), longer)
    return (longer, shorter) if size[0] > size[1] else (shorter, longer)


def _resized(source: Source, size: tuple[int, int], window: tuple[int, int] | None) -> Source:
    return replace(source, picture=replace(source.picture.at(size), pixel_aspect=Fraction(1)), window=window)
