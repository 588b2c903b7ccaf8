"""What can be written: containers, codecs, and what a picture becomes in each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OptionError, suggest
from qvideo.media import colour as colours
from qvideo.media.frame import Picture
from qvideo.media.timeline import Ints, rising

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
_IMAGE_CODECS = {
    "gif": Codec("ffv1", ".gif", (8,), "rgb"),  # lossless until the palette is known
    "png": Codec("png", ".png", (8, 16), "rgb", (8, 16)),
}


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


@dataclass(frozen=True)
class Target:
    """How an output is encoded."""

    container: Container
    name: str  # of the codec
    codec: Codec
    picture: Picture  # as stored
    canvas: tuple[int, int]  # the part of it that frames fill; the rest repeats their last row and column
    crf: int | None
    speed: str | None
    b_frames: bool = True


def codec_named(name: str) -> str:
    known = {"hevc": "h265", "x265": "h265", "x264": "h264", "avc": "h264"}.get(name.lower(), name.lower())
    if known not in CODECS:
        raise OptionError(f"--codec cannot be '{name}'. {suggest(known, CODECS)}")
    return known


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
    limits = (CODECS | _IMAGE_CODECS)[name].crf
    if crf is not None and limits and not 0 <= crf <= limits[1]:
        raise OptionError(f"--crf must be from 0 to {limits[1]} for {name}, not {crf}. Lower is better.")
    return container


def choose_target(
    container: Container, picture: Picture, name: str | None, crf: int | None, speed: str | None, sdr: bool
) -> tuple[Target, list[str]]:
    """The encoding of `picture`, and a notice for each thing that it changes or cannot keep."""
    notices = []
    hdr = picture.colour.hdr and not sdr
    name = name or ("h265" if hdr and "h265" in container.codecs else container.codecs[0])
    codec = (CODECS | _IMAGE_CODECS)[name]
    alpha = picture.alpha and bool(codec.alpha_depths) and container.muxer != "mp4"
    if picture.alpha and not alpha:
        notices.append("The alpha channel is laid over black. ProRes, VP9 in .webm, FFV1 and PNG keep it.")

    depths = codec.alpha_depths if alpha else codec.depths
    wanted = max(picture.depth, 10) if hdr else 8 if picture.colour.hdr and name != "ffv1" else picture.depth
    wanted = 10 if hdr and name == "h265" else wanted
    depth = next((depth for depth in depths if depth >= wanted), depths[-1])
    colour = replace(picture.colour, matrix=colours.for_delivery(picture.colour.matrix))
    if picture.colour.hdr and (sdr or depth == 8):
        colour = colours.SDR
        notices += [] if sdr else [f"HDR is tone-mapped to SDR, since {name} is written with 8 bits."]
    elif depth < wanted:
        notices.append(
            f"The {picture.depth}-bit picture is written with {depth} bits. h265 and ffv1 keep more."
        )
    if name == "png" and colour.transfer == colours.BT709:  # shown alike in a browser and a player
        colour = replace(colour, transfer=colours.SRGB)

    canvas, aspect = (picture.width, picture.height), picture.pixel_aspect
    if name in _IMAGE_CODECS:  # viewers of images know only square pixels
        canvas, aspect = picture.display_size, Fraction(1)
    times = -(-codec.least // min(canvas))
    canvas = canvas[0] * times, canvas[1] * times
    width, height = (-(-side // codec.multiple) * codec.multiple for side in canvas)
    if times > 1 or (width, height) != canvas:
        notices.append(
            f"{name} cannot hold {picture.width}×{picture.height}, so the output is {width}×{height}. "
            "VP9, FFV1 and PNG keep any size."
        )

    if codec.crf:
        crf, speed = codec.crf[0] if crf is None else crf, speed or "veryfast"
    elif crf is not None or speed:
        notices.append(f"--crf and --encoder-preset mean nothing to {name}.")
        crf = speed = None
    stored = Picture(width, height, colour, depth, alpha, aspect)
    return Target(container, name, codec, stored, canvas, crf, speed), notices
