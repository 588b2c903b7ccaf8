"""Recognising, from its first bytes, a kind of image that FFmpeg alone may read wrongly."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from qvideo.media.read.container import read_head
from qvideo.media.structure import Mp4Box, is_mp4_family

# Each name but HEIC is spelt as in Pillow's plugins, which are imported by it.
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

_SIGNATURES = {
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
    for kind, start in _SIGNATURES.items():
        if re.match(start, head, re.DOTALL):
            return kind
    if not is_mp4_family(head):
        return None
    with path.open("rb") as file:
        root_box = Mp4Box.root(file)
        listed = b"".join(box.read(_LONGEST_BRANDS) for box in islice(root_box.children(), 1))
        brands = {listed[offset : offset + _BRAND_BYTES] for offset in range(0, len(listed), _BRAND_BYTES)}
        if brands & {b"avif", b"avis"}:
            return AVIF
        # A HEIC with tracks is a clip, which FFmpeg reads.
        return HEIC if brands & {b"heic", b"heix"} and not any(root_box.find(b"moov")) else None


def is_animated_webp(path: Path) -> bool:
    head = read_head(path)
    return head[_WEBP_EXTENDED] == b"VP8X" and bool(int.from_bytes(head[_WEBP_FLAGS]) & _WEBP_ANIMATED)
