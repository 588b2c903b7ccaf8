"""What a decoder attaches to a frame. Nothing else may touch `frame.side_data`.

On PyAV 18 that property wraps every entry, and hands each entry's metadata to a `Dictionary`, which frees it
when it is collected. FFmpeg frees it again with the frame, and the process crashes. A PNG's ICC profile has
such metadata: its name. So we look at a copy of the frame from which FFmpeg has removed all entries but
those that we read, which are plain numbers with no metadata.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass

import av
from av.sidedata.sidedata import Type

from qvideo.media.filters import filtered

_LAYOUTS = {Type.DISPLAYMATRIX: "5i", Type.MASTERING_DISPLAY_METADATA: "20i", Type.CONTENT_LIGHT_LEVEL: "2I"}
_TYPES = 40  # more than PyAV 18's FFmpeg has; PyAV itself names only some


@dataclass(frozen=True)
class SideData:
    """The leading fields of FFmpeg's structs."""

    display_matrix: tuple[int, ...] | None
    mastering_display: tuple[int, ...] | None
    light_levels: tuple[int, ...] | None


def read_side_data(frame: av.VideoFrame) -> SideData:
    entries = _without_other_entries(frame).side_data

    def read(kind: Type) -> tuple[int, ...] | None:
        entry = entries.get(kind)
        return None if entry is None else struct.unpack_from(_LAYOUTS[kind], bytes(entry))

    return SideData(
        read(Type.DISPLAYMATRIX), read(Type.MASTERING_DISPLAY_METADATA), read(Type.CONTENT_LIGHT_LEVEL)
    )


def _without_other_entries(frame: av.VideoFrame) -> av.VideoFrame:
    """The pixels are shared, not copied."""
    others = sorted(set(range(_TYPES)) - {kind.value for kind in _LAYOUTS})
    return filtered(frame, [("sidedata", f"mode=delete:type={number}") for number in others])
