"""The kinds of file that can be written, and what each can hold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OptionError
from qvideo.media.timeline import Ints, make_increasing
from qvideo.media.write.codecs import CODECS, IMAGE_CODECS, INTERIM_MUXER

_ROUND_UP = 0.500001  # a half goes up, even if it is a hair short

# The tags to keep are listed, not those to drop, because cameras hide locations under many keys.
_MOV_TAGS = frozenset({"title", "artist", "album", "comment", "copyright", "genre", "date", "creation_time"})
_TAGS = _MOV_TAGS | {"composer", "description"}
_WEBM_FLAGS = frozenset({"default", "forced"})
_MP4_FLAGS = _WEBM_FLAGS | {"comment", "dub"}
_MATROSKA_FLAGS = _WEBM_FLAGS | {"comment", "dub", "original", "hearing_impaired", "visual_impaired"}
_PCM = ("pcm_s16", "pcm_s24", "pcm_s32", "pcm_f32le")


@dataclass(frozen=True, kw_only=True)
class Container:
    muxer: str
    codecs: tuple[str, ...]  # the first is the default
    tick_rate: int | None = None  # ticks per second, if the container fixes them
    copies: tuple[str, ...] = ()  # name prefixes of the sound codecs that its usual players take
    max_sample_rate: float = math.inf  # the limit for sound that is copied
    sound: str | None = None  # the encoder for sound that is not copied
    subtitles: str | None = None  # the encoder for text subtitles
    tags: frozenset[str] = frozenset()  # the file's tags that are passed on
    flags: frozenset[str] = frozenset()  # a track's flags that are passed on

    @property
    def is_images(self) -> bool:
        return self.muxer == "image2"

    @property
    def has_tracks(self) -> bool:
        """True if the container can hold anything besides pictures."""
        return self.sound is not None

    @property
    def is_mp4_or_mov(self) -> bool:
        return self.muxer in ("mp4", "mov")

    def ticks(self, seconds: NDArray[np.float64], rate: int) -> tuple[Ints, int]:
        """Round times to the container's ticks, and return them with the ticks per second.

        `rate` is used unless the container fixes its own.
        """
        rate = self.tick_rate or rate
        return make_increasing(np.floor(seconds * rate + _ROUND_UP).astype(np.int64)), rate


_MP4 = Container(
    muxer="mp4",
    codecs=("h264", "h265", "vp9", "av1"),
    copies=("aac",),  # QuickTime and iPhones play no MP3 in an MP4
    max_sample_rate=48_000,
    sound="aac",
    subtitles="mov_text",
    tags=_TAGS,
    flags=_MP4_FLAGS,
)
CONTAINERS = {
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mov": Container(
        muxer="mov",
        codecs=("h264", "h265", "prores"),
        copies=("aac", "mp3", "alac", "ac3", "eac3", *_PCM),
        sound="aac",
        subtitles="mov_text",
        tags=_MOV_TAGS,
        flags=frozenset({"default"}),
    ),
    ".mkv": Container(
        muxer="matroska",
        codecs=tuple(CODECS),
        tick_rate=1000,
        copies=("aac", "mp3", "mp2", "alac", "ac3", "eac3", "dts", "truehd", "flac", "opus", "vorbis", *_PCM),
        sound="flac",
        subtitles="srt",
        tags=_TAGS,
        flags=_MATROSKA_FLAGS,
    ),
    ".webm": Container(
        muxer="webm",
        codecs=("vp9", "av1"),
        tick_rate=1000,
        copies=("opus", "vorbis"),
        sound="libopus",
        subtitles="webvtt",
        tags=_TAGS,
        flags=_WEBM_FLAGS,
    ),
    ".gif": Container(muxer=INTERIM_MUXER, codecs=("gif",), tick_rate=1000),
    ".png": Container(muxer="image2", codecs=("png",)),
}


def container_of(output: Path, codec: str | None, crf: int | None) -> Container:
    """Return the container for the output's suffix, after checking `codec` and `crf` against it.

    This needs nothing from the input, so it can refuse before any work is done.
    """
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
    if crf is not None and limits and not 0 <= crf <= limits.largest:
        raise OptionError(f"--crf must be from 0 to {limits.largest} for {name}, not {crf}. Lower is better.")
    return container
