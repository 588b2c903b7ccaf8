"""The per-pixel operations on planes: compiled where the kernel was built, else through OpenCV."""

from qvideo.kernel.native import portable, statistics, to_rgb, to_yuv, warp

__all__ = ["portable", "statistics", "to_rgb", "to_yuv", "warp"]
