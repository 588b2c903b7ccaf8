"""Looking at an input: its streams, and what its first frame says that the header does not."""

from __future__ import annotations

import operator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from qvideo.errors import DamagedError, InputError, OptionError, QVideoError, TooLargeError
from qvideo.media import colour as colours
from qvideo.media.frame import Picture
from qvideo.media.pixel_formats import depth_of, has_alpha, is_rgb
from qvideo.media.read.container import clean_tag, not_video, open_input
from qvideo.media.read.convert import is_full_range, shows_through
from qvideo.media.read.decode import Decoder
from qvideo.media.read.side_data import SideData, read_side_data
from qvideo.media.sequences import find_sequence
from qvideo.media.source import Chapter, Orientation, Source, Track
from qvideo.media.timeline import DEFAULT_FPS

MAX_SIDE = 16_384

_PROGRESSIVE = 1  # AV_FIELD_PROGRESSIVE; the orders of fields follow it
_CHROMATICITY_UNITS, _LUMINANCE_UNITS = 50_000, 10_000  # x265 counts so many to 1, and to 1 cd/m²
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own decoders drop the alpha


def probe(path: Path, stream: int | None = None) -> Source:
    """`stream` counts the video streams from 0, without cover art."""
    images = find_sequence(path)
    with open_input(next(iter(images.values()), path)) as container:
        video = _choose(container, path, stream)
        _refuse_too_large(path, video.codec_context.width, video.codec_context.height)
        tags = {key.lower(): value for key, value in video.metadata.items()}
        decoder = _ALPHA_DECODERS.get(video.codec_context.name) if tags.get("alpha_mode") == "1" else None
        frames, earliest = _first_frames(container, video, decoder, path)
        first = frames[0]
        _refuse_too_large(path, first.width, first.height)
        side_data = read_side_data(first)
        orientation = _orientation(side_data)
        return Source(
            path=path,
            picture=_picture(first, side_data, video, transposed=orientation.transpose),
            stream=video.index,
            format=container.format.name,
            decoder=decoder,
            orientation=orientation,
            stored_size=(first.width, first.height),
            full_range=is_full_range(first, otherwise=video.codec_context.color_range == colours.FULL),
            interlaced=first.interlaced_frame or video.codec_context.field_order > _PROGRESSIVE,
            first_stamps=tuple(frame.pts for frame in frames),
            time_base=_fraction(video.time_base) or 1 / DEFAULT_FPS,
            rate=_fraction(video.guessed_rate if first.pts is None else video.average_rate),
            start=Fraction(max(container.start_time or 0, 0), av.time_base),
            images=images,
            tracks=_tracks(container, earliest),
            chapters=_chapters(container),
            tags={key.lower(): clean_tag(value) for key, value in container.metadata.items()},
        )


def glance(path: Path) -> tuple[int, int]:
    """The header's word on the pixels in a frame and on the number of frames. It serves only to estimate."""
    try:
        with open_input(path) as container:
            video = _choose(container, path, None)
            seconds = (container.duration or 0) / av.time_base
            frames = video.frames or seconds * float(video.average_rate or DEFAULT_FPS)
            return video.codec_context.width * video.codec_context.height, max(1, round(frames))
    except QVideoError:
        return 0, 1


def is_video(path: Path) -> bool:
    """Whether a file of unknown kind holds a moving picture."""
    try:
        source = probe(path)
    except QVideoError:
        return False
    return not source.is_image


def probe_sound(path: Path) -> tuple[Track, float | None]:
    """The first sound track of a file, and its length in seconds if the file gives one."""
    with open_input(path) as container:
        for track in _tracks(container, {}):
            if track.kind == "audio" and track.codec:
                return track, container.duration / av.time_base if container.duration else None
    raise InputError(f"{path}: holds no sound that can be read. Give --audio a file with sound.")


def _fraction(value: Any) -> Fraction | None:
    """PyAV 19 has a type of its own for ratios, which is false where FFmpeg knows none."""
    return Fraction(value.numerator, value.denominator) if value else None


def _choose(container: InputContainer, path: Path, number: int | None) -> av.VideoStream:
    covers = Disposition.attached_pic | Disposition.timed_thumbnails
    videos = [video for video in container.streams.video if not video.disposition & covers]
    if not videos:
        raise InputError(f"{path}: has no video stream. For a picture over its sound, give it as --audio.")
    if number is None:
        video = next((video for video in videos if video.disposition & Disposition.default), videos[0])
    elif 0 <= number < len(videos):
        video = videos[number]
    else:
        raise OptionError(f"{path}: has no video stream {number}. Give --stream from 0 to {len(videos) - 1}.")
    if video.disposition & Disposition.dependent:
        raise InputError(f"{path}: is a picture stored in tiles. Export it as PNG or JPEG first.")
    if video.codec_context is None:
        raise not_video(path, "FFmpeg has no decoder for it")
    return video


