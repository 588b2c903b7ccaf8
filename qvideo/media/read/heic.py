"""HEIC photos, through libheif, which joins their tiles, crops them and turns them upright."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pillow_heif

from qvideo.errors import QVideoError
from qvideo.kernel.buffers import COLOUR_PLANES, Plane
from qvideo.media import colour as colours
from qvideo.media.frame import peak_of
from qvideo.media.read.container import picture_number
from qvideo.media.read.damage import boxes_are_incomplete, damaged_image, undecodable_image
from qvideo.media.read.storage import Decoded, from_pixels, in_srgb, refuse_too_large
from qvideo.media.source import Storage

_DEEP = (10, 12)  # bits


def decode(path: Path, number: int | None) -> Decoded:
    """The main picture, unless a `number` is given."""
    if boxes_are_incomplete(path):  # libheif would leave the missing tiles blank
        raise damaged_image(path)
    try:
        with path.open("rb") as file:
            pictures = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
            image = pictures[picture_number(path, number, len(pictures), pictures.primary_index)]
            refuse_too_large(path, *image.size)
            pixels = np.asarray(image)
    except QVideoError:
        raise
    except (OSError, ValueError, RuntimeError, SyntaxError, EOFError, IndexError) as error:
        raise undecodable_image(path, "HEIC image") from error
    depth = image.info["bit_depth"]
    stated = image.info.get("nclx_profile", {})
    colour = colours.Colour(
        colours.RGB,
        stated.get("color_primaries", colours.UNSPECIFIED),
        stated.get("transfer_characteristics", colours.UNSPECIFIED),
    )
    decoded = from_pixels(
        _straight_rgb(pixels, peak_of(depth), premultiplied="a" in image.mode), Storage(), colour
    )
    if depth in _DEEP:
        decoded = replace(decoded, picture=replace(decoded.picture, depth=depth))
    return replace(
        in_srgb(decoded, image.info.get("icc_profile") or b"", is_image=True), pictures=len(pictures)
    )


def _straight_rgb(pixels: Plane, peak: int, *, premultiplied: bool) -> Plane:
    """RGB or RGBA that fills its samples."""
    pixels, full = np.atleast_3d(pixels), np.iinfo(pixels.dtype).max
    if pixels.shape[-1] < COLOUR_PLANES:
        grey = pixels[..., 0]
        pixels = np.dstack([grey, grey, pixels])
    if peak == full and not premultiplied:
        return pixels
    shares = pixels / np.float32(peak)
    if premultiplied:
        shares[..., :-1] /= np.maximum(shares[..., -1:], 1 / peak)
    return np.asarray(np.rint(shares.clip(0, 1) * full), pixels.dtype)
