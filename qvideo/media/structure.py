"""The boxes that MP4, MOV, HEIC and AVIF files are made of, for the few fields that PyAV does not reach.

The elements that Matroska and WebM files are made of, for the few fields that PyAV does not reach.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

_SIZE, _KIND, _LONG_SIZE = slice(0, 4), slice(4, 8), slice(8, 16)
_TO_THE_END, _LONG_SIZE_FOLLOWS = 0, 1


def is_of_boxes(head: bytes) -> bool:
    """By a file's first bytes."""
    return head[_KIND] == b"ftyp"


@dataclass(frozen=True)
class Box:
    file: BinaryIO
    kind: bytes
    start: int  # of what it holds
    end: int  # as it states, which in a cut-off file lies beyond the file's

    @classmethod
    def around(cls, file: BinaryIO) -> Box:
        return cls(file, b"", 0, file.seek(0, os.SEEK_END))

    def read(self, count: int) -> bytes:
        self.file.seek(self.start)
        return self.file.read(min(count, self.end - self.start))

    def after(self, count: int) -> Box:
        """Without the fields that stand before its children."""
        return replace(self, start=self.start + count)

    def children(self) -> Iterator[Box]:
        rest = self
        while rest.start < rest.end and len(header := rest.read(_LONG_SIZE.stop)) >= _KIND.stop:
            size, skipped = int.from_bytes(header[_SIZE]), _KIND.stop
            if size == _LONG_SIZE_FOLLOWS:
                size, skipped = int.from_bytes(header[_LONG_SIZE]), _LONG_SIZE.stop
            elif size == _TO_THE_END:
                size = rest.end - rest.start
            if size < skipped:
                return
            yield Box(self.file, header[_KIND], rest.start + skipped, rest.start + size)
            rest = rest.after(size)

    def find(self, kind: bytes, *below: bytes) -> Iterator[Box]:
        """The boxes at the end of this path."""
        for child in self.children():
            if child.kind == kind:
                yield from child.find(*below) if below else [child]


SEGMENT, CLUSTER = 0x18538067, 0x1F43B675

_LONGEST_ID, _LONGEST_SIZE = 4, 8  # bytes
_SIZE_BITS_A_BYTE = 7


class Element(NamedTuple):
    name: int
    start: int  # of what it holds
    size: int | None  # None where a live recording states none


def element_at(file: BinaryIO, place: int) -> Element | None:
    """None where no whole header stands."""
    file.seek(place)
    header = file.read(_LONGEST_ID + _LONGEST_SIZE)
    if not header or (id_bytes := _width(header[0])) > _LONGEST_ID or id_bytes >= len(header):
        return None
    size_bytes = _width(header[id_bytes])
    if size_bytes > _LONGEST_SIZE or id_bytes + size_bytes > len(header):
        return None
    unknown = (1 << _SIZE_BITS_A_BYTE * size_bytes) - 1
    size = int.from_bytes(header[id_bytes : id_bytes + size_bytes]) & unknown
    return Element(
        int.from_bytes(header[:id_bytes]), place + id_bytes + size_bytes, None if size == unknown else size
    )


def find(file: BinaryIO, parent: Element, name: int, *below: int) -> Iterator[Element]:
    """The elements at the end of this path, among those that stand before the frames."""
    place = parent.start
    while parent.size is None or place < parent.start + parent.size:
        child = element_at(file, place)
        if child is None or child.name == CLUSTER:
            return
        if child.name == name:
            yield from find(file, child, *below) if below else [child]
        if child.size is None:
            return
        place = child.start + child.size


def _width(first_byte: int) -> int:
    """A number has one byte more than it has leading zero bits."""
    return _LONGEST_SIZE - first_byte.bit_length() + 1
