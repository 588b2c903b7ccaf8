"""Finding breaks in a file's structure, and the errors that report a damaged or unreadable file.

FFmpeg's demuxers say nothing of such breaks: they take one for the end of the file, or step over it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from av.container import InputContainer

from qvideo.errors import DamagedError, InputError
from qvideo.media.structure import CLUSTER, SEGMENT, Mp4Box, element_at, is_mp4_family

_HEAD_BYTES = 4096

_MAIN_BOXES = {b"ftyp", b"moov", b"meta", b"mdat"}
# A recording that was never finished has only these boxes.
_UNFINISHED_BOXES = {b"ftyp", b"mdat", b"free", b"skip", b"wide", b"uuid"}

_IMAGE_ENDS = {b"\x89PNG": b"IEND", b"\xff\xd8": b"\xff\xd9"}  # end markers, by the file's first bytes

_IN_SEGMENT = {  # the IDs of the other Matroska elements that the walk may meet
    *(0x1A45DFA3, 0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770, 0x1254C367),
    *(0xE7, 0x5854, 0xA7, 0xAB, 0xA3, 0xA0, 0xAF, 0xEC, 0xBF),  # what a cluster holds; padding; checksum
}
_BLOCK_IDS = (b"\xa3", b"\xa0")

_RIFF_SIZE = slice(4, 8)  # counts the bytes after this field
_RIFF_PADDING = 1  # the byte of padding that may be left out
_RIFF_SIZE_UNKNOWN = 0xFFFFFFFF  # the size in a file that was written to a pipe
_WAV_MIN_UNKNOWN = 0x7FFF0000  # programs that write a WAV to a pipe state some size above this
_WAV_SLACK = 64  # programs may miscount by this many bytes
_W64_SIZE = slice(16, 24)
_CAF_DATA, _CAF_HEAD_BYTES = re.compile(rb"data(\0\0.{6})", re.DOTALL), 1 << 16  # matches only a known size

# For each kind of transport stream (plain, with a prefix, with a checksum): a packet's length, and the
# distance from its sync byte to its end.
_TS_LAYOUTS = ((188, 188), (192, 188), (204, 204))
_TS_LONGEST_PACKET = 204
_TS_SYNC_BYTES = b"GGG"  # the sync bytes of the last three packets

_GIF_END, _GIF_TAIL_BYTES = b"\0;", 16

_Y4M_FRAME, _Y4M_LONGEST_FRAME = b"FRAME\n", 1 << 26

_OGG_PAGE, _OGG_LONGEST_PAGE = b"OggS\0", 1 << 16
_OGG_SEGMENT_COUNT, _OGG_SEGMENT_TABLE = 21, 22  # offsets from the end of _OGG_PAGE

_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_ASF_SIZE, _ASF_FLAGS = slice(40, 48), 88  # offsets in the properties object
_ASF_BROADCAST = 1  # a flag: the file's size is unknown

_MXF_KEY_BYTES = 16
_MXF_LONG_LENGTH, _MXF_LENGTH_BYTES = 0x80, 0x7F  # bits of the byte after the key
_MXF_FOOTER_OFFSET = slice(24, 32)  # the bytes of the header's value that locate the footer


def first_break(path: Path, container: InputContainer) -> int | None:
    """Return the offset at which the file's structure breaks, or None if it is whole.

    For a file that is cut off, the offset is its size. Call this after reading all the packets.
    """
    size, name = path.stat().st_size, container.format.name
    with path.open("rb") as file:
        if name.startswith("mov"):
            ends = (s.index_entries[-1] for s in container.streams if len(s.index_entries))
            return (
                size
                if any(entry.pos + entry.size > size for entry in ends)
                else _break_in_fragments(file, size)
            )
        if name.startswith("matroska"):
            return _break_in_matroska(file, size)
        if name in _IS_CUT_OFF and _IS_CUT_OFF[name](file, size):
            return size
    return None


def boxes_are_incomplete(path: Path) -> bool:
    """Tell whether a file of the MP4 family is cut off, or is a recording whose index was never written."""
    with path.open("rb") as file:
        whole = Mp4Box.root(file)
        boxes = list(whole.children())
    kinds = {box.kind for box in boxes}
    is_cut_off = any(box.end > whole.end for box in boxes if box.kind in _MAIN_BOXES)
    return is_cut_off or (kinds <= _UNFINISHED_BOXES)


def damaged_error(path: Path, where: str) -> DamagedError:
    return DamagedError(f"{path}: {where}. Copy it again, or add --salvage to render what decodes.")


def damaged_image_error(path: Path) -> DamagedError:
    return DamagedError(f"{path}: is a damaged image. Export it again, or for a sequence add --salvage.")


def header_only_error(path: Path) -> DamagedError:
    return DamagedError(f"{path}: is empty or cut off: it has a header but no sound. Copy it again.")


def unreadable_error(path: Path, kind: str) -> InputError:
    """Return the error for a file that qvideo cannot decode, although it may well be whole."""
    return InputError(
        f"{path}: qvideo cannot decode this {kind}. If it opens in another program, export it from there: "
        "a clip as H.264 or ProRes, a picture as PNG."
    )


def undecodable_image_error(path: Path, kind: str) -> InputError:
    if _image_is_cut_off(path):
        return damaged_image_error(path)
    return unreadable_error(path, kind)


def _image_is_cut_off(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(b"RIFF"):
            file.seek(0)
            return _riff_is_cut_off(file, path.stat().st_size)
        if is_mp4_family(head):
            return boxes_are_incomplete(path)
        ends = [end for start, end in _IMAGE_ENDS.items() if head.startswith(start)]
        return bool(ends) and ends[0] not in _tail(file, path.stat().st_size, _HEAD_BYTES)


def _break_in_fragments(file: BinaryIO, size: int) -> int | None:
    """Return `size` if a fragmented MP4 ends inside a fragment's header, which no index entry reveals."""
    return size if any(box.end > size for box in Mp4Box.root(file).find(b"moof")) else None