def _refuse_too_large(path: Path, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise TooLargeError(
            f"{path}: is {width}×{height}, over the limit of {MAX_SIDE:,} pixels a side. Scale it down first."
        )


def _first_frames(
    container: InputContainer, video: av.VideoStream, name: str | None, path: Path
) -> tuple[list[av.VideoFrame], dict[int, float]]:
    """The first frame (two if interlaced), and the time of the first packet of each stream met on the way."""
    decoder, frames, earliest = Decoder(video, name, lenient=True), [], dict[int, float]()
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
    if not frames:
        raise DamagedError(
            f"{path}: is damaged or not a video: no frame of it can be decoded. "
            "Check that it opens in a player."
        )
    return frames, earliest


def _orientation(side_data: SideData) -> Orientation:
    """The display matrix shows the stored (x, y) at (a·x + c·y, b·x + d·y)."""
    a, b, _, c, d = side_data.display_matrix or (1, 0, 0, 0, 1)
    if abs(b) > abs(a):
        return Orientation(transpose=True, flip_x=c < 0, flip_y=b < 0)
    return Orientation(flip_x=a < 0, flip_y=d < 0)


def _picture(
    frame: av.VideoFrame, side_data: SideData, video: av.VideoStream, *, transposed: bool
) -> Picture:
    matrix, primaries, transfer = (
        getattr(frame if getattr(frame, tag) != colours.UNSPECIFIED else video.codec_context, tag)
        for tag in ("colorspace", "color_primaries", "color_trc")
    )
    matrix = colours.RGB if is_rgb(frame.format) else matrix
    colour = colours.as_players_read(matrix, primaries, transfer, frame.width, frame.height)
    if display := side_data.mastering_display:
        colour = replace(colour, mastering=_mastering(display))
    if levels := side_data.light_levels:
        colour = replace(colour, light_levels=(levels[0], levels[1]))
    # GIF and palette formats always have room for alpha, and seldom use it.
    seldom = frame.format.has_palette or video.codec_context.name == "gif"
    alpha = shows_through(frame) if seldom else has_alpha(frame.format)
    aspect = _fraction(video.sample_aspect_ratio) or Fraction(1)
    width, height = frame.width, frame.height
    if transposed:
        width, height, aspect = height, width, 1 / aspect
    return Picture(width, height, colour, depth_of(frame.format), alpha=alpha, pixel_aspect=aspect)


def _mastering(display: tuple[int, ...]) -> str:
    """From FFmpeg's ten ratios to x265's spelling. Empty if one of them is unset."""
    numerators, denominators = display[::2], display[1::2]
    if not all(denominators):
        return ""
    *places, darkest, brightest = map(operator.truediv, numerators, denominators)
    rx, ry, gx, gy, bx, by, wx, wy = (round(place * _CHROMATICITY_UNITS) for place in places)
    low, high = round(darkest * _LUMINANCE_UNITS), round(brightest * _LUMINANCE_UNITS)
    return f"G({gx},{gy})B({bx},{by})R({rx},{ry})WP({wx},{wy})L({high},{low})"


def _tracks(container: InputContainer, earliest: dict[int, float]) -> tuple[Track, ...]:
    def track(stream: Stream) -> Track:
        context = stream.codec_context
        channels = getattr(context, "channels", 0)
        readable = stream.type != "audio" or channels
        start = float((stream.start_time or 0) * (stream.time_base or 0))
        return Track(
            index=stream.index,
            kind=stream.type,
            codec=context.codec.canonical_name if context is not None and readable else "",
            channels=channels,
            start=start,
            lead_in=start - earliest.get(stream.index, start),
            tags={key.lower(): clean_tag(value) for key, value in stream.metadata.items()},
        )

    return tuple(track(s) for s in container.streams if s.type in ("audio", "subtitle", "attachment"))


def _chapters(container: InputContainer) -> tuple[Chapter, ...]:
    return tuple(
        Chapter(
            float(chapter["start"] * (chapter["time_base"] or 0)),
            float(chapter["end"] * (chapter["time_base"] or 0)),
            clean_tag(chapter["metadata"].get("title", "")),
        )
        for chapter in container.chapters()
    )
