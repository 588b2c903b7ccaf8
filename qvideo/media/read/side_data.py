"""Reading the side data that a decoder attaches to a frame. No other module may touch `frame.side_data`.

On PyAV 18 that property wraps every entry, and hands each entry's metadata to a `Dictionary`, which frees it
when it is collected. FFmpeg frees it again with the frame, and the process crashes. A PNG's ICC profile has
such metadata: its name. So we look at a copy of the frame from which FFmpeg has removed all entries but those
that we read, which have no metadata, and fetch the profile another way.
"""

from __future__ import annotations

import struct
import zlib
from dataclasses import dataclass

import av
from av.sidedata.sidedata import Type

from qvideo.media.filters import apply_filters
from qvideo.media.source import Feature

_LAYOUTS = {
    Type.DISPLAYMATRIX: "5i",
    Type.MASTERING_DISPLAY_METADATA: "20i",
    Type.CONTENT_LIGHT_LEVEL: "2I",
    Type.SPHERICAL: "i",
    Type.STEREO3D: "i",
}
_FEATURES = {
    Type.SPHERICAL: Feature.PROJECTION,
    Type.STEREO3D: Feature.STEREO,
    Type.A53_CC: Feature.CAPTIONS,
    Type.DOVI_METADATA: Feature.DOLBY_VISION,
    Type.DYNAMIC_HDR_PLUS: Feature.HDR10_PLUS,
}
_PLAIN = {Type.SPHERICAL: (4,), Type.STEREO3D: (0,)}  # a rectilinear projection, and 2D, are nothing to lose
_TYPES = 40  # more than PyAV 18's FFmpeg has; PyAV itself names only some


@dataclass(frozen=True)
class SideData:
    """The side data that qvideo uses. Each tuple holds the leading fields of FFmpeg's struct."""

    display_matrix: tuple[int, ...] | None
    mastering_display: tuple[int, ...] | None
    light_levels: tuple[int, ...] | None
    dolby_vision: bytes | None
    profile: bytes  # ICC
    features: frozenset[Feature]


def read_side_data(frame: av.VideoFrame) -> SideData:
    entries = {entry.type: bytes(entry) for entry in _without_other_entries(frame).side_data.values()}
    fields = {kind: struct.unpack_from(_LAYOUTS[kind], entries[kind]) for kind in entries.keys() & _LAYOUTS}
    plain = {kind for kind, value in _PLAIN.items() if fields.get(kind) == value}
    return SideData(
        display_matrix=fields.get(Type.DISPLAYMATRIX),
        mastering_display=fields.get(Type.MASTERING_DISPLAY_METADATA),
        light_levels=fields.get(Type.CONTENT_LIGHT_LEVEL),
        dolby_vision=entries.get(Type.DOVI_METADATA),
        profile=_icc_profile(frame),
        features=frozenset(_FEATURES[kind] for kind in (entries.keys() & _FEATURES) - plain),
    )


def _without_other_entries(frame: av.VideoFrame) -> av.VideoFrame:
    """Return a copy of the frame with only the side data that is read here. It shares the pixels."""
    others = sorted(set(range(_TYPES)) - {kind.value for kind in (*_LAYOUTS, *_FEATURES)})
    return apply_filters(frame, [("sidedata", f"mode=delete:type={number}") for number in others])


def _icc_profile(frame: av.VideoFrame) -> bytes:
    """Return the frame's ICC profile, by having FFmpeg write it into a one-pixel PNG and unpacking that."""
    try:
        frame = apply_filters(frame, [("sidedata", f"mode=select:type={Type.ICC_PROFILE.value}")])
    except av.BlockingIOError:
        return b""
    encoder = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = 1, 1, "rgb24"
    encoder.thread_count = 1
    pixel = apply_filters(frame, [("crop", "1:1:0:0:exact=1"), ("format", "rgb24")])
    png = b"".join(map(bytes, [*encoder.encode(pixel), *encoder.encode(None)]))
    _, _, packed = png.partition(b"iCCP")[2].partition(b"\0\0")  # skip its name and its method
    return zlib.decompressobj().decompress(packed)
