"""Breaks in a file's structure. FFmpeg's demuxers take these for the end, or step over them, in silence."""

from __future__ import annotations

import os
from pathlib import Path
from typing import BinaryIO

from av.container import InputContainer

_SEGMENT, _CLUSTER = 0x18538067, 0x1F43B675
_IN_SEGMENT = {
    *(0x1A45DFA3, 0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B, 0x1941A469, 0x1043A770, 0x1254C367),
    *(0xE7, 0x5854, 0xA7, 0xAB, 0xA3, 0xA0, 0xAF, 0xEC, 0xBF),  # what a cluster holds; padding; checksum
}


def first_break(path: Path, container: InputContainer) -> int | None:
    """The byte at which the file stops being what it says it is. Call it after reading all the packets."""
    size, name = path.stat().st_size, container.format.name
    with path.open("rb") as file:
        if name.startswith("mov"):
            ends = (s.index_entries[-1] for s in container.streams if len(s.index_entries))
            return size if any(entry.pos + entry.size > size for entry in ends) else _boxes(file, size)
        if name.startswith("matroska"):
            return _elements(file, size)
        return size if _is_cut_off(name, file, size) else None


def _is_cut_off(format: str, file: BinaryIO, size: int) -> bool:
    head = file.read(4096)
    file.seek(max(0, size - 4096))
    tail = file.read()
    if format == "avi":
        stated = int.from_bytes(head[4:8], "little")
        return size < stated + 7 and stated != 0xFFFFFFFF  # all ones: written to a pipe
    if format == "mpegts":  # whole packets of 188 bytes, with or without a prefix or a checksum
        layouts = ((188, 188), (192, 188), (204, 204))
        ends = (tail[-back::-length][:3] == b"GGG" for length, back in layouts)
        return len(tail) > 3 * 204 and any(tail[-204:]) and not any(ends)
    if format == "gif":
        return b"\0;" not in tail[-16:]
    if format == "yuv4mpegpipe":
        start = head.find(b"FRAME\n")
        file.seek(start + 1)
        length = file.read(1 << 26).find(b"FRAME\n") + 1
        return length > 0 and (size - start) % length != 0
    if format == "ogg":
        file.seek(max(0, size - (1 << 16)))
        page = file.read().rpartition(b"OggS\0")[2]
        return len(page) < 22 or len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]])
    if format == "asf" and (at := head.find(bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365"))) > 0:
        return size < int.from_bytes(head[at + 40 : at + 48], "little") and not head[at + 88] & 1
    if format == "mxf":  # the header says where the footer is
        skip = 17 + (head[16] & 0x7F if head[16] & 0x80 else 0)
        return size <= int.from_bytes(head[skip + 24 : skip + 32])
    return False


def _boxes(file: BinaryIO, size: int) -> int | None:
    """A fragmented MP4 that ends inside a fragment's header has no index entry to give it away."""
    place = 0
    while len(header := file.read(16)) >= 8:
        length = int.from_bytes(header[:4])
        length = int.from_bytes(header[8:]) if length == 1 else length
        if length < 8:
            break
        if place + length > size:
            return size if header[4:8] == b"moof" else None
        place = file.seek(place + length)
    return None


def _elements(file: BinaryIO, size: int) -> int | None:
    """Walk Matroska's elements down to the blocks. A browser's recording states no sizes above those."""
    end = size
    while (place := file.tell()) < min(end, size):
        header = file.read(12)
        id_bytes = 9 - header[0].bit_length()
        size_bytes = 9 - header[id_bytes].bit_length() if id_bytes < len(header) else 9
        if id_bytes > 4 or size_bytes > 8 or id_bytes + size_bytes > len(header):
            return place
        name, unknown = int.from_bytes(header[:id_bytes]), (1 << 7 * size_bytes) - 1
        length = int.from_bytes(header[id_bytes : id_bytes + size_bytes]) & unknown
        body = file.seek(place + id_bytes + size_bytes)
        if name == _SEGMENT:
            end = size if length in (unknown, 0) else body + length
        elif name != _CLUSTER:
            if name not in _IN_SEGMENT:
                return place
            if file.seek(length, os.SEEK_CUR) > size:
                return size
    return size if end > size else None
