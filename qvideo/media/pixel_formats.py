"""FFmpeg's pixel formats: what they hold, their planes as arrays, and repacking."""

from __future__ import annotations

import threading
from typing import Any

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from qvideo.kernel.buffers import Plane

_CAREFUL = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
_local = threading.local()


def reformat(frame: av.VideoFrame, format: str, size: tuple[int, int]) -> av.VideoFrame:
    """Repack or resize with swscale. Never asked to go between YUV and RGB."""
    scalers = _local.__dict__.setdefault("scalers", {})
    scaler = scalers.setdefault((frame.format.name, format), VideoReformatter())
    result: av.VideoFrame = scaler.reformat(frame, *size, format, interpolation=_CAREFUL, threads=1)
    return result


def planes_of(frame: av.VideoFrame) -> list[Plane]:
    """Views of a planar frame: Y, U, V or R, G, B, and then any alpha."""
    dtype = np.dtype(np.uint8 if depth_of(frame.format) == 8 else np.uint16)
    buffers: Any = frame.planes
    planes = [
        np.ndarray((plane.height, plane.width), dtype, plane, strides=(plane.line_size, dtype.itemsize))
        for plane in buffers
    ]
    return [planes[2], *planes[:2], *planes[3:]] if frame.format.is_rgb else planes


def planar_rgb(depth: int, alpha: bool) -> str:
    return f"gbr{'a' * alpha}p{f'{depth}le' if depth > 8 else ''}"


def depth_of(format: av.VideoFormat) -> int:
    bits = 16 if "bayer" in format.name and "16" in format.name else format.components[0].bits
    return next((depth for depth in (8, 10, 12) if bits <= depth), 16)


def is_rgb(format: av.VideoFormat) -> bool:
    return format.is_rgb or format.has_palette or format.name.startswith(("xyz", "mono", "ya"))


def has_alpha(format: av.VideoFormat) -> bool:
    return format.has_palette or any(component.is_alpha for component in format.components)
