"""The per-pixel operations on planes: compiled where the kernel was built, else through OpenCV."""

from qvideo.kernel.operations import (
    blend,
    blend_through,
    box_counts,
    divide,
    draw,
    light,
    multiply,
    rescale,
    statistics,
    to_rgb,
    to_yuv,
    tone_map,
    transitions,
    warp,
)
from qvideo.kernel.resample import orient, resize, scale

__all__ = [
    "blend",
    "blend_through",
    "box_counts",
    "divide",
    "draw",
    "light",
    "multiply",
    "orient",
    "rescale",
    "resize",
    "scale",
    "statistics",
    "to_rgb",
    "to_yuv",
    "tone_map",
    "transitions",
    "warp",
]
