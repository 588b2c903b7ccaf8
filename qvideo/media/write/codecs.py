"""The codecs that can be written, and what each can hold. `--help` loads this, so it imports little."""

from __future__ import annotations

from dataclasses import dataclass

from qvideo.errors import OptionError, suggest

ENCODER_PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)


@dataclass(frozen=True)
class Codec:
    encoder: str
    suffix: str  # of the default output
    depths: tuple[int, ...]
    chroma: str = "420"  # or "rgb"
    alpha_depths: tuple[int, ...] = ()
    crf: tuple[int, int] | None = None  # the default and the largest
    multiple: int = 1  # of the width and height
    least: int = 1  # width and height


CODECS = {
    # H.264 is for playing everywhere, which its 10-bit profile does not.
    "h264": Codec("libx264", ".mp4", (8,), crf=(18, 51), multiple=2),
    "h265": Codec("libx265", ".mp4", (8, 10, 12), crf=(20, 51), multiple=2, least=32),
    "prores": Codec("prores_ks", ".mov", (10,), "422", (10,), least=2),
    "ffv1": Codec("ffv1", ".mkv", (8, 10, 12, 16), "rgb", (8, 10, 12, 16)),
    "vp9": Codec("libvpx-vp9", ".webm", (8, 10, 12), alpha_depths=(8,), crf=(24, 63)),
    "av1": Codec("libsvtav1", ".mp4", (8, 10), crf=(26, 63), multiple=2, least=64),
}
IMAGE_CODECS = {
    "gif": Codec("ffv1", ".gif", (8,), "rgb"),  # lossless until the palette is known
    "png": Codec("png", ".png", (8, 16), "rgb", (8, 16)),
}


def codec_named(name: str) -> str:
    known = {"hevc": "h265", "x265": "h265", "x264": "h264", "avc": "h264"}.get(name.lower(), name.lower())
    if known not in CODECS:
        raise OptionError(f"--codec cannot be '{name}'. {suggest(known, CODECS)}")
    return known
