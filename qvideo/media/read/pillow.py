"""The images of which FFmpeg gives no whole picture: CMYK, animated WebP, and AVIF with tiles or alpha."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from PIL import Image

from qvideo.errors import InputError, QVideoError
from qvideo.media import colour as colours
from qvideo.media.read.damage import undecodable_image
from qvideo.media.read.exif import orientation_in, quietly
from qvideo.media.read.kinds import kind_of
from qvideo.media.read.storage import Decoded, from_pixels, in_srgb, refuse_too_large
from qvideo.media.source import Storage

_FAULTS = (
    OSError,
    SyntaxError,
    ValueError,
    RuntimeError,
    EOFError,
    struct.error,
    Image.DecompressionBombError,
)
_FOR_PRINT = ("CMYK", "LAB")
_EIGHT_BIT_MODES = {"1", "L", "LA", "P", "PA", "RGB", "RGBA", "RGBX", "YCbCr", *_FOR_PRINT}
_NO_DELAY, _BROWSERS_DELAY = 10, 100  # milliseconds: browsers show a WebP frame of the first for the second


class Outline(NamedTuple):
    """What is known of an image before it is decoded."""

    needs_pillow: bool = False
    pages: int = 1
    plays: int | None = None  # of an animation; 0 is for ever


def outline(path: Path) -> Outline:
    """Where Pillow cannot tell, the image is taken for a plain one."""
    try:
        with _opened(path) as image, quietly():
            pages = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
            # FFmpeg takes any JPEG inside a TIFF for YUV.
            needs_pillow = image.mode in _FOR_PRINT or "jpeg" in str(image.info.get("compression"))
            return Outline(needs_pillow=needs_pillow, pages=pages, plays=_plays(image))
    except InputError:
        return Outline()


def _plays(image: Image.Image) -> int | None:
    count: int | None = image.info.get("loop")
    if image.format == "GIF" and count != 0:
        return 1 if count is None else count + 1  # it counts its repeats
    if image.format == "AVIF" and getattr(image, "is_animated", False):
        return 0
    return count


def decode(path: Path, page: int = 0, colour: colours.Colour | None = None) -> Decoded:
    """`colour` has the primaries and transfer that the file states, which Pillow does not tell."""
    with _opened(path) as image:
        refuse_too_large(path, *image.size)
        if image.mode not in _EIGHT_BIT_MODES:
            raise ValueError(image.mode)
        with quietly():
            if page:
                image.seek(page)
            if image.format == "TIFF":
                image.load()  # which turns it upright, and drops the tag
            orientation = orientation_in(image.getexif())
        profile = image.info.get("icc_profile") or b""
        if image.mode in _FOR_PRINT:
            return _for_print(image, profile, Storage(orientation=orientation))
        return in_srgb(
            from_pixels(_pixels(image), Storage(orientation=orientation), colour), profile, is_image=True
        )


def _for_print(image: Image.Image, profile: bytes, storage: Storage) -> Decoded:
    from qvideo.media.read import profiles

    if profile and profiles.fits(profile, image.mode):
        return from_pixels(np.asarray(profiles.image_to_srgb(image, profile)), storage)
    decoded = from_pixels(_pixels(image), storage)
    return replace(decoded, notices=(profiles.UNUSABLE,)) if profile and image.mode == "CMYK" else decoded


def animation(path: Path) -> Iterator[tuple[av.VideoFrame, int]]:
    """Each frame, and for how long it is shown. Times are in milliseconds."""
    with _opened(path) as image:
        elapsed = 0
        for number in range(getattr(image, "n_frames", 1)):
            image.seek(number)
            frame = from_pixels(_pixels(image), Storage()).frame
            length = round(image.info.get("duration", 0))
            if image.format == "AVIF":  # its lengths are rounded one by one, and their errors would add up
                frame.pts = image.info["timestamp"]
            else:
                frame.pts, length = elapsed, length if length > _NO_DELAY else _BROWSERS_DELAY
            elapsed += length
            yield frame, length


def _pixels(image: Image.Image) -> np.ndarray:
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    """Only the one plugin is loaded, and qvideo's limit on size holds in place of Pillow's."""
    kind = kind_of(path)
    try:
        with path.open("rb") as file:
            with quietly():
                image = getattr(import_module(f"PIL.{kind}ImagePlugin"), f"{kind}ImageFile")(file)
            yield image
    except QVideoError:
        raise
    except _FAULTS as error:
        raise undecodable_image(path, f"{kind} image") from error
