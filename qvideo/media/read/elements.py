"""The elements that Matroska and WebM files are made of, for the few fields that PyAV does not reach."""

from __future__ import annotations

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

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
