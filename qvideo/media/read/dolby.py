"""Dolby Vision. Most kinds lie over an ordinary picture, which is used. The others cannot be shown."""

from __future__ import annotations

import struct
from pathlib import Path

from qvideo.errors import InputError

_RECORD = struct.Struct("2xBxB")  # the profile, in seven bits; what the picture also is, in four
_OWN_COLOUR_PROFILES = (5, 10, 20)
_NOTHING_ELSE = 0
_HEADER_PLACE = struct.Struct("N")  # at the start of FFmpeg's AVDOVIMetadata
_HEADER = struct.Struct("4xB5x?")  # vdr_rpu_profile and bl_video_full_range_flag
_IPT = 15  # Dolby's matrix, in H.273


def refuse_dolby_only(path: Path, record: bytes, metadata: bytes | None, matrix: int) -> None:
    """The container's `record` tells; where there is none, the frame's `metadata` or its matrix does."""
    if len(record) >= _RECORD.size:
        profile, also = _RECORD.unpack_from(record)
        refused = profile >> 1 in _OWN_COLOUR_PROFILES and also >> 4 == _NOTHING_ELSE
    elif metadata:
        profile, is_full_range = _HEADER.unpack_from(metadata, *_HEADER_PLACE.unpack_from(metadata))
        refused = profile == 0 and is_full_range
    else:
        refused = matrix == _IPT
    if refused:
        raise InputError(
            f"{path}: is Dolby Vision with no ordinary picture under it (profile 5 or its like), and would "
            "come out green and purple. Export it as HDR10, HLG or SDR first."
        )
