"""What an OpenEXR header says that FFmpeg does not use: its primaries, and which layer is the picture."""

from __future__ import annotations

import math
import re
import struct
from pathlib import Path

from qvideo.media.colour import Primaries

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
