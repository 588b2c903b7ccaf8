"""Breaks in a file's structure. FFmpeg's demuxers take these for the end, or step over them, in silence."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from av.container import InputContainer

from qvideo.errors import DamagedError, InputError
from qvideo.media.structure import CLUSTER, SEGMENT, Box, element_at, is_of_boxes

_HEAD_BYTES = 4096

_MAIN_BOXES = {b"ftyp", b"moov", b"meta", b"mdat"}
_BOXES_OF_A_RECORDING = {b"ftyp", b"mdat", b"free", b"skip", b"wide", b"uuid"}  # before it is closed

_IMAGE_ENDS = {b"\x89PNG": b"IEND", b"\xff\xd8": b"\xff\xd9"}  # by how the file starts

_IN_SEGMENT = {
    *(0x1A45DFA3, 0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770, 0x1254C367),
    *(0xE7, 0x5854, 0xA7, 0xAB, 0xA3, 0xA0, 0xAF, 0xEC, 0xBF),  # what a cluster holds; padding; checksum
}
_BLOCK_IDS = (b"\xa3", b"\xa0")

_RIFF_SIZE = slice(4, 8)  # of what follows it
_RIFF_PADDING = 1  # byte, which may be left out
_RIFF_SIZE_UNKNOWN = 0xFFFFFFFF  # written to a pipe
_WAV_LEAST_UNKNOWN = 0x7FFF0000  # programs that write a WAV to a pipe state some size above this
_WAV_SLACK = 64  # bytes, by which programs miscount
_W64_SIZE = slice(16, 24)
_CAF_DATA, _CAF_HEAD_BYTES = re.compile(rb"data(\0\0.{6})", re.DOTALL), 1 << 16  # with its size, if known

# A packet's length, and how far before its end its sync byte is: plain, with a prefix, with a checksum.
_TS_LAYOUTS = ((188, 188), (192, 188), (204, 204))
_TS_LONGEST_PACKET = 204
_TS_SYNC_BYTES = b"GGG"  # of the last three packets

_GIF_END, _GIF_TAIL_BYTES = b"\0;", 16

_Y4M_FRAME, _Y4M_LONGEST_FRAME = b"FRAME\n", 1 << 26

_OGG_PAGE, _OGG_LONGEST_PAGE = b"OggS\0", 1 << 16
_OGG_SEGMENT_COUNT, _OGG_SEGMENT_TABLE = 21, 22  # bytes after that mark

_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_ASF_SIZE, _ASF_FLAGS = slice(40, 48), 88  # in that object
_ASF_BROADCAST = 1  # its size is unknown

_MXF_KEY_BYTES = 16
_MXF_LONG_LENGTH, _MXF_LENGTH_BYTES = 0x80, 0x7F  # bits of the byte after the key
_MXF_FOOTER_PLACE = slice(24, 32)  # in the header's value


def damaged(path: Path, where: str) -> DamagedError:
    return DamagedError(f"{path}: {where}. Copy it again, or add --salvage to render what decodes.")


def only_a_header(path: Path) -> DamagedError:
    return DamagedError(f"{path}: is empty or cut off: it has a header but no sound. Copy it again.")


def unreadable(path: Path, kind: str) -> InputError:
    """For a file that may well be whole."""
    return InputError(
        f"{path}: qvideo cannot decode this {kind}. If it opens in another program, export it from there: "
        "a clip as H.264 or ProRes, a picture as PNG."
    )


def undecodable_image(path: Path, kind: str) -> InputError:
    if _image_is_cut_off(path):
        return damaged_image(path)
    return unreadable(path, kind)


def damaged_image(path: Path) -> DamagedError:
    return DamagedError(f"{path}: is a damaged image. Export it again, or for a sequence add --salvage.")


def boxes_are_incomplete(path: Path) -> bool:
    """Whether a file of boxes is a clip whose index was never written, or any file that is cut off."""
    with path.open("rb") as file:
        whole = Box.around(file)
        boxes = list(whole.children())
    kinds = {box.kind for box in boxes}
    is_cut_off = any(box.end > whole.end for box in boxes if box.kind in _MAIN_BOXES)
    return is_cut_off or (kinds <= _BOXES_OF_A_RECORDING)


def _image_is_cut_off(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(b"RIFF"):
            file.seek(0)
            return _riff_is_cut_off(file, path.stat().st_size)
        if is_of_boxes(head):
            return boxes_are_incomplete(path)
        ends = [end for start, end in _IMAGE_ENDS.items() if head.startswith(start)]
        return bool(ends) and ends[0] not in _tail(file, path.stat().st_size, _HEAD_BYTES)


def first_break(path: Path, container: InputContainer) -> int | None:
    """The byte at which the file stops being what it says it is. Call it after reading all the packets."""
    size, name = path.stat().st_size, container.format.name
    with path.open("rb") as file:
        if name.startswith("mov"):
            ends = (s.index_entries[-1] for s in container.streams if len(s.index_entries))
            return size if any(entry.pos + entry.size > size for entry in ends) else _boxes(file, size)
        if name.startswith("matroska"):
            return _elements(file, size)
        if name in _IS_CUT_OFF and _IS_CUT_OFF[name](file, size):
            return size
    return None


def _boxes(file: BinaryIO, size: int) -> int | None:
    """A fragmented MP4 that ends inside a fragment's header has no index entry to give it away."""
    return size if any(box.end > size for box in Box.around(file).find(b"moof")) else None


def _elements(file: BinaryIO, size: int) -> int | None:
    """Walk Matroska's elements down to the blocks. A browser's recording states no sizes above those."""
    place, end, promised = 0, size, 0
    while place < min(end, size):
        element = element_at(file, place)
        if element is None:
            # A browser hands over its recording in pieces, each of which ends with the next block's ID.
            is_whole = promised <= size and end == size and _tail(file, size, 1) in _BLOCK_IDS
            return None if is_whole and place == size - 1 else place
        if element.name == SEGMENT:
            end = element.start + element.size if element.size else size
        elif element.name == CLUSTER:
            promised = element.start + (element.size or 0)
        elif element.name not in _IN_SEGMENT:
            return place
        elif element.size is None or element.start + element.size > size:
            return size
        else:
            place = element.start + element.size
            continue
        place = element.start
    return size if end > size else None


def _tail(file: BinaryIO, size: int, count: int) -> bytes:
    file.seek(max(0, size - count))
    return file.read()


def _riff_is_cut_off(file: BinaryIO, size: int) -> bool:
    stated = int.from_bytes(file.read(_HEAD_BYTES)[_RIFF_SIZE], "little")
    return stated != _RIFF_SIZE_UNKNOWN and size < _RIFF_SIZE.stop + stated - _RIFF_PADDING


def _wav_is_cut_off(file: BinaryIO, size: int) -> bool:
    return (
        size + _WAV_SLACK < int.from_bytes(file.read(_HEAD_BYTES)[_RIFF_SIZE], "little") < _WAV_LEAST_UNKNOWN
    )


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
    return size <= int.from_bytes(head[start:][_MXF_FOOTER_PLACE])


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
