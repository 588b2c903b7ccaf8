"""What a TIFF, TGA or WebP says of its alpha or its orientation, and FFmpeg does not pass on.

What an OpenEXR header says that FFmpeg does not use: its primaries, and which layer is the picture.
"""

from __future__ import annotations

import math
import os
import re
import struct
from dataclasses import replace
from pathlib import Path

import av

from qvideo.media.colour import Primaries
from qvideo.media.pixel_formats import has_alpha
from qvideo.media.read.container import read_head
from qvideo.media.source import UPRIGHT, Storage

_TIFF_UNUSED, _TIFF_PREMULTIPLIED = 0, 1  # values of ExtraSamples

_TGA_DESCRIPTOR = 17  # a byte of the header
_TGA_ALPHA_BITS = 0x0F  # the part of the descriptor that counts the bits of the alpha
_TGA_FOOTER_BYTES, _TGA_SIGNATURE = 26, b"TRUEVISION-XFILE.\0"
_TGA_ALPHA_KIND = 494  # a byte of the extension area
_TGA_UNUSED, _TGA_PREMULTIPLIED = (b"\0", b"\1", b"\2"), b"\4"

# Some programs begin the EXIF chunk of a WebP as a JPEG's begins, and FFmpeg then ignores it.
_EXIF_AS_IN_JPEG = re.compile(rb"EXIF....Exif\0\0", re.DOTALL)


def with_image_tags(storage: Storage, path: Path, codec: str, frame: av.VideoFrame) -> Storage:
    if codec == "targa" and has_alpha(frame.format):
        return _with_tga_alpha(storage, path, frame)
    if codec == "tiff" and has_alpha(frame.format):
        from qvideo.media.read.exif import extra_sample_kind

        kind = extra_sample_kind(path)
        return replace(storage, ignores_alpha=kind == _TIFF_UNUSED, premultiplied=kind == _TIFF_PREMULTIPLIED)
    if codec == "webp" and storage.orientation == UPRIGHT:
        data = path.read_bytes()
        if found := _EXIF_AS_IN_JPEG.search(data):
            from qvideo.media.read.exif import orientation_in_chunk

            return replace(storage, orientation=orientation_in_chunk(data[found.end() :]))
    return storage


def _with_tga_alpha(storage: Storage, path: Path, frame: av.VideoFrame) -> Storage:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _TGA_FOOTER_BYTES, 0))
        footer = file.read()
        extension = int.from_bytes(footer[:4], "little")
        if extension and footer.endswith(_TGA_SIGNATURE):
            file.seek(extension + _TGA_ALPHA_KIND)
            kind = file.read(1)
            return replace(
                storage, ignores_alpha=kind in _TGA_UNUSED, premultiplied=kind == _TGA_PREMULTIPLIED
            )
    # Many programs count no alpha bits and write alpha all the same, so only an empty one is ignored.
    counts_none = not read_head(path)[_TGA_DESCRIPTOR] & _TGA_ALPHA_BITS
    return replace(storage, ignores_alpha=counts_none and not frame.to_ndarray(format="rgba")[..., -1].any())


_HEAD_BYTES = 1 << 18
_CHROMATICITIES = re.compile(rb"chromaticities\0chromaticities\0 \0\0\0(.{32})", re.DOTALL)
_CHANNELS = re.compile(rb"channels\0chlist\0.{4}((?:[^\0]+\0.{16})*)", re.DOTALL)
_CHANNEL = re.compile(rb"([^\0]+)\0.{16}", re.DOTALL)
_WHOLE_PICTURE = re.compile("combined|beauty|rgba?$|finalimage|composite", re.IGNORECASE)


def primaries_of(path: Path) -> Primaries | None:
    found = _CHROMATICITIES.search(_head(path))
    places = struct.unpack("<8f", found[1]) if found else ()
    return places if places and all(map(math.isfinite, places)) and places[-1] > 0 else None


def layers_of(path: Path) -> list[str]:
    """Its layers with the one to show first. The channels that belong to no layer are called ""."""
    found = _CHANNELS.search(_head(path))
    names = [name.decode(errors="replace") for name in _CHANNEL.findall(found[1] if found else b"")]
    shown = {name.rpartition(".")[0] for name in names if name.rpartition(".")[2].upper() in ("R", "RED")}
    shown |= {"" for name in names if name == "Y"}
    layers = {name.rpartition(".")[0] for name in names}
    return sorted(
        layers, key=lambda layer: (layer not in shown, layer != "", not _WHOLE_PICTURE.search(layer), layer)
    )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
