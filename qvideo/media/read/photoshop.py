"""Decoding Photoshop documents with psd-tools.

The picture is the composite that is saved beside the layers.
"""

from __future__ import annotations

import logging
from pathlib import Path

import numpy as np
from psd_tools import PSDImage
from psd_tools.api.utils import get_transparency_index, has_transparency
from psd_tools.constants import ColorMode, Resource
from psd_tools.psd import PSD

from qvideo.errors import InputError, QVideoError
from qvideo.kernel.buffers import Plane
from qvideo.media.read.damage import unreadable_error
from qvideo.media.read.storage import DecodedFrame, from_pixels, plan_srgb_conversion, refuse_too_large
from qvideo.media.source import Storage

_COLOUR_CHANNELS = {ColorMode.GRAYSCALE: [0, 0, 0], ColorMode.RGB: [0, 1, 2]}
_SAMPLES = {8: ">u1", 16: ">u2"}  # sample types, by bit depth
_ROUNDING = 0.01  # a share of white

logging.getLogger("psd_tools").addHandler(logging.NullHandler())  # it warns of tags that we do not use


def decode(path: Path) -> DecodedFrame | None:
    """Decode an RGB or grey document of 8 or 16 bits.

    Return None for other kinds, which other decoders read.
    """
    try:
        with path.open("rb") as file:
            record = PSD.read(file)
        document = PSDImage(record)
        if not document.has_preview():
            raise InputError(
                f"{path}: holds only layers, and no finished picture. In Photoshop, export as PNG, "
                "or save it with Maximize Compatibility on."
            )
        if document.color_mode not in _COLOUR_CHANNELS or document.depth not in _SAMPLES:
            return None
        refuse_too_large(path, document.width, document.height)
        pixels = _composite(record, document)
    except (QVideoError, MemoryError):
        raise
    except Exception as error:  # the library has no one class for a file that it cannot parse
        raise unreadable_error(path, "Photoshop document") from error
    profile = document.image_resources.get_data(Resource.ICC_PROFILE) or b""
    is_grey = document.color_mode == ColorMode.GRAYSCALE
    return plan_srgb_conversion(from_pixels(pixels, Storage()), profile, is_image=True, is_from_grey=is_grey)


def _composite(record: PSD, document: PSDImage) -> Plane:
    """Return RGB or straight RGBA. A further channel that is only a saved selection is left out."""
    sample, colours = np.dtype(_SAMPLES[document.depth]), _COLOUR_CHANNELS[document.color_mode]
    data = b"".join(record.image_data.get_data(record.header))  # type: ignore[arg-type]
    planes = np.frombuffer(data, sample).astype(sample.type).reshape(-1, document.height, document.width)
    first_extra = max(colours) + 1
    if len(planes) == first_extra or not has_transparency(document):
        return np.dstack(list(planes[colours]))
    alpha = planes[max(get_transparency_index(document), first_extra)]
    return np.dstack([*_remove_white_matte(planes[colours], alpha), alpha])


def _remove_white_matte(rgb: Plane, alpha: Plane) -> Plane:
    """Undo Photoshop's blend with white.

    A picture that is too dark to contain that blend came from another program, and is returned as it is.
    """
    peak = np.float32(np.iinfo(rgb.dtype).max)
    premultiplied = rgb - (peak - alpha)
    if premultiplied.min() < -_ROUNDING * peak:
        return rgb
    return np.asarray(np.rint(premultiplied * peak / np.maximum(alpha, 1)).clip(0, peak), rgb.dtype)
