"""Probing an input: its streams, and what its first frame says that the header does not."""

from __future__ import annotations

from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from qvideo.errors import DamagedError, InputError, QVideoError
from qvideo.files import refuse_if_only_in_icloud
from qvideo.media.pixel_formats import has_alpha
from qvideo.media.read import kinds
from qvideo.media.read.container import (
    is_image_format,
    open_input,
    picture_number,
    to_fraction,
)
from qvideo.media.read.convert import has_transparent_pixel
from qvideo.media.read.damage import first_break, unreadable_error
from qvideo.media.read.decoder import Decoder
from qvideo.media.read.header import edit_from_held_frame
from qvideo.media.read.hevc_alpha import add_alpha_layer, has_layers
from qvideo.media.read.inventory import (
    COVER,
    chapters_of,
    stated_end,
    stream_tags,
    tags_of,
    timecode_of,
    tracks_of,
)
from qvideo.media.read.stills import decode_fallback, decode_without_ffmpeg, exr_layer_to_show
from qvideo.media.read.storage import DecodedFrame, describe_frame, refuse_too_large
from qvideo.media.sequences import find_sequence
from qvideo.media.source import ANIMATION, STILL, Edit, MediaTrack, Source
from qvideo.media.timeline import DEFAULT_FPS

_PROGRESSIVE = 1  # AV_FIELD_PROGRESSIVE; higher values are interlaced field orders
_MILLISECOND = Fraction(1, 1000)
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own decoders drop the alpha


def probe(path: Path, stream: int | None = None) -> Source:
    """Describe a clip, an image or a numbered sequence.

    `stream` counts the video streams from 0, without cover art. For an image, it counts the pictures in the
    file.
    """
    images = find_sequence(path)
    for image in images.values():
        refuse_if_only_in_icloud(image)
    file = next(iter(images.values()), path)
    if decoded := decode_without_ffmpeg(file, stream):
        source = _probe_image(file, decoded, stream)
    else:
        source = _probe_container(file, stream)
    return replace(source, path=path, images=images, display_size=source.picture.display_size)


def estimate_size(path: Path) -> tuple[int, int]:
    """Estimate, from the header alone, the pixels in a frame and the number of frames."""
    try:
        with open_input(path) as container:
            video = _choose_stream(_video_streams(container), path, None)
            seconds = (container.duration or 0) / av.time_base
            frames = video.frames or seconds * float(video.average_rate or DEFAULT_FPS)
            return video.codec_context.width * video.codec_context.height, max(1, round(frames))
    except QVideoError:
        return 0, 1


def stored_size(path: Path) -> tuple[int, int] | None:
    """Return the width and height that the header states, or None if it states none."""
    try:
        with open_input(path, trust_header=True) as container:
            codec = _choose_stream(_video_streams(container), path, None).codec_context
            return (codec.width, codec.height) if codec.width else None
    except QVideoError:
        return None


def is_video(path: Path) -> bool:
    """Tell whether a file of unknown kind holds a moving picture."""
    try:
        if kinds.kind_of(path) == kinds.WEBP:  # a folder may hold thousands as frames, so do not probe each
            return kinds.is_animated_webp(path)
        source = probe(path)
    except QVideoError:
        return False
    return not source.is_image or source.plays is not None


def _probe_image(path: Path, decoded: DecodedFrame, number: int | None) -> Source:
    kind, plays = kinds.kind_of(path), None
    if kind in (kinds.WEBP, kinds.AVIF):
        from qvideo.media.read.pillow import image_info

        plays = image_info(path).plays
    return Source(
        path=path,
        picture=decoded.picture,
        picture_number=number,
        format=STILL if plays is None else ANIMATION,
        is_image=True,
        storage=decoded.storage,
        first_size=(decoded.picture.width, decoded.picture.height),
        time_base=_MILLISECOND,
        tracks=_other_pictures(decoded.pictures),
        plays=plays,
        features=decoded.features,
        notices=decoded.notices,
    )


def _probe_container(path: Path, number: int | None) -> Source:
    with open_input(path) as container:
        videos = _video_streams(container)
        video = _choose_stream(videos, path, number)
        refuse_too_large(path, video.codec_context.width, video.codec_context.height)
        tags = {key.lower(): value for key, value in video.metadata.items()}
        decoder = _ALPHA_DECODERS.get(video.codec_context.name) if tags.get("alpha_mode") == "1" else None
        frames, earliest = _first_frames(
            container, video, Decoder(video, decoder, lenient=True, layer=exr_layer_to_show(path, video))
        )
        if edit := edit_from_held_frame(path, video):
            frames = _first_frames_of_edit(path, video.index, edit)
        if not frames and is_image_format(container):
            return _probe_image(path, decode_fallback(path), number)
        if not frames:
            raise _undecodable_error(path, container, video)
        first = frames[0]
        with_alpha_added = _with_alpha_layer(first, path, video, edit)
        decoded = describe_frame(with_alpha_added or first, video, path)
        posters = [
            other.index
            for other in container.streams.video
            if other not in videos and not other.disposition & COVER
        ]
        source = Source(
            path=path,
            picture=decoded.picture,
            stream=video.index,
            picture_number=number,
            format=STILL if video.codec_context.name == "exr" else container.format.name,
            is_image=is_image_format(container),
            decoder=decoder,
            alpha_from_program=with_alpha_added is not None,
            storage=decoded.storage,
            first_size=(decoded.picture.width, decoded.picture.height),
            interlaced=first.interlaced_frame or video.codec_context.field_order > _PROGRESSIVE,
            first_stamps=tuple(frame.pts for frame in frames),
            time_base=to_fraction(video.time_base) or 1 / DEFAULT_FPS,
            rate=to_fraction(video.guessed_rate if first.pts is None else video.average_rate),
            start=Fraction(max(container.start_time or 0, 0), av.time_base),
            end=stated_end(video),
            edit=edit,
            tracks=tracks_of(container, earliest, video.index, *posters),
            chapters=chapters_of(container),
            tags={key: value for key, value in tags_of(container.metadata).items() if key != "timecode"},
            picture_tags={} if is_image_format(container) else stream_tags(video),
            timecode=timecode_of(container, video),
            features=decoded.features,
            notices=decoded.notices,
        )
    return _with_image_info(source) if source.is_image else source


