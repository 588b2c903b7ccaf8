"""The last step of a render: joining the parts without encoding them again, and adding the other tracks.

A track that the container may refuse is first written alone into a trial file, to see if FFmpeg takes it.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

from qvideo.files import remove, unique_word
from qvideo.media.structure import Mp4Box
from qvideo.media.write.aac import encode_aac
from qvideo.media.write.command import Command
from qvideo.media.write.extras import COPY, Extras, OutputTrack, sound_encoder
from qvideo.media.write.ffmpeg import FFmpegFailed, FFmpegProgress
from qvideo.media.write.parts import Parts, images_in
from qvideo.media.write.target import Target
from qvideo.monitor import Monitor

_FIRST_PACKETS = ["-frames", "8"]

_GIF_SHARE, _MUX_SHARE = 0.7, 0.05
_ENABLED_OFFSET, _ENABLED = 3, 0x01  # the offset and bit of a track header's enabled flag


class AssembledOutput(NamedTuple):
    files: list[Path]  # the finished file, beside the parts; or for PNG, the images in order
    extras: Extras | None  # what actually went into the output


def assemble(parts: Parts, target: Target, extras: Extras | None, monitor: Monitor) -> AssembledOutput:
    """Join the parts and the extras into the output, beside the parts.

    A track that FFmpeg fails on is encoded or left out, so that it never costs the picture. `monitor` counts
    each frame once.
    """
    if target.container.is_images:
        return AssembledOutput([image for folder in parts.files for image in images_in(folder)], extras)
    # The name is unique, because the FFmpeg of a killed run may still be writing.
    output = parts.files[0].with_name(f"whole-{unique_word()}")
    if target.name == "gif":
        from qvideo.media.write.gif import make_gif

        make_gif(parts, target.picture, extras.source.plays if extras else None, output, monitor)
        return AssembledOutput([output], extras)
    progress = FFmpegProgress(parts.seconds[1:], monitor, output.parent)
    try:
        _mux(parts, target, extras, output, monitor, progress)
    except FFmpegFailed:
        if extras is None:
            raise
        remove(output)
        extras = _fix_failing_tracks(extras, target, output.parent, monitor)
        _mux(parts, target, extras, output, monitor, progress)
    progress.finish()
    return AssembledOutput([output], extras)


def share_of_work(target: Target) -> float:
    """Return the rough share of a render's time that `assemble` takes."""
    if target.container.is_images:
        return 0
    return _GIF_SHARE if target.name == "gif" else _MUX_SHARE


def _mux(
    parts: Parts,
    target: Target,
    extras: Extras | None,
    output: Path,
    monitor: Monitor,
    progress: FFmpegProgress,
) -> None:
    picture, container = target.picture, target.container
    command = Command(container, output.parent, monitor)
    file = command.add_input("-itsoffset", f"{parts.ticks[0] / parts.rate:.6f}", *parts.as_input())
    command.add_stream(f"{file}:v", COPY, extras.picture_tags if extras else {}, {"default"})
    if picture.pixel_aspect != 1:
        shape = picture.pixel_aspect * Fraction(picture.width, picture.height)
        command.options += ["-aspect", f"{shape.numerator}:{shape.denominator}"]
    if picture.alpha and target.name == "vp9":
        command.options += ["-metadata:s:v", "alpha_mode=1"]
    if container.is_mp4_or_mov:
        # Moving the index to the front lets a file play as it downloads. ProRes is too large for either.
        flags = "+write_colr" if target.name == "prores" else "+faststart+write_colr"
        if picture.colour.gamma:
            flags += "+write_gama"
            command.options += ["-mov_gamma", str(picture.colour.gamma), "-strict", "experimental"]
        command.options += ["-movflags", flags, "-video_track_timescale", str(parts.rate)]
        if target.name == "h265":
            command.options += ["-tag:v", "hvc1"]  # the only kind that QuickTime plays
    if extras:
        command.add_tags(extras)
        carried = [
            replace(track, encoded_file=encode_aac(track, extras, output.parent, monitor, progress))
            if track.encoder == "aac"
            else track
            for track in extras.carried
        ]
        command.add_tracks(extras, carried)
    command.run(output, progress=progress)
    if extras and container.is_mp4_or_mov:
        _switch_subtitles_off(output, extras)


def _switch_subtitles_off(output: Path, extras: Extras) -> None:
    """Disable the subtitle tracks that are not the default. If none is, FFmpeg enables the first."""
    are_off = [not track.is_sound and "default" not in track.flags for track in extras.carried]
    if not any(are_off):
        return
    with output.open("r+b") as file:
        _picture, *headers = Mp4Box.root(file).find(b"moov", b"trak", b"tkhd")
        for header in compress(headers, are_off):
            flags = header.skip(_ENABLED_OFFSET)
            (byte,) = flags.read(1)
            file.seek(flags.start)
            file.write(bytes([byte & ~_ENABLED]))


def with_copies_tried(extras: Extras, target: Target, folder: Path, monitor: Monitor) -> Extras:
    """Try each doubtful stream copy before the render, and encode the sound where it fails.

    One example is MP3 at a low sample rate, which an MP4 refuses.
    """

    def check(track: OutputTrack) -> OutputTrack:
        if not track.is_sound or track.encoder != COPY or _is_safe_copy(track, extras, target):
            return track
        return (
            track
            if _try_track(track, extras, target, folder, monitor, _FIRST_PACKETS)
            else _with_encoder(track, target)
        )

    return replace(extras, carried=tuple(map(check, extras.carried)))


def _fix_failing_tracks(extras: Extras, target: Target, folder: Path, monitor: Monitor) -> Extras:
    """Try each track at full length after a failed mux.

    One that fails is encoded instead, or else left out.
    """
    carried: list[OutputTrack] = []
    for track in extras.carried:
        candidates = (
            [track, _with_encoder(track, target)] if track.is_sound and track.encoder == COPY else [track]
        )
        # An attachment cannot be tried, since no file can hold one alone.
        working = (
            candidate
            for candidate in candidates
            if candidate.input.kind == "attachment"
            or _try_track(candidate, extras, target, folder, monitor, [])
        )
        carried += islice(working, 1)
    return replace(extras, carried=tuple(carried))


def _is_safe_copy(track: OutputTrack, extras: Extras, target: Target) -> bool:
    """Tell whether a copy needs no trial, because the track already comes from such a container."""
    format, muxer = extras.sound.format, target.container.muxer
    if track.input.codec == "aac":
        return format.startswith(("mov", "matroska"))
    return muxer != "mp4" and muxer in format.split(",")


def _with_encoder(track: OutputTrack, target: Target) -> OutputTrack:
    return replace(track, encoder=sound_encoder(track.input, target), refused=True)


def _try_track(
    track: OutputTrack, extras: Extras, target: Target, folder: Path, monitor: Monitor, limit: list[str]
) -> bool:
    """Write the track alone into a trial file, and tell whether FFmpeg succeeded."""
    command, path = Command(target.container, folder, monitor), folder / f"trial-{unique_word()}"
    try:
        command.add_tracks(extras, [track])
        command.options += [*limit, "-map_chapters", "-1"]
        command.run(path)
    except FFmpegFailed:
        return False
    finally:
        remove(path)
    return True
