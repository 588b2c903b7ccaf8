"""Choosing how a picture is stored in a codec: its depth, colour tags, alpha and size.

Each thing that changes or is lost on the way gets a notice.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from qvideo.media import colour as colours
from qvideo.media.colour import BT470BG, BT709, SMPTE170M, SMPTE240M, Colour
from qvideo.media.frame import Picture
from qvideo.media.write.codecs import CODECS, DEFAULT_SPEED, IMAGE_CODECS, ODD_PRORES_ENCODER, Codec
from qvideo.media.write.containers import Container

# ProRes knows few tags. For any other, its encoder writes 0 into each frame, which means RGB or nothing.
# Each table gives the tag that ProRes has for the same thing, or for what editors treat as the same.
_PRORES_MATRICES = {BT470BG: SMPTE170M}
_PRORES_PRIMARIES = {
    **{tag: tag for tag in (BT709, BT470BG, SMPTE170M, colours.BT2020, colours.DCI_P3, colours.DISPLAY_P3)},
    SMPTE240M: SMPTE170M,
    colours.EBU3213: BT470BG,
}
_PRORES_TRANSFERS = {
    **{tag: tag for tag in (colours.PQ, colours.HLG)},
    **dict.fromkeys((*colours.LIKE_BT709, colours.SRGB), BT709),
}

_HDR_DEPTH = 10
# H.264 level 5.2, the highest that phones play, in blocks of 16 × 16 pixels.
_BLOCK, _MAX_BLOCKS, _MAX_BLOCKS_PER_SIDE, _MAX_BLOCKS_PER_SECOND = 16, 36_864, 543, 2_073_600
_USUAL_SIDES = (3840, 2560, 1920, 1280)


@dataclass(frozen=True)
class Target:
    """The encoding of an output."""

    container: Container
    name: str  # the codec's name
    codec: Codec
    picture: Picture  # the picture as it is stored
    canvas: tuple[int, int]  # the part that frames fill; the rest repeats their last row and column
    crf: int | None
    speed: str | None
    b_frames: bool = True


def choose_target(
    container: Container,
    picture: Picture,
    *,
    codec: str | None = None,
    crf: int | None = None,
    speed: str | None = None,
    sdr: bool = False,
) -> tuple[Target, list[str]]:
    """Choose the encoding of `picture`. Return it with a notice for each thing that it changes or loses."""
    notices = []
    keep_hdr = picture.colour.hdr and not sdr
    name = codec or _default_codec(container, hdr=keep_hdr)
    spec = (CODECS | IMAGE_CODECS)[name]
    alpha = picture.alpha and bool(spec.alpha_depths) and container.muxer != "mp4"
    if picture.alpha and not alpha:
        notices.append(_alpha_lost_notice(container))

    depths = spec.alpha_depths if alpha else spec.depths
    wanted = _wanted_depth(picture, name, hdr=keep_hdr)
    depth = next((depth for depth in depths if depth >= wanted), depths[-1])
    colour = replace(picture.colour, matrix=colours.delivery_matrix(picture.colour.matrix))
    if picture.colour.hdr and sdr:
        colour = colours.SDR
    elif picture.colour.hdr and depth == 8:
        colour = colours.SDR
        notices.append(f"HDR is tone-mapped to SDR, since {name} is written with 8 bits.")
    elif depth < wanted:
        notices.append(
            f"The {picture.depth}-bit picture is written with {depth} bits. h265 and ffv1 keep more."
        )
    colour, lost_tags = _output_colour(colour, name, container.muxer)
    notices += lost_tags

    size, aspect = (picture.width, picture.height), picture.pixel_aspect
    if name in IMAGE_CODECS:  # viewers of images know only square pixels
        size, aspect = picture.display_size, Fraction(1)
    enlargement = math.ceil(spec.min_side / min(size))
    canvas = size[0] * enlargement, size[1] * enlargement
    width, height = (math.ceil(side / spec.multiple) * spec.multiple for side in canvas)
    if (width, height) != size:
        notices.append(
            f"{name} cannot hold {picture.width}×{picture.height}, so the output is {width}×{height}. "
            "VP9, FFV1 and PNG keep any size."
        )

    if name == "prores" and width % 2:
        spec = replace(spec, encoder=ODD_PRORES_ENCODER)
    if spec.crf:
        crf = spec.crf.default if crf is None else crf
        speed = speed or DEFAULT_SPEED
    elif crf is not None or speed:
        notices.append(f"--crf and --encoder-preset mean nothing to {name}.")
        crf = speed = None
    stored = Picture(width, height, colour, depth, alpha=alpha, pixel_aspect=aspect)
    return Target(container, name, spec, stored, canvas, crf, speed), notices


def _default_codec(container: Container, *, hdr: bool) -> str:
    return "h265" if hdr and "h265" in container.codecs else container.codecs[0]


def _wanted_depth(picture: Picture, codec: str, *, hdr: bool) -> int:
    if hdr:
        return _HDR_DEPTH if codec == "h265" else max(picture.depth, _HDR_DEPTH)
    if picture.colour.hdr and codec != "ffv1":  # it is tone-mapped
        return 8
    return picture.depth


def _alpha_lost_notice(container: Container) -> str:
    alpha_codecs = [
        name for name in container.codecs if CODECS[name].alpha_depths and container.muxer != "mp4"
    ]
    advice = f"Add --codec {alpha_codecs[0]}" if alpha_codecs else "Write a .mov with --codec prores"
    return f"The alpha channel is laid over black. {advice} to keep it."


def _output_colour(colour: Colour, codec: str, muxer: str) -> tuple[Colour, list[str]]:
    """Return the colour tags that this output can state, and notices of any lost.

    The pixels stay as they are.
    """
    notices = []
    if codec == "prores":
        if colour.primaries not in _PRORES_PRIMARIES or colour.transfer not in _PRORES_TRANSFERS:
            notices.append(
                "ProRes has no tag for this clip's colour space, so BT.709 stands in and players may show "
                "it a little differently. The other codecs keep the tag."
            )
        colour = replace(
            colour,
            matrix=_PRORES_MATRICES.get(colour.matrix, colour.matrix),
            primaries=_PRORES_PRIMARIES.get(colour.primaries, BT709),
            transfer=_PRORES_TRANSFERS.get(colour.transfer, BT709),
        )
    if colour.gamma and muxer == "mov":  # QuickTime heeds a gamma only where no transfer is stated
        return replace(colour, transfer=colours.UNSPECIFIED), notices
    if colour.gamma:
        notices.append(
            f"The tag for gamma {colour.gamma:g} is left out, so QuickTime and iPhones may show the picture "
            "lighter. A .mov file keeps it."
        )
    if codec == "png" and colour.transfer == BT709:  # shown alike in a browser and a player
        colour = replace(colour, transfer=colours.SRGB)
    return replace(colour, gamma=None), notices


def size_notices(target: Target, fps: Fraction) -> list[str]:
    """Warn if an MP4, or a MOV that is not ProRes, is more than phones and upload sites take."""
    size = target.picture.width, target.picture.height
    if not target.container.is_mp4_or_mov or target.name == "prores" or _is_within_level(size, fps):
        return []
    shown = target.picture.display_size
    fitting = (
        side
        for side in _USUAL_SIDES
        if _is_within_level([side * shown_side / max(shown) for shown_side in shown], fps)
    )
    advice, rate = f"--size {next(fitting, _USUAL_SIDES[-1])}", ""
    if _is_within_level(size, Fraction(1)):
        advice, rate = f"{advice}, or a lower --rate", f" at {float(fps):.0f} frames a second"
    return [
        f"Many phones and upload sites cannot play {size[0]}×{size[1]}{rate}, which is beyond "
        f"H.264 level 5.2. For them, add {advice}."
    ]


def _is_within_level(size: Sequence[float], fps: Fraction) -> bool:
    across, down = (math.ceil(side / _BLOCK) for side in size)
    most = min(_MAX_BLOCKS, _MAX_BLOCKS_PER_SECOND / float(fps))
    return across * down <= most and max(across, down) <= _MAX_BLOCKS_PER_SIDE
