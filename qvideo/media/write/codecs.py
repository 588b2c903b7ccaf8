"""The codecs that can be written, and what each can hold. `--help` loads this, so it imports little."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from qvideo.errors import OptionError, suggest

Chroma = Literal["420", "422", "444", "rgb"]

ENCODER_PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)
DEFAULT_SPEED = "veryfast"
# Lossless and quick, for frames that wait for a palette or for another encoder.
INTERIM_ENCODER, INTERIM_MUXER = "ffvhuff", "nut"
ODD_PRORES_ENCODER = "prores_ks"  # for odd widths, which the usual encoder refuses; three times as slow

_ALIASES = {"hevc": "h265", "x265": "h265", "x264": "h264", "avc": "h264"}


class Crf(NamedTuple):
    default: int
    largest: int


@dataclass(frozen=True, kw_only=True)
class Codec:
    encoder: str
    suffix: str  # the suffix of the default output
    depths: tuple[int, ...]
    chroma: Chroma = "420"
    alpha_depths: tuple[int, ...] = ()
    crf: Crf | None = None
    multiple: int = 1  # the width and height must be multiples of this
    min_side: int = 1


CODECS = {
    # H.264 is for playing everywhere, which its 10-bit profile does not.
    "h264": Codec(encoder="libx264", suffix=".mp4", depths=(8,), crf=Crf(default=18, largest=51), multiple=2),
    "h265": Codec(
        encoder="libx265",
        suffix=".mp4",
        depths=(8, 10, 12),
        crf=Crf(default=20, largest=51),
        multiple=2,
        min_side=32,
    ),
    "prores": Codec(
        encoder="prores_aw", suffix=".mov", depths=(10,), chroma="422", alpha_depths=(10,), min_side=2
    ),
    "ffv1": Codec(
        encoder="ffv1", suffix=".mkv", depths=(8, 10, 12, 16), chroma="rgb", alpha_depths=(8, 10, 12, 16)
    ),
    "vp9": Codec(
        encoder="libvpx-vp9",
        suffix=".webm",
        depths=(8, 10, 12),
        alpha_depths=(8,),
        crf=Crf(default=24, largest=63),
    ),
    "av1": Codec(
        encoder="libsvtav1",
        suffix=".mp4",
        depths=(8, 10),
        crf=Crf(default=26, largest=63),
        multiple=2,
        min_side=64,
    ),
}
IMAGE_CODECS = {
    "gif": Codec(encoder=INTERIM_ENCODER, suffix=".gif", depths=(8,), chroma="rgb", alpha_depths=(8,)),
    "png": Codec(encoder="png", suffix=".png", depths=(8, 16), chroma="rgb", alpha_depths=(8, 16)),
}


def codec_named(name: str) -> str:
    """Return the key in CODECS for a name that the user typed, or raise OptionError."""
    known = _ALIASES.get(name.lower(), name.lower())
    if known not in CODECS:
        raise OptionError(f"--codec cannot be '{name}'. {suggest(known, CODECS)}")
    return known
