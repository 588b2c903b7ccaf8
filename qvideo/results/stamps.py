"""A stamp in each PNG of a sequence, by which a later render knows it as a frame of ours.

It is a text chunk just before the file's end, with a hash of the file's name and content. So a frame that has
been renamed or edited since is the user's.
"""

from __future__ import annotations

import hashlib
import os
import zlib
from pathlib import Path

from qvideo.files import alike, content_fingerprint

FORMAT_VERSION = 1

_KEYWORD = f"qvideo-frame\0{FORMAT_VERSION}:".encode()
_HASH_LETTERS = 32
_WORD_BYTES = 4  # of a chunk's length, and of its checksum


def _chunk(kind: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(_WORD_BYTES) + kind + data + zlib.crc32(kind + data).to_bytes(_WORD_BYTES)


_END = _chunk(b"IEND", b"")
_STAMPED_END_BYTES = len(_chunk(b"tEXt", _KEYWORD + bytes(_HASH_LETTERS)) + _END)


def stamp(image: Path, name: str) -> None:
    """Stamp a PNG that is about to be called `name`, in place of any stamp that it has."""
    stamped = _KEYWORD in _tail(image)
    body = image.stat().st_size - (_STAMPED_END_BYTES if stamped else len(_END))
    ending = _stamped_end(image, body, name)
    with image.open("r+b") as file:
        file.seek(body)
        file.write(ending)


def is_stamped(image: Path) -> bool:
    tail = _tail(image)
    return _KEYWORD in tail and tail == _stamped_end(image, image.stat().st_size - len(tail), image.name)


def _tail(image: Path) -> bytes:
    with image.open("rb") as file:
        file.seek(max(0, image.stat().st_size - _STAMPED_END_BYTES))
        return file.read()


def _stamped_end(image: Path, body: int, name: str) -> bytes:
    digest = hashlib.sha256(
        os.fsencode(f"{alike(name)} {content_fingerprint(image, first=body)}")
    ).hexdigest()
    return _chunk(b"tEXt", _KEYWORD + digest[:_HASH_LETTERS].encode()) + _END