def _with_alpha_layer(
    frame: av.VideoFrame, path: Path, video: av.VideoStream, edit: Edit | None
) -> av.VideoFrame | None:
    """Return the frame with its alpha, if it has one that only the FFmpeg program decodes."""
    if has_layers(video) and not has_alpha(frame.format):
        with suppress(InputError), closing(add_alpha_layer(iter([frame]), path, video.index, edit)) as frames:
            return next(frames)
    return None


def _with_image_info(source: Source) -> Source:
    """Add what FFmpeg does not tell of an image: its other pages, and how often it plays."""
    kind = kinds.kind_of(source.path)
    if kind not in (kinds.TIFF, kinds.GIF, kinds.AVIF) and source.format != "apng":
        return source
    from qvideo.media.read.pillow import image_info

    info = image_info(source.path)
    source = replace(source, tracks=source.tracks + _other_pictures(info.pages), plays=info.plays)
    if kind == kinds.GIF and not source.picture.alpha:
        return replace(source, picture=replace(source.picture, alpha=_gif_has_transparency(source.path)))
    return source


def _other_pictures(count: int) -> tuple[MediaTrack, ...]:
    return tuple(MediaTrack(number, "picture", "") for number in range(1, count))


def _gif_has_transparency(path: Path) -> bool:
    """Tell whether any frame of a GIF is transparent. It may begin opaque, and clear a part later."""
    with open_input(path) as container, suppress(av.FFmpegError):
        return any(map(has_transparent_pixel, container.decode(video=0)))
    return False


def _video_streams(container: InputContainer) -> list[av.VideoStream]:
    """Return the video streams, without cover art or an animated image's still for simple viewers."""
    videos = [video for video in container.streams.video if not video.disposition & COVER]
    moving = [video for video in videos if video.frames > 1]
    return moving if moving and is_image_format(container) else videos


def _choose_stream(videos: list[av.VideoStream], path: Path, number: int | None) -> av.VideoStream:
    if not videos:
        raise InputError(f"{path}: has no video stream. For a picture over its sound, give it as --audio.")
    default = next((n for n, video in enumerate(videos) if video.disposition & Disposition.default), 0)
    video = videos[picture_number(path, number, len(videos), default)]
    if video.codec_context is None:
        raise unreadable_error(path, "kind of image" if is_image_format(video.container) else "kind of video")
    if video.disposition & Disposition.dependent and is_image_format(video.container):
        raise unreadable_error(path, "kind of tiled image")
    return video


def _undecodable_error(path: Path, container: InputContainer, video: av.VideoStream) -> InputError:
    """Return the error for a video of which no frame decodes.

    Only a break in the file proves damage. Otherwise it may be encrypted, or use a feature that the decoder
    lacks.
    """
    if first_break(path, container) is None:
        return unreadable_error(path, f"{video.codec_context.codec.canonical_name} video")
    return DamagedError(f"{path}: is damaged or cut off: no frame of it can be decoded. Copy it again.")


def _first_frames_of_edit(path: Path, stream: int, edit: Edit) -> list[av.VideoFrame]:
    with open_input(path, apply_edits=False) as container:
        video = container.streams[stream]
        assert isinstance(video, av.VideoStream)
        frames, _ = _first_frames(container, video, Decoder(video, None, lenient=True, edit=edit))
        return frames


def _first_frames(
    container: InputContainer, video: av.VideoStream, decoder: Decoder
) -> tuple[list[av.VideoFrame], dict[int, float]]:
    """Decode the first frame, or two if it is interlaced.

    Also return the time of the first packet of each stream that is met on the way.
    """
    frames, earliest = [], dict[int, float]()
    try:
        for packet in container.demux():
            if packet.pts is not None and packet.stream is not None:
                earliest.setdefault(packet.stream.index, float(packet.pts * packet.time_base))
            if packet.stream is video:
                try:
                    frames += decoder.decode(packet)
                except av.FFmpegError:
                    continue  # the scan tells damage from a start in the middle of a group of pictures
                if len(frames) > 1 or (frames and not frames[0].interlaced_frame):
                    break
    except av.FFmpegError:
        pass
    return frames, earliest
