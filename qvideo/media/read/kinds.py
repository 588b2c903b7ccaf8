"""Telling by its first bytes an image that FFmpeg alone may not read right."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from qvideo.media.read.container import read_head
from qvideo.media.structure import Box, is_of_boxes

# But for HEIC, each is spelt as Pillow's plugin is.
JPEG, TIFF, PHOTOSHOP, WEBP, GIF, PNG, AVIF, HEIC = (
    "Jpeg",
    "Tiff",
    "Psd",
    "WebP",
    "Gif",
    "Png",
    "Avif",
    "HEIC",
)

_STARTS = {
    JPEG: rb"\xff\xd8\xff",
    TIFF: rb"II[*+]\0|MM\0[*+]",
    PHOTOSHOP: rb"8BPS",
    WEBP: rb"RIFF....WEBP",
    GIF: rb"GIF8",
    PNG: rb"\x89PNG",
}
_WEBP_EXTENDED, _WEBP_FLAGS, _WEBP_ANIMATED = slice(12, 16), slice(20, 21), 0x02
_BRAND_BYTES, _LONGEST_BRANDS = 4, 256


def kind_of(path: Path) -> str | None:
    head = read_head(path)
    for kind, start in _STARTS.items():
        if re.match(start, head, re.DOTALL):
            return kind
    if not is_of_boxes(head):
        return None
    with path.open("rb") as file:
        whole = Box.around(file)
        listed = b"".join(box.read(_LONGEST_BRANDS) for box in islice(whole.children(), 1))
        brands = {listed[place : place + _BRAND_BYTES] for place in range(0, len(listed), _BRAND_BYTES)}
        if brands & {b"avif", b"avis"}:
            return AVIF
        # With tracks it is a clip, which FFmpeg reads.
        return HEIC if brands & {b"heic", b"heix"} and not any(whole.find(b"moov")) else None


def is_animated_webp(path: Path) -> bool:
    head = read_head(path)
    return head[_WEBP_EXTENDED] == b"VP8X" and bool(int.from_bytes(head[_WEBP_FLAGS]) & _WEBP_ANIMATED)
