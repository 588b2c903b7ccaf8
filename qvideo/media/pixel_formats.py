"""FFmpeg's pixel formats: what they hold, their planes as arrays, and repacking."""

from __future__ import annotations

import threading
from functools import cache
from typing import Any

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from qvideo.kernel.buffers import Plane

CHROMA_SHIFTS = {"420": (1, 1), "422": (1, 0), "444": (0, 0)}

_DEPTHS = (8, 10, 12, 16)
_SHIFTS = {4: 0, 2: 1, 1: 2}  # the chroma shift, by the number of chroma samples in four pixels
_ACCURATE_SCALING = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
_local = threading.local()


def planes_of(frame: av.VideoFrame) -> list[Plane]:
    """Return array views of a planar frame: Y, U, V or R, G, B, and then any alpha."""
    dtype = np.dtype(np.uint8 if depth_of(frame.format) == 8 else np.uint16)
    buffers: Any = frame.planes
    planes = [
        np.ndarray((plane.height, plane.width), dtype, plane, strides=(plane.line_size, dtype.itemsize))
        for plane in buffers
    ]
    if frame.format.is_rgb:
        green, blue, red, *alpha = planes
        return [red, green, blue, *alpha]
    return planes


def float_planes_of(frame: av.VideoFrame) -> list[Plane]:
    """Return array views of a floating-point frame: R, G, B, and then any alpha."""
    format, buffers = frame.format, list[Any](frame.planes)
    dtype = np.dtype(f"{'>' if format.is_big_endian else '<'}f{format.components[0].bits // 8}")
    interleaved = len(format.components) // len(buffers)  # samples per pixel in each buffer
    planes: list[Plane] = []
    for buffer in buffers:
        strides = buffer.line_size, interleaved * dtype.itemsize, dtype.itemsize
        pixels = np.ndarray((frame.height, frame.width, interleaved), dtype, buffer, strides=strides)
        planes += list(np.moveaxis(pixels, -1, 0))
    if is_grey(format):
        grey, *alpha = planes
        return [grey, grey, grey, *alpha]
    if interleaved == 1:
        green, blue, red, *alpha = planes
        return [red, green, blue, *alpha]
    return planes


def reformat(frame: av.VideoFrame, format: str, size: tuple[int, int]) -> av.VideoFrame:
    """Repack or resize a frame with swscale. Do not use it to convert between YUV and RGB."""
    scalers = _local.__dict__.setdefault("scalers", {})
    scaler = scalers.setdefault((frame.format.name, format), VideoReformatter())
    result: av.VideoFrame = scaler.reformat(frame, *size, format, interpolation=_ACCURATE_SCALING, threads=1)
    return result


def planar_name(chroma: str, depth: int, *, alpha: bool = False) -> str:
    """Return FFmpeg's name for a planar format. `chroma` is "rgb", "grey", or a sampling such as "420"."""
    if chroma == "rgb":
        name = "gbrap" if alpha else "gbrp"
    elif chroma == "grey":
        name = "gray"
    else:
        name = f"yuva{chroma}p" if alpha else f"yuv{chroma}p"
    return f"{name}{depth}le" if depth > 8 else name


def depth_of(format: av.VideoFormat) -> int:
    """Return the smallest bit depth that qvideo works in and that holds this format."""
    return _depth_by_name(format.name)


@cache
def _depth_by_name(name: str) -> int:
    """PyAV builds a format's components anew for each frame, which is slow."""
    if "bayer" in name and "16" in name:
        return 16
    bits = av.VideoFormat(name).components[0].bits
    return next((depth for depth in _DEPTHS if bits <= depth), 16)


def chroma_shifts(format: av.VideoFormat) -> tuple[int, int]:
    """Return log₂ of how many pixels share a chroma sample, across and down."""
    return _SHIFTS[format.chroma_width(4)], _SHIFTS[format.chroma_height(4)]


def is_rgb(format: av.VideoFormat) -> bool:
    return format.is_rgb or format.has_palette or format.name.startswith(("xyz", "mono", "ya"))


def has_alpha(format: av.VideoFormat) -> bool:
    return format.has_palette or any(component.is_alpha for component in format.components)


def is_grey(format: av.VideoFormat) -> bool:
    return format.name.startswith(("gray", "ya", "mono"))


def is_float(format: av.VideoFormat) -> bool:
    return "f16" in format.name or "f32" in format.name
