"""What each encoder is told, in its own words."""

from __future__ import annotations

from collections.abc import Callable

from qvideo.media.write.codecs import DEFAULT_SPEED, ENCODER_PRESETS, INTERIM_ENCODER, ODD_PRORES_ENCODER
from qvideo.media.write.target import Target

Settings = dict[str, str]

_X264_ENOUGH_THREADS = 8
_X265_LEAST_CUTREE_WIDTH = 64  # on a narrower picture, that pass of x265 writes past the end of a buffer
_VP9_SPEEDS = {  # the deadline, and cpu-used
    "ultrafast": ("realtime", 8),
    "superfast": ("realtime", 7),
    "veryfast": ("good", 5),
    "faster": ("good", 4),
    "fast": ("good", 3),
    "medium": ("good", 2),
    "slow": ("good", 1),
    "slower": ("good", 1),
    "veryslow": ("good", 0),
    "placebo": ("good", 0),
}
_AV1_FASTEST_PRESET = 11  # each slower one of ours is one less
_PRORES_HQ, _PRORES_4444 = "3", "4"
_FFV1_LEAST_SLICED_SIDE = 16


def encoder_options(target: Target, threads: int) -> Settings:
    return _SETTINGS[target.codec.encoder](target, threads)


def encoder_threads(target: Target, threads: int) -> int:
    if target.name == "h264" and threads < _X264_ENOUGH_THREADS:
        return threads + threads // 2  # its frames wait on each other
    return threads


def _x264(target: Target, _threads: int) -> Settings:
    params = ["stitchable=1"]  # every part gets the same headers, whatever it shows
    if not target.b_frames:
        params.append("bframes=0")
    return {"crf": str(target.crf), "preset": target.speed or DEFAULT_SPEED, "x264-params": ":".join(params)}


def _x265(target: Target, threads: int) -> Settings:
    colour, params = target.picture.colour, ["log-level=none", "open-gop=0", f"pools={threads}"]
    if not target.b_frames:
        params.append("bframes=0")
    if target.picture.width < _X265_LEAST_CUTREE_WIDTH:
        params.append("cutree=0")
    if colour.mastering:
        params.append(f"master-display={colour.mastering}")
    if colour.light_levels:
        params.append("max-cll={},{}".format(*colour.light_levels))
    return {"crf": str(target.crf), "preset": target.speed or DEFAULT_SPEED, "x265-params": ":".join(params)}


def _vp9(target: Target, _threads: int) -> Settings:
    deadline, cpu_used = _VP9_SPEEDS[target.speed or DEFAULT_SPEED]
    return {"crf": str(target.crf), "b": "0", "row-mt": "1", "deadline": deadline, "cpu-used": str(cpu_used)}


def _av1(target: Target, _threads: int) -> Settings:
    slowness = ENCODER_PRESETS.index(target.speed or DEFAULT_SPEED)
    return {"crf": str(max(target.crf or 0, 1)), "preset": str(_AV1_FASTEST_PRESET - slowness)}


def _prores(target: Target, _threads: int) -> Settings:
    return {"profile": _PRORES_4444 if target.picture.alpha else _PRORES_HQ, "vendor": "apl0"}


def _ffv1(target: Target, _threads: int) -> Settings:
    """Version 3 codes slices in parallel, and needs room for them."""
    return {"level": "3" if min(target.canvas) >= _FFV1_LEAST_SLICED_SIDE else "1", "g": "1"}


def _png(_target: Target, _threads: int) -> Settings:
    return {"compression_level": "3", "pred": "up"}


def _interim(_target: Target, _threads: int) -> Settings:
    return {"pred": "left"}


_SETTINGS: dict[str, Callable[[Target, int], Settings]] = {
    "libx264": _x264,
    "libx265": _x265,
    "libvpx-vp9": _vp9,
    "libsvtav1": _av1,
    "prores_aw": _prores,
    ODD_PRORES_ENCODER: _prores,
    "ffv1": _ffv1,
    "png": _png,
    INTERIM_ENCODER: _interim,
}
