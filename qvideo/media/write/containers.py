"""The kinds of file that can be written, and what each can hold."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OptionError
from qvideo.media.timeline import Ints, rising
from qvideo.media.write.codecs import CODECS, IMAGE_CODECS


@dataclass(frozen=True)
class Container:
    muxer: str
    codecs: tuple[str, ...]  # the first is the default
    tick_rate: int | None = None  # where the container fixes it
    copies: tuple[str, ...] = ()  # how the names of the sound codecs begin that its usual players take
    sound: str | None = None  # the encoder for the others
    subtitles: str | None = None  # the encoder for text

    def ticks(self, seconds: NDArray[np.float64], rate: int) -> tuple[Ints, int]:
        """Times as the container will hold them, and their ticks a second: `rate`, unless it has its own."""
        rate = self.tick_rate or rate
        return rising(np.floor(seconds * rate + 0.500001).astype(np.int64)), rate


_MP4 = Container("mp4", ("h264", "h265", "vp9", "av1"), None, ("aac", "mp3"), "aac", "mov_text")
_PCM = ("pcm_s16", "pcm_s24", "pcm_s32", "pcm_f32le")
CONTAINERS = {
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mov": Container(
        "mov",
        ("h264", "h265", "prores"),
        None,
        ("aac", "mp3", "alac", "ac3", "eac3", *_PCM),
        "aac",
        "mov_text",
    ),
    ".mkv": Container(
        "matroska",
        tuple(CODECS),
        1000,
        ("aac", "mp3", "mp2", "alac", "ac3", "eac3", "dts", "truehd", "flac", "opus", "vorbis", *_PCM),
        "flac",
        "srt",
    ),
    ".webm": Container("webm", ("vp9", "av1"), 1000, ("opus", "vorbis"), "libopus", "webvtt"),
    ".gif": Container("matroska", ("gif",), 1000),
    ".png": Container("image2", ("png",)),
}


def container_of(output: Path, codec: str | None, crf: int | None) -> Container:
    """The container that a name asks for. Needs nothing of the input, so it can refuse before any work."""
    container = CONTAINERS.get(output.suffix.lower())
    if container is None:
        raise OptionError(
            f"{output}: cannot write this kind of file. End it in one of: {', '.join(CONTAINERS)}."
        )
    if codec and codec not in container.codecs:
        fitting = ", ".join(suffix for suffix, other in CONTAINERS.items() if codec in other.codecs)
        raise OptionError(
            f"{output}: a {output.suffix} file cannot hold {codec}. End the name in one of: {fitting}."
        )
    name = codec or container.codecs[0]
    limits = (CODECS | IMAGE_CODECS)[name].crf
    if crf is not None and limits and not 0 <= crf <= limits[1]:
        raise OptionError(f"--crf must be from 0 to {limits[1]} for {name}, not {crf}. Lower is better.")
    return container
