"""ICC profiles, converted to sRGB by LittleCMS with its perceptual intent."""

from __future__ import annotations

import io
from functools import lru_cache

import numpy as np
from PIL import Image, ImageCms

from qvideo.kernel.buffers import COLOUR_PLANES, Plane
from qvideo.media.frame import EIGHT_BIT_PEAK

UNUSABLE = "Its colour profile is broken or does not fit the picture, which is taken as sRGB."

_SPACE = slice(16, 20)  # in a profile's header
_MODES = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}
_TRIAL_LEVELS = np.arange(0, EIGHT_BIT_PEAK + 1, 15, dtype=np.uint8)
_BAND_ROWS = 256


def fits(profile: bytes, *modes: str) -> bool:
    """Whether it can be read, and is for one of these kinds of picture, by Pillow's names."""
    return _MODES.get(profile[_SPACE]) in modes and _transform(profile) is not None


@lru_cache(maxsize=8)
def is_srgb(profile: bytes) -> bool:
    """Whether converting would change no colour by more than its rounding."""
    if _MODES[profile[_SPACE]] == "L":
        colours = np.dstack([_TRIAL_LEVELS] * COLOUR_PLANES)
    else:
        colours = np.dstack([axis.ravel() for axis in np.meshgrid(*[_TRIAL_LEVELS] * COLOUR_PLANES)])
    return bool(np.abs(_converted(colours, profile).astype(int) - colours).max() <= 1)


def image_to_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    transform = _transform(profile)
    assert transform is not None
    return transform.point(image)


def to_srgb(rgb: list[Plane], peak: int, profile: bytes) -> list[Plane]:
    """Pillow hands LittleCMS 8 bits, so a deeper value is placed between the results of its neighbours."""
    result = np.empty((COLOUR_PLANES, *rgb[0].shape), rgb[0].dtype)
    for top in range(0, len(rgb[0]), _BAND_ROWS):
        band = slice(top, top + _BAND_ROWS)
        pixels = np.dstack([plane[band] for plane in rgb])
        if peak == EIGHT_BIT_PEAK:
            pixels = _converted(pixels, profile)
        else:
            levels = pixels * np.float32(EIGHT_BIT_PEAK / peak)
            below = np.minimum(levels, EIGHT_BIT_PEAK - 1).astype(np.uint8)
            low, high = (_converted(near, profile).astype(np.float32) for near in (below, below + 1))
            pixels = np.rint(
                (low + (high - low) * (levels - below)).clip(0, EIGHT_BIT_PEAK) * (peak / EIGHT_BIT_PEAK)
            )
        result[:, band] = np.moveaxis(pixels, -1, 0)
    return list(result)


def _converted(pixels: Plane, profile: bytes) -> Plane:
    is_grey = _MODES[profile[_SPACE]] == "L"
    return np.asarray(image_to_srgb(Image.fromarray(pixels[..., 0] if is_grey else pixels), profile))


@lru_cache(maxsize=8)
def _transform(profile: bytes) -> ImageCms.ImageCmsTransform | None:
    try:
        stated = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        return ImageCms.buildTransform(stated, ImageCms.createProfile("sRGB"), _MODES[profile[_SPACE]], "RGB")
    except (OSError, ImageCms.PyCMSError):
        return None
