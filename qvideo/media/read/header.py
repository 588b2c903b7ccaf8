"""Fields of MP4, MOV and Matroska headers that PyAV does not expose, and edit lists that FFmpeg misapplies.

`read_header` gives a video's crop, gamma, encryption and Dolby Vision record.

`edit_from_held_frame` and `apply_edit_list` handle an edit list that begins or ends within a held frame, as
in a trimmed screen recording. FFmpeg shows only the frames that begin within an edit. So it drops a frame
that is being held when the edit begins, and the picture then runs ahead of its sound. For such a file qvideo
picks the frames itself.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import av
import numpy as np

from qvideo.media.colour import UNSPECIFIED
from qvideo.media.read.container import open_input
from qvideo.media.read.decoder import packets_of
from qvideo.media.source import Crop, Edit, Source
from qvideo.media.structure import SEGMENT, MatroskaElement, Mp4Box, find_elements
from qvideo.media.timeline import HELD_FRAME_RATIO, Timeline

_DOLBY_KINDS = (b"dvcC", b"dvvC", b"dvwC")
_DOLBY_BYTES = 5

# MP4 and MOV.
_ENCRYPTED_KINDS = (b"encv", b"drmi")
_TRACK_IDS = {0: slice(12, 16), 1: slice(20, 24)}  # the ID's bytes in a track's header, by its version
_BEFORE_ENTRIES, _BEFORE_EXTENSIONS = 8, 78  # bytes to skip in a sample description, and in a video entry
_ENTRY_SIZE = struct.Struct(">24xHH")
_APERTURE = struct.Struct(">8i")  # four ratios: the width, the height, and the centre's shift across and down
_EDIT_COUNT, _TRANSFER = slice(4, 8), slice(6, 8)  # fields of an edit list, and of a colour box
_FIXED_POINT_ONE = 1 << 16

# IMX stores the vertical blanking above its picture. This maps a stored size to the picture's height.
_IMX_HEIGHTS = {(720, 608): 576, (720, 512): 486}

# The IDs of Matroska elements.
_TRACKS, _TRACK, _VIDEO = 0x1654AE6B, 0xAE, 0xE0
_PIXEL_SIZE = (0xB0, 0xBA)
_PIXEL_CROP = (0x54CC, 0x54BB, 0x54DD, 0x54AA)  # left, top, right, bottom
_MAPPING, _MAPPING_KIND, _MAPPING_DATA = 0x41E4, 0x41E7, 0x41ED
_ENCRYPTION = (0x6D80, 0x6240, 0x5035)  # a path of nested elements
_LONGEST_VALUE = 64  # bytes

_MAX_REORDERED = 16  # packets
_LONGEST_ROUNDING = 0.1  # seconds: an edit that ends this near a frame's end may mean that end


@dataclass(frozen=True)
class Header:
    crop: Crop | None = None
    dolby_vision: bytes = b""  # the configuration record
    is_encrypted: bool = False
    gamma: float | None = None  # QuickTime's gamma tag, if no transfer is stated beside it
    edits: int = 0  # the number of entries in the edit list


def read_header(path: Path, video: av.VideoStream) -> Header:
    name = video.container.format.name
    with path.open("rb") as file:
        if name.startswith("mov"):
            return _read_mov_header(file, video.id)
        if name.startswith("matroska"):
            return _read_matroska_header(
                file, [other.index for other in video.container.streams.video].index(video.index)
            )
    return Header()


def _read_mov_header(file: BinaryIO, track_id: int) -> Header:
    for track in Mp4Box.root(file).find(b"moov", b"trak"):
        if _track_id(track) != track_id:
            continue
        for description in track.find(b"mdia", b"minf", b"stbl", b"stsd"):
            for entry in description.skip(_BEFORE_ENTRIES).children():
                boxes = {box.kind: box for box in entry.skip(_BEFORE_EXTENSIONS).children()}
                crop = _clean_aperture(entry, boxes[b"clap"]) if b"clap" in boxes else None
                records = (boxes[kind].read(_DOLBY_BYTES) for kind in _DOLBY_KINDS if kind in boxes)
                lists = track.find(b"edts", b"elst")
                return Header(
                    crop,
                    next(records, b""),
                    is_encrypted=entry.kind in _ENCRYPTED_KINDS,
                    gamma=_gamma(boxes),
                    edits=sum(int.from_bytes(box.read(_EDIT_COUNT.stop)[_EDIT_COUNT]) for box in lists),
                )
    return Header()


def _track_id(track: Mp4Box) -> int | None:
    for box in track.find(b"tkhd"):
        fields = box.read(_LONGEST_VALUE)
        if fields and fields[0] in _TRACK_IDS:
            return int.from_bytes(fields[_TRACK_IDS[fields[0]]])
    return None


def _gamma(boxes: dict[bytes, Mp4Box]) -> float | None:
    transfer = boxes[b"colr"].read(_TRANSFER.stop)[_TRANSFER] if b"colr" in boxes else None
    if b"gama" not in boxes or (transfer and int.from_bytes(transfer) != UNSPECIFIED):
        return None
    return round(int.from_bytes(boxes[b"gama"].read(4)) / _FIXED_POINT_ONE, 2) or None


def _clean_aperture(entry: Mp4Box, aperture: Mp4Box) -> Crop | None:
    try:
        whole = _ENTRY_SIZE.unpack(entry.read(_ENTRY_SIZE.size))
        numbers = _APERTURE.unpack(aperture.read(_APERTURE.size))
        width, height, across, down = (a / b for a, b in zip(numbers[::2], numbers[1::2], strict=True))
    except (struct.error, ZeroDivisionError):
        return None
    left, top = (whole[0] - width) / 2 + across, (whole[1] - height) / 2 + down
    return _valid_crop(whole, int(left), int(top), round(width), round(height))


def _read_matroska_header(file: BinaryIO, number: int) -> Header:
    """Read the header of a Matroska video track. `number` counts only the video tracks, from 0."""

    def value(parent: MatroskaElement, *path: int) -> bytes:
        for element in find_elements(file, parent, *path):
            file.seek(element.start)
            return file.read(min(element.size or 0, _LONGEST_VALUE))
        return b""

    tracks = find_elements(file, MatroskaElement(0, 0, None), SEGMENT, _TRACKS, _TRACK)
    videos = [track for track in tracks if value(track, _VIDEO)]
    if number >= len(videos):
        return Header()
    track = videos[number]
    width, height, left, top, right, bottom = (
        int.from_bytes(value(track, _VIDEO, element_id)) for element_id in (*_PIXEL_SIZE, *_PIXEL_CROP)
    )
    mappings = {
        value(mapping, _MAPPING_KIND): value(mapping, _MAPPING_DATA)
        for mapping in find_elements(file, track, _MAPPING)
    }
    records = (mappings[kind] for kind in _DOLBY_KINDS if kind in mappings)
    crop = _valid_crop((width, height), left, top, width - left - right, height - top - bottom)
    return Header(crop, next(records, b""), is_encrypted=bool(value(track, *_ENCRYPTION)))


def imx_crop(frame: av.VideoFrame, codec: str, aperture: Crop | None) -> Crop | None:
    """Return the part of an IMX frame that is shown, or None for any other frame.

    Its clean aperture counts from below the blanking.
    """
    stored = frame.width, frame.height
    if (codec, frame.format.name) != ("mpeg2video", "yuv422p") or stored not in _IMX_HEIGHTS:
        return None
    if not aperture or aperture.whole[0] != frame.width:
        aperture = Crop((frame.width, _IMX_HEIGHTS[stored]), 0, 0, frame.width, _IMX_HEIGHTS[stored])
    blanking = frame.height - aperture.whole[1]
    return _valid_crop(stored, aperture.left, blanking + aperture.top, aperture.width, aperture.height)


def _valid_crop(whole: tuple[int, int], left: int, top: int, width: int, height: int) -> Crop | None:
    """Return the crop, or None if it removes nothing or does not lie within the frame."""
    is_inside = 0 <= left < left + width <= whole[0] and 0 <= top < top + height <= whole[1]
    return Crop(whole, left, top, width, height) if is_inside and (width, height) != whole else None


def edit_from_held_frame(path: Path, video: av.VideoStream) -> Edit | None:
    """Return the track's one edit, if that begins within a held frame."""
    if not video.duration or not len(video.index_entries) or not video.index_entries[0].is_discard:
        return None
    start = video.start_time or 0
    if read_header(path, video).edits != (2 if start else 1):  # a late start is an empty edit
        return None
    end, stamps, first_packet, after_start = start + video.duration, [], None, 0
    with open_input(path, trust_header=True, apply_edits=False) as container:
        for packet in packets_of(container, container.streams[video.index]):
            if packet is None or packet.pts is None or after_start > _MAX_REORDERED:
                break
            stamps.append(packet.pts)
            if packet.pts > start:
                after_start += 1
            elif packet.is_keyframe:
                first_packet = packet.dts
    if first_packet is None:
        return None
    stamp_at_start = max(stamp for stamp in stamps if stamp <= start)
    if later := [stamp for stamp in stamps if stamp > start]:
        is_held = min(later) - stamp_at_start > HELD_FRAME_RATIO * np.diff(sorted(stamps)).min()
        if stamp_at_start == start or not is_held:
            return None
    return Edit(start, range(stamp_at_start, end), first_packet)


def apply_edit_list(timeline: Timeline, source: Source) -> Timeline:
    """Make the first and the last frame last as long as the edit list shows them."""
    ticks, origin = timeline.ticks.copy(), timeline.origin
    if source.edit:
        ticks -= round((source.start - origin) * timeline.rate)
        origin = source.start
        ticks[0] = max(round((source.edit.start * source.time_base - origin) * timeline.rate), 0)
    if source.end is not None:
        end = round((source.end - origin) * timeline.rate)
        rounding = min(np.diff(ticks).min(), _LONGEST_ROUNDING * timeline.rate)
        if end > ticks[-2] and abs(end - ticks[-1]) > rounding:
            ticks[-1] = end
    return replace(timeline, ticks=ticks, origin=origin)
