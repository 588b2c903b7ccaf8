"""Walking a container's structure, to read the few fields that PyAV does not expose.

MP4, MOV, HEIC and AVIF files are made of nested boxes. Matroska and WebM files are made of nested elements.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

_SIZE, _KIND, _LONG_SIZE = slice(0, 4), slice(4, 8), slice(8, 16)  # the fields of a box's header
_TO_THE_END, _LONG_SIZE_FOLLOWS = 0, 1  # special values of a box's size

SEGMENT, CLUSTER = 0x18538067, 0x1F43B675  # IDs of Matroska elements

_LONGEST_ID, _LONGEST_SIZE = 4, 8  # bytes
_SIZE_BITS_PER_BYTE = 7


def is_mp4_family(head: bytes) -> bool:
    """Tell from a file's first bytes whether it is of the MP4 family, which is made of boxes."""
    return head[_KIND] == b"ftyp"


@dataclass(frozen=True)
class Mp4Box:
    """One box of an open MP4, MOV, HEIC or AVIF file."""

    file: BinaryIO
    kind: bytes
    start: int  # the offset of its payload
    end: int  # the stated end, which in a cut-off file lies past the end of the file

    @classmethod
    def root(cls, file: BinaryIO) -> Mp4Box:
        """Return an imaginary box whose payload is the whole file."""
        return cls(file, b"", 0, file.seek(0, os.SEEK_END))

    def read(self, count: int) -> bytes:
        self.file.seek(self.start)
        return self.file.read(min(count, self.end - self.start))

    def skip(self, count: int) -> Mp4Box:
        """Return the box without its first `count` bytes, such as the fields before its children."""
        return replace(self, start=self.start + count)

    def children(self) -> Iterator[Mp4Box]:
        rest = self
        while rest.start < rest.end and len(header := rest.read(_LONG_SIZE.stop)) >= _KIND.stop:
            size, header_size = int.from_bytes(header[_SIZE]), _KIND.stop
            if size == _LONG_SIZE_FOLLOWS:
                size, header_size = int.from_bytes(header[_LONG_SIZE]), _LONG_SIZE.stop
            elif size == _TO_THE_END:
                size = rest.end - rest.start
            if size < header_size:
                return
            yield Mp4Box(self.file, header[_KIND], rest.start + header_size, rest.start + size)
            rest = rest.skip(size)

    def find(self, kind: bytes, *below: bytes) -> Iterator[Mp4Box]:
        """Yield the boxes at the end of this path of kinds."""
        for child in self.children():
            if child.kind == kind:
                yield from child.find(*below) if below else [child]


class MatroskaElement(NamedTuple):
    """The header of one element of a Matroska or WebM file."""

    id: int
    start: int  # the offset of its payload
    size: int | None  # None if no size is stated, as in a live recording


def element_at(file: BinaryIO, offset: int) -> MatroskaElement | None:
    """Read the element header at this offset. Return None if there is no whole header there."""
    file.seek(offset)
    header = file.read(_LONGEST_ID + _LONGEST_SIZE)
    if not header or (id_bytes := _integer_length(header[0])) > _LONGEST_ID or id_bytes >= len(header):
        return None
    size_bytes = _integer_length(header[id_bytes])
    if size_bytes > _LONGEST_SIZE or id_bytes + size_bytes > len(header):
        return None
    unknown = (1 << _SIZE_BITS_PER_BYTE * size_bytes) - 1
    size = int.from_bytes(header[id_bytes : id_bytes + size_bytes]) & unknown
    return MatroskaElement(
        int.from_bytes(header[:id_bytes]), offset + id_bytes + size_bytes, None if size == unknown else size
    )


def find_elements(
    file: BinaryIO, parent: MatroskaElement, element_id: int, *below: int
) -> Iterator[MatroskaElement]:
    """Yield the elements at the end of this path of IDs. The search stops at the first cluster of frames."""
    offset = parent.start
    while parent.size is None or offset < parent.start + parent.size:
        child = element_at(file, offset)
        if child is None or child.id == CLUSTER:
            return
        if child.id == element_id:
            yield from find_elements(file, child, *below) if below else [child]
        if child.size is None:
            return
        offset = child.start + child.size


def _integer_length(first_byte: int) -> int:
    """Return the length in bytes of a variable-length integer: its leading zero bits, plus one."""
    return 8 - first_byte.bit_length() + 1
