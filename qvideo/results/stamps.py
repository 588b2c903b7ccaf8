"""The stamp in each PNG of a sequence, by which a later render recognises a frame that qvideo made.

The stamp is a text chunk just before the file's end, with a hash of the file's name and content. So a frame
that has since been renamed or edited counts as the user's.
"""

from __future__ import annotations

import hashlib
import os
import zlib
from pathlib import Path

from qvideo.files import content_fingerprint, fold_name

FORMAT_VERSION = 1

_KEYWORD = f"qvideo-frame\0{FORMAT_VERSION}:".encode()
_HASH_DIGITS = 32


def _chunk(kind: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)


_END = _chunk(b"IEND", b"")
_STAMPED_END_BYTES = len(_chunk(b"tEXt", _KEYWORD + bytes(_HASH_DIGITS)) + _END)


def stamp(image: Path, name: str) -> None:
    """Stamp a PNG that is about to be renamed to `name`, replacing any stamp that it has."""
    stamped = _KEYWORD in _tail(image)
    body_bytes = image.stat().st_size - (_STAMPED_END_BYTES if stamped else len(_END))
    ending = _stamped_end(image, body_bytes, name)
    with image.open("r+b") as file:
        file.seek(body_bytes)
        file.write(ending)


def is_stamped(image: Path) -> bool:
    tail = _tail(image)
    return _KEYWORD in tail and tail == _stamped_end(image, image.stat().st_size - len(tail), image.name)


def _tail(image: Path) -> bytes:
    with image.open("rb") as file:
        file.seek(max(0, image.stat().st_size - _STAMPED_END_BYTES))
        return file.read()


def _stamped_end(image: Path, body_bytes: int, name: str) -> bytes:
    """Return the stamp and the IEND chunk that should follow the first `body_bytes` bytes of the image."""
    fingerprint = content_fingerprint(image, first=body_bytes)
    digest = hashlib.sha256(os.fsencode(f"{fold_name(name)} {fingerprint}")).hexdigest()
    return _chunk(b"tEXt", _KEYWORD + digest[:_HASH_DIGITS].encode()) + _END
