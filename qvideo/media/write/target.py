"""What a picture becomes in a codec: its depth, colour, alpha and size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from qvideo.media import colour as colours
from qvideo.media.frame import Picture
from qvideo.media.write.codecs import CODECS, IMAGE_CODECS, Codec
from qvideo.media.write.containers import Container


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


def choose_target(
    container: Container, picture: Picture, name: str | None, crf: int | None, speed: str | None, sdr: bool
) -> tuple[Target, list[str]]:
    """The encoding of `picture`, and a notice for each thing that it changes or cannot keep."""
    notices = []
    hdr = picture.colour.hdr and not sdr
    name = name or ("h265" if hdr and "h265" in container.codecs else container.codecs[0])
    codec = (CODECS | IMAGE_CODECS)[name]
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
    if name in IMAGE_CODECS:  # viewers of images know only square pixels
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