def _break_in_matroska(file: BinaryIO, size: int) -> int | None:
    """Walk Matroska's elements down to the blocks, and return the offset of the first break, if any.

    The walk must go that deep, because a browser's recording states no sizes for the elements above them.
    """
    offset, end, cluster_end = 0, size, 0
    while offset < min(end, size):
        element = element_at(file, offset)
        if element is None:
            # A browser hands over its recording in pieces, each of which ends with the next block's ID.
            is_whole = cluster_end <= size and end == size and _tail(file, size, 1) in _BLOCK_IDS
            return None if is_whole and offset == size - 1 else offset
        if element.id == SEGMENT:
            end = element.start + element.size if element.size else size
        elif element.id == CLUSTER:
            cluster_end = element.start + (element.size or 0)
        elif element.id not in _IN_SEGMENT:
            return offset
        elif element.size is None or element.start + element.size > size:
            return size
        else:
            offset = element.start + element.size
            continue
        offset = element.start
    return size if end > size else None


def _tail(file: BinaryIO, size: int, count: int) -> bytes:
    file.seek(max(0, size - count))
    return file.read()


def _riff_is_cut_off(file: BinaryIO, size: int) -> bool:
    stated = int.from_bytes(file.read(_HEAD_BYTES)[_RIFF_SIZE], "little")
    return stated != _RIFF_SIZE_UNKNOWN and size < _RIFF_SIZE.stop + stated - _RIFF_PADDING


def _wav_is_cut_off(file: BinaryIO, size: int) -> bool:
    return size + _WAV_SLACK < int.from_bytes(file.read(_HEAD_BYTES)[_RIFF_SIZE], "little") < _WAV_MIN_UNKNOWN


def _w64_is_cut_off(file: BinaryIO, size: int) -> bool:
    return size + _WAV_SLACK < int.from_bytes(file.read(_HEAD_BYTES)[_W64_SIZE], "little", signed=True)


def _caf_is_cut_off(file: BinaryIO, size: int) -> bool:
    data = _CAF_DATA.search(file.read(_CAF_HEAD_BYTES))
    return data is not None and size < data.end() + int.from_bytes(data[1])


def _ts_is_cut_off(file: BinaryIO, size: int) -> bool:
    tail = _tail(file, size, _HEAD_BYTES)
    is_whole = any(tail[-back::-length].startswith(_TS_SYNC_BYTES) for length, back in _TS_LAYOUTS)
    is_padded = not any(tail[-_TS_LONGEST_PACKET:])
    return len(tail) > len(_TS_SYNC_BYTES) * _TS_LONGEST_PACKET and not is_padded and not is_whole


def _gif_is_cut_off(file: BinaryIO, size: int) -> bool:
    return _GIF_END not in _tail(file, size, _GIF_TAIL_BYTES)


def _y4m_is_cut_off(file: BinaryIO, size: int) -> bool:
    start = file.read(_HEAD_BYTES).find(_Y4M_FRAME)
    file.seek(start + 1)
    length = file.read(_Y4M_LONGEST_FRAME).find(_Y4M_FRAME) + 1
    return length > 0 and (size - start) % length != 0


def _ogg_is_cut_off(file: BinaryIO, size: int) -> bool:
    _, _, page = _tail(file, size, _OGG_LONGEST_PAGE).rpartition(_OGG_PAGE)
    if len(page) < _OGG_SEGMENT_TABLE:
        return True
    body = _OGG_SEGMENT_TABLE + page[_OGG_SEGMENT_COUNT]
    return len(page) < body + sum(page[_OGG_SEGMENT_TABLE:body])


def _asf_is_cut_off(file: BinaryIO, size: int) -> bool:
    head = file.read(_HEAD_BYTES)
    if (start := head.find(_ASF_PROPERTIES)) <= 0:
        return False
    properties = head[start:]
    return (
        size < int.from_bytes(properties[_ASF_SIZE], "little") and not properties[_ASF_FLAGS] & _ASF_BROADCAST
    )


def _mxf_is_cut_off(file: BinaryIO, size: int) -> bool:
    head = file.read(_HEAD_BYTES)
    length, start = head[_MXF_KEY_BYTES], _MXF_KEY_BYTES + 1
    if length & _MXF_LONG_LENGTH:
        start += length & _MXF_LENGTH_BYTES
    return size <= int.from_bytes(head[start:][_MXF_FOOTER_OFFSET])


_IS_CUT_OFF: dict[str, Callable[[BinaryIO, int], bool]] = {
    "avi": _riff_is_cut_off,
    "wav": _wav_is_cut_off,
    "w64": _w64_is_cut_off,
    "caf": _caf_is_cut_off,
    "mpegts": _ts_is_cut_off,
    "gif": _gif_is_cut_off,
    "yuv4mpegpipe": _y4m_is_cut_off,
    "ogg": _ogg_is_cut_off,
    "asf": _asf_is_cut_off,
    "mxf": _mxf_is_cut_off,
}
