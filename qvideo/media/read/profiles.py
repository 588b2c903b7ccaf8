"""Converting pictures with ICC profiles to sRGB, through LittleCMS with its perceptual intent."""

from __future__ import annotations

import io
from functools import lru_cache

import numpy as np
from PIL import Image, ImageCms

from qvideo.kernel.buffers import COLOUR_PLANES, Plane
from qvideo.media.frame import EIGHT_BIT_PEAK

UNUSABLE_NOTICE = "Its colour profile is broken or does not fit the picture, which is taken as sRGB."

_SPACE = slice(16, 20)  # the colour space field of a profile's header
_MODES = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}
_TRIAL_LEVELS = np.arange(0, EIGHT_BIT_PEAK + 1, 15, dtype=np.uint8)
_BAND_ROWS = 256


def to_srgb(rgb: list[Plane], peak: int, profile: bytes) -> list[Plane]:
    """Convert planes from this profile to sRGB, at the same depth.

    Pillow gives LittleCMS only 8 bits, so a deeper value is interpolated between the results for its two
    8-bit neighbours.
    """
    result = np.empty((COLOUR_PLANES, *rgb[0].shape), rgb[0].dtype)
    for top in range(0, len(rgb[0]), _BAND_ROWS):
        band = slice(top, top + _BAND_ROWS)
        pixels = np.dstack([plane[band] for plane in rgb])
        if peak == EIGHT_BIT_PEAK:
            pixels = _convert_8_bit(pixels, profile)
        else:
            levels = pixels * np.float32(EIGHT_BIT_PEAK / peak)
            below = np.minimum(levels, EIGHT_BIT_PEAK - 1).astype(np.uint8)
            low, high = (_convert_8_bit(near, profile).astype(np.float32) for near in (below, below + 1))
            pixels = np.rint(
                (low + (high - low) * (levels - below)).clip(0, EIGHT_BIT_PEAK) * (peak / EIGHT_BIT_PEAK)
            )
        result[:, band] = np.moveaxis(pixels, -1, 0)
    return list(result)


def image_to_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    transform = _transform(profile)
    assert transform is not None
    return transform.point(image)


def fits(profile: bytes, *modes: str) -> bool:
    """Tell whether the profile can be read, and is for one of these Pillow image modes."""
    return _MODES.get(profile[_SPACE]) in modes and _transform(profile) is not None


@lru_cache(maxsize=8)
def is_srgb(profile: bytes) -> bool:
    """Tell whether converting to sRGB would change no colour by more than rounding."""
    if _MODES[profile[_SPACE]] == "L":
        colours = np.dstack([_TRIAL_LEVELS] * COLOUR_PLANES)
    else:
        colours = np.dstack([axis.ravel() for axis in np.meshgrid(*[_TRIAL_LEVELS] * COLOUR_PLANES)])
    return bool(np.abs(_convert_8_bit(colours, profile).astype(int) - colours).max() <= 1)


def _convert_8_bit(pixels: Plane, profile: bytes) -> Plane:
    is_grey = _MODES[profile[_SPACE]] == "L"
    return np.asarray(image_to_srgb(Image.fromarray(pixels[..., 0] if is_grey else pixels), profile))


@lru_cache(maxsize=8)
def _transform(profile: bytes) -> ImageCms.ImageCmsTransform | None:
    try:
        stated = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        return ImageCms.buildTransform(stated, ImageCms.createProfile("sRGB"), _MODES[profile[_SPACE]], "RGB")
    except (OSError, ImageCms.PyCMSError):
        return None
