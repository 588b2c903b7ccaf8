"""Decoding with Pillow what FFmpeg gets wrong: CMYK, animated WebP, and AVIF with tiles or alpha."""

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
from qvideo.media.read.damage import undecodable_image_error
from qvideo.media.read.exif import exif_orientation, suppress_pillow_warnings
from qvideo.media.read.kinds import kind_of
from qvideo.media.read.storage import DecodedFrame, from_pixels, plan_srgb_conversion, refuse_too_large
from qvideo.media.source import Storage

_PILLOW_ERRORS = (
    OSError,
    SyntaxError,
    ValueError,
    RuntimeError,
    EOFError,
    struct.error,
    Image.DecompressionBombError,
)
_PRINT_MODES = ("CMYK", "LAB")
_EIGHT_BIT_MODES = {"1", "L", "LA", "P", "PA", "RGB", "RGBA", "RGBX", "YCbCr", *_PRINT_MODES}
_NO_DELAY, _BROWSERS_DELAY = 10, 100  # milliseconds: browsers show a WebP frame of 10 or less for 100


class ImageInfo(NamedTuple):
    """The facts about an image that are known before it is decoded."""

    needs_pillow: bool = False
    pages: int = 1
    plays: int | None = None  # how often an animation plays; 0 is for ever


def image_info(path: Path) -> ImageInfo:
    """Read an image's header. If Pillow cannot, assume an ordinary image of one page."""
    try:
        with _open_image(path) as image, suppress_pillow_warnings():
            pages = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
            # FFmpeg takes any JPEG inside a TIFF for YUV.
            needs_pillow = image.mode in _PRINT_MODES or "jpeg" in str(image.info.get("compression"))
            return ImageInfo(needs_pillow=needs_pillow, pages=pages, plays=_plays(image))
    except InputError:
        return ImageInfo()


def _plays(image: Image.Image) -> int | None:
    count: int | None = image.info.get("loop")
    if image.format == "GIF" and count != 0:
        return 1 if count is None else count + 1  # a GIF counts repeats, not plays
    if image.format == "AVIF" and getattr(image, "is_animated", False):
        return 0
    return count


def decode(path: Path, page: int = 0, colour: colours.Colour | None = None) -> DecodedFrame:
    """Decode one page of an image.

    `colour` gives the primaries and transfer that the file states, which Pillow does not report.
    """
    with _open_image(path) as image:
        refuse_too_large(path, *image.size)
        if image.mode not in _EIGHT_BIT_MODES:
            raise ValueError(image.mode)
        with suppress_pillow_warnings():
            if page:
                image.seek(page)
            if image.format == "TIFF":
                image.load()  # loading turns it upright, and drops the tag
            orientation = exif_orientation(image.getexif())
        profile = image.info.get("icc_profile") or b""
        if image.mode in _PRINT_MODES:
            return _decode_print_image(image, profile, Storage(orientation=orientation))
        return plan_srgb_conversion(
            from_pixels(_pixels(image), Storage(orientation=orientation), colour), profile, is_image=True
        )


def _decode_print_image(image: Image.Image, profile: bytes, storage: Storage) -> DecodedFrame:
    from qvideo.media.read import profiles

    if profile and profiles.fits(profile, image.mode):
        return from_pixels(np.asarray(profiles.image_to_srgb(image, profile)), storage)
    decoded = from_pixels(_pixels(image), storage)
    return (
        replace(decoded, notices=(profiles.UNUSABLE_NOTICE,)) if profile and image.mode == "CMYK" else decoded
    )


def decode_animation(path: Path) -> Iterator[tuple[av.VideoFrame, int]]:
    """Yield each frame of an animation, with its length. Times are in milliseconds."""
    with _open_image(path) as image:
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
def _open_image(path: Path) -> Iterator[Image.Image]:
    """Open an image, loading only its own plugin. qvideo's size limit applies in place of Pillow's."""
    kind = kind_of(path)
    try:
        with path.open("rb") as file:
            with suppress_pillow_warnings():
                image = getattr(import_module(f"PIL.{kind}ImagePlugin"), f"{kind}ImageFile")(file)
            yield image
    except QVideoError:
        raise
    except _PILLOW_ERRORS as error:
        raise undecodable_image_error(path, f"{kind} image") from error
