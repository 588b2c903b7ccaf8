"""EXIF and TIFF tags, as Pillow reads them."""

from __future__ import annotations

import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from qvideo.media.source import UPRIGHT, Orientation

_ORIENTATIONS = {
    2: Orientation(flip_x=True),
    3: Orientation(flip_x=True, flip_y=True),
    4: Orientation(flip_y=True),
    5: Orientation(transpose=True),
    6: Orientation(transpose=True, flip_x=True),
    7: Orientation(transpose=True, flip_x=True, flip_y=True),
    8: Orientation(transpose=True, flip_y=True),
}
_PILLOW_ERRORS = (OSError, SyntaxError, ValueError, LookupError, struct.error)

_warnings_lock = threading.RLock()


def exif_orientation(tags: Image.Exif) -> Orientation:
    return _ORIENTATIONS.get(tags.get(ExifTags.Base.Orientation, 1), UPRIGHT)


def exif_chunk_orientation(data: bytes) -> Orientation:
    with suppress(*_PILLOW_ERRORS), suppress_pillow_warnings():
        tags = Image.Exif()
        tags.load(data)
        return exif_orientation(tags)
    return UPRIGHT


def extra_sample_kind(path: Path) -> int | None:
    """Return what a TIFF says of its first channel after the colours, even if Pillow cannot decode it."""
    with suppress(*_PILLOW_ERRORS), path.open("rb") as file, suppress_pillow_warnings():
        tags = Image.Exif()
        tags.load_from_fp(file)
        return int(np.ravel(tags[ExifTags.Base.ExtraSamples])[0])
    return None


@contextmanager
def suppress_pillow_warnings() -> Iterator[None]:
    """Silence Pillow's warnings, which are about flaws in tags that qvideo does not use."""
    with _warnings_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL")
        yield
