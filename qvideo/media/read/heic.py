"""Decoding HEIC photos with libheif, which joins their tiles, crops them and turns them upright."""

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
from qvideo.media.read.damage import boxes_are_incomplete, damaged_image_error, undecodable_image_error
from qvideo.media.read.storage import DecodedFrame, from_pixels, plan_srgb_conversion, refuse_too_large
from qvideo.media.source import Storage


def decode(path: Path, number: int | None) -> DecodedFrame:
    """Decode the picture with this `number`, or the main picture if it is None."""
    if boxes_are_incomplete(path):  # libheif would leave the missing tiles blank
        raise damaged_image_error(path)
    try:
        with path.open("rb") as file:
            pictures = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
            image = pictures[picture_number(path, number, len(pictures), pictures.primary_index)]
            refuse_too_large(path, *image.size)
            pixels = np.asarray(image)
    except QVideoError:
        raise
    except (OSError, ValueError, RuntimeError, SyntaxError, EOFError, IndexError) as error:
        raise undecodable_image_error(path, "HEIC image") from error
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
    if depth in (10, 12):
        decoded = replace(decoded, picture=replace(decoded.picture, depth=depth))
    return replace(
        plan_srgb_conversion(decoded, image.info.get("icc_profile") or b"", is_image=True),
        pictures=len(pictures),
    )


def _straight_rgb(pixels: Plane, peak: int, *, premultiplied: bool) -> Plane:
    """Return RGB or straight RGBA, scaled to the full range of its integer type."""
    pixels, full = np.atleast_3d(pixels), np.iinfo(pixels.dtype).max
    if pixels.shape[-1] < COLOUR_PLANES:
        grey = pixels[..., 0]
        pixels = np.dstack([grey, grey, pixels])
    if peak == full and not premultiplied:
        return pixels
    values = pixels / np.float32(peak)
    if premultiplied:
        values[..., :-1] /= np.maximum(values[..., -1:], 1 / peak)
    return np.asarray(np.rint(values.clip(0, 1) * full), pixels.dtype)
