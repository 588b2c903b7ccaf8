"""Decoding one image, each kind with the library that gives its whole picture."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import av

from qvideo.errors import InputError
from qvideo.media.colour import Colour
from qvideo.media.read import kinds
from qvideo.media.read.container import open_input, picture_number
from qvideo.media.read.damage import damaged_image_error, undecodable_image_error
from qvideo.media.read.decoder import Decoder
from qvideo.media.read.image_tags import exr_layers
from qvideo.media.read.storage import DecodedFrame, describe_frame

_MAY_BE_FOR_PRINT = (kinds.JPEG, kinds.TIFF, kinds.PHOTOSHOP)


def decode_image(path: Path, number: int | None = None) -> DecodedFrame:
    """Decode an image. `number` chooses among the pictures of a file that holds several."""
    if decoded := decode_without_ffmpeg(path, number):
        return decoded
    with suppress(av.FFmpegError):
        return _decode_with_ffmpeg(path, number, lenient=False)
    try:
        _decode_with_ffmpeg(path, number, lenient=True)
    except av.FFmpegError:
        return decode_fallback(path)
    raise damaged_image_error(path)


def decode_without_ffmpeg(path: Path, number: int | None) -> DecodedFrame | None:
    """Decode an image, or an animation's first frame, that FFmpeg would get wrong.

    Return None for any other.
    """
    kind = kinds.kind_of(path)
    if kind == kinds.HEIC:
        from qvideo.media.read import heic

        return heic.decode(path, number)
    if kind == kinds.AVIF:
        return _decode_avif(path)
    if kind == kinds.PHOTOSHOP:
        from qvideo.media.read import photoshop

        if decoded := photoshop.decode(path):
            return decoded
    if kind not in (*_MAY_BE_FOR_PRINT, kinds.WEBP):
        return None
    from qvideo.media.read import pillow

    if kind == kinds.WEBP:
        return pillow.decode(path) if kinds.is_animated_webp(path) else None
    info = pillow.image_info(path)
    page = picture_number(path, number, info.pages) if kind == kinds.TIFF else 0
    if info.needs_pillow or page:
        return replace(pillow.decode(path, page), pictures=info.pages)
    return None


def decode_fallback(path: Path) -> DecodedFrame:
    """Decode with Pillow an image on which FFmpeg failed."""
    if kinds.kind_of(path) not in (*_MAY_BE_FOR_PRINT, kinds.PNG):
        raise undecodable_image_error(path, "image")
    from qvideo.media.read import pillow

    return pillow.decode(path)


def exr_layer_to_show(path: Path, video: av.VideoStream) -> str:
    return next(iter(exr_layers(path)), "") if video.codec_context.name == "exr" else ""


def _decode_avif(path: Path) -> DecodedFrame | None:
    """Decode an AVIF with tiles or alpha through Pillow. Return None for any other.

    FFmpeg is preferred because it keeps more than 8 bits, but it gives tiles and alpha as separate streams.
    """
    from qvideo.media.read import pillow

    try:
        with open_input(path) as container:
            videos = container.streams.video
            if len([video for video in videos if video.frames > 1] or videos) == 1:
                return None
        piece = _decode_with_ffmpeg(path, None, lenient=True)
    except (InputError, av.FFmpegError):
        return pillow.decode(path)
    decoded = pillow.decode(
        path, colour=Colour(piece.frame.colorspace, piece.frame.color_primaries, piece.frame.color_trc)
    )
    if piece.picture.depth == 8:
        return decoded
    notice = f"An AVIF with tiles or alpha is read with 8 of its {piece.picture.depth} bits."
    return replace(decoded, notices=(*decoded.notices, notice))


def _decode_with_ffmpeg(path: Path, number: int | None, *, lenient: bool) -> DecodedFrame:
    with open_input(path) as container:
        video = next(islice(container.streams.video, number or 0, None), None)
        if video is not None and video.codec_context is not None:
            decoder = Decoder(video, None, lenient=lenient, layer=exr_layer_to_show(path, video))
            for packet in container.demux(video):
                for frame in decoder.decode(packet):
                    return describe_frame(frame, video, path)
    raise undecodable_image_error(path, "image")
