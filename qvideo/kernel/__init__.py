"""The per-pixel operations on planes: compiled where the kernel was built, else through OpenCV."""

from qvideo.kernel.native import box_counts, light, portable, statistics, to_rgb, to_yuv, transitions, warp

__all__ = ["box_counts", "light", "portable", "statistics", "to_rgb", "to_yuv", "transitions", "warp"]
