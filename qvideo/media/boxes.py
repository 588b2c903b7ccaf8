"""The boxes that MP4, MOV, HEIC and AVIF files are made of, for the few fields that PyAV does not reach."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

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
