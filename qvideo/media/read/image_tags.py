"""Tags of image files that FFmpeg does not pass on.

These are the kind of a TIFF's or TGA's alpha, the orientation of some WebPs, and an OpenEXR's primaries and
layers.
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

_TGA_DESCRIPTOR = 17  # an offset in the header
_TGA_ALPHA_BITS = 0x0F  # the part of the descriptor that counts the bits of the alpha
_TGA_FOOTER_BYTES, _TGA_SIGNATURE = 26, b"TRUEVISION-XFILE.\0"
_TGA_ALPHA_KIND = 494  # an offset in the extension area
_TGA_UNUSED, _TGA_PREMULTIPLIED = (b"\0", b"\1", b"\2"), b"\4"

# Some programs begin the EXIF chunk of a WebP as a JPEG's begins, and FFmpeg then ignores it.
_EXIF_AS_IN_JPEG = re.compile(rb"EXIF....Exif\0\0", re.DOTALL)

_EXR_HEAD_BYTES = 1 << 18
_EXR_CHROMATICITIES = re.compile(rb"chromaticities\0chromaticities\0 \0\0\0(.{32})", re.DOTALL)
_EXR_CHANNELS = re.compile(rb"channels\0chlist\0.{4}((?:[^\0]+\0.{16})*)", re.DOTALL)
_EXR_CHANNEL = re.compile(rb"([^\0]+)\0.{16}", re.DOTALL)
_EXR_MAIN_LAYER = re.compile("combined|beauty|rgba?$|finalimage|composite", re.IGNORECASE)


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
            from qvideo.media.read.exif import exif_chunk_orientation

            return replace(storage, orientation=exif_chunk_orientation(data[found.end() :]))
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
    states_no_alpha = not read_head(path)[_TGA_DESCRIPTOR] & _TGA_ALPHA_BITS
    return replace(
        storage, ignores_alpha=states_no_alpha and not frame.to_ndarray(format="rgba")[..., -1].any()
    )


def exr_primaries(path: Path) -> Primaries | None:
    found = _EXR_CHROMATICITIES.search(_exr_head(path))
    chromaticities = struct.unpack("<8f", found[1]) if found else ()
    return (
        chromaticities
        if chromaticities and all(map(math.isfinite, chromaticities)) and chromaticities[-1] > 0
        else None
    )


def exr_layers(path: Path) -> list[str]:
    """Return the names of an EXR's layers, with the one to show first.

    Channels that belong to no layer count as a layer with an empty name.
    """
    found = _EXR_CHANNELS.search(_exr_head(path))
    names = [name.decode(errors="replace") for name in _EXR_CHANNEL.findall(found[1] if found else b"")]
    with_colour = {
        name.rpartition(".")[0] for name in names if name.rpartition(".")[2].upper() in ("R", "RED")
    }
    with_colour |= {"" for name in names if name == "Y"}
    layers = {name.rpartition(".")[0] for name in names}
    return sorted(
        layers,
        key=lambda layer: (layer not in with_colour, layer != "", not _EXR_MAIN_LAYER.search(layer), layer),
    )


def _exr_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_EXR_HEAD_BYTES)
