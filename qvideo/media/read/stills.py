"""Decoding one image, each kind with the library that gives its whole picture."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import av

from qvideo.errors import InputError
from qvideo.media.colour import Colour
from qvideo.media.frame import EIGHT_BITS
from qvideo.media.read import kinds
from qvideo.media.read.container import open_input, picture_number
from qvideo.media.read.damage import damaged_image, undecodable_image
from qvideo.media.read.decoder import Decoder
from qvideo.media.read.image_tags import layers_of
from qvideo.media.read.storage import Decoded, describe

_MAY_BE_FOR_PRINT = (kinds.JPEG, kinds.TIFF, kinds.PHOTOSHOP)


def decode_image(path: Path, number: int | None = None) -> Decoded:
    """`number` chooses among the pictures of one file."""
    if decoded := decode_special(path, number):
        return decoded
    with suppress(av.FFmpegError):
        return _with_ffmpeg(path, number, lenient=False)
    try:
        _with_ffmpeg(path, number, lenient=True)
    except av.FFmpegError:
        return decode_unusual(path)
    raise damaged_image(path)


def decode_special(path: Path, number: int | None) -> Decoded | None:
    """An image, or an animation's first frame, of which FFmpeg would give a wrong picture or a part."""
    kind = kinds.kind_of(path)
    if kind == kinds.HEIC:
        from qvideo.media.read import heic

        return heic.decode(path, number)
    if kind == kinds.AVIF:
        return _avif(path)
    if kind == kinds.PHOTOSHOP:
        from qvideo.media.read import photoshop

        if decoded := photoshop.decode(path):
            return decoded
    if kind not in (*_MAY_BE_FOR_PRINT, kinds.WEBP):
        return None
    from qvideo.media.read import pillow

    if kind == kinds.WEBP:
        return pillow.decode(path) if kinds.is_animated_webp(path) else None
    outline = pillow.outline(path)
    page = picture_number(path, number, outline.pages) if kind == kinds.TIFF else 0
    if outline.needs_pillow or page:
        return replace(pillow.decode(path, page), pictures=outline.pages)
    return None


def decode_unusual(path: Path) -> Decoded:
    """An image that FFmpeg cannot decode."""
    if kinds.kind_of(path) not in (*_MAY_BE_FOR_PRINT, kinds.PNG):
        raise undecodable_image(path, "image")
    from qvideo.media.read import pillow

    return pillow.decode(path)


def layer_of(path: Path, video: av.VideoStream) -> str:
    return next(iter(layers_of(path)), "") if video.codec_context.name == "exr" else ""


def _avif(path: Path) -> Decoded | None:
    """FFmpeg keeps more than 8 bits, but gives tiles and alpha as streams of their own."""
    from qvideo.media.read import pillow

    try:
        with open_input(path) as container:
            videos = container.streams.video
            if len([video for video in videos if video.frames > 1] or videos) == 1:
                return None
        piece = _with_ffmpeg(path, None, lenient=True)
    except (InputError, av.FFmpegError):
        return pillow.decode(path)
    decoded = pillow.decode(
        path, colour=Colour(piece.frame.colorspace, piece.frame.color_primaries, piece.frame.color_trc)
    )
    if piece.picture.depth == EIGHT_BITS:
        return decoded
    notice = f"An AVIF with tiles or alpha is read with 8 of its {piece.picture.depth} bits."
    return replace(decoded, notices=(*decoded.notices, notice))


def _with_ffmpeg(path: Path, number: int | None, *, lenient: bool) -> Decoded:
    with open_input(path) as container:
        video = next(islice(container.streams.video, number or 0, None), None)
        if video is not None and video.codec_context is not None:
            decoder = Decoder(video, None, lenient=lenient, layer=layer_of(path, video))
            for packet in container.demux(video):
                for frame in decoder.decode(packet):
                    return describe(frame, video, path)
    raise undecodable_image(path, "image")
