"""Asking FFmpeg itself whether an output takes a track, by writing the track alone.

The last step: join the parts without encoding them again, and add what goes with the picture.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

from qvideo.files import remove, unique_word
from qvideo.media.structure import Box
from qvideo.media.write.aac import encode_aac
from qvideo.media.write.command import Command
from qvideo.media.write.extras import COPY, Carried, Extras, sound_encoder
from qvideo.media.write.ffmpeg import FFmpegFailed, FFmpegProgress
from qvideo.media.write.parts import Parts, images_in
from qvideo.media.write.target import Target
from qvideo.monitor import Monitor

_FIRST_PACKETS = ["-frames", "8"]


def with_copies_tried(extras: Extras, target: Target, folder: Path, monitor: Monitor) -> Extras:
    """Before a render: sound that the container refuses, such as MP3 at a low rate, is encoded instead."""

    def tried(one: Carried) -> Carried:
        if not one.is_sound or one.encoder != COPY or _is_sure(one, extras, target):
            return one
        return (
            one if _goes_in(one, extras, target, folder, monitor, _FIRST_PACKETS) else _encoded(one, target)
        )

    return replace(extras, carried=tuple(map(tried, extras.carried)))


def with_what_goes_in(extras: Extras, target: Target, folder: Path, monitor: Monitor) -> Extras:
    """After a failed mux: each track that fails at full length is encoded instead, or else left out."""
    carried: list[Carried] = []
    for one in extras.carried:
        ways = [one, _encoded(one, target)] if one.is_sound and one.encoder == COPY else [one]
        # A file cannot be of an attachment alone.
        works = (
            way
            for way in ways
            if way.track.kind == "attachment" or _goes_in(way, extras, target, folder, monitor, [])
        )
        carried += islice(works, 1)
    return replace(extras, carried=tuple(carried))


def _is_sure(one: Carried, extras: Extras, target: Target) -> bool:
    """The usual cases, which need not pay for a trial: the track is in such a file already."""
    format, muxer = extras.sound.format, target.container.muxer
    if one.track.codec == "aac":
        return format.startswith(("mov", "matroska"))
    return muxer != "mp4" and muxer in format.split(",")


def _encoded(one: Carried, target: Target) -> Carried:
    return replace(one, encoder=sound_encoder(one.track, target), refused=True)


def _goes_in(
    one: Carried, extras: Extras, target: Target, folder: Path, monitor: Monitor, limit: list[str]
) -> bool:
    command, path = Command(target.container, folder, monitor), folder / f"trial-{unique_word()}"
    try:
        command.add_tracks(extras, [one])
        command.options += [*limit, "-map_chapters", "-1"]
        command.run(path)
    except FFmpegFailed:
        return False
    finally:
        remove(path)
    return True


_GIF_SHARE, _MUX_SHARE = 0.7, 0.05
_ENABLED_PLACE, _ENABLED = 3, 0x01  # a byte of a track's header, and its bit


class Assembled(NamedTuple):
    files: list[Path]  # the finished file, beside the parts; or for PNG, the images in order
    extras: Extras | None  # as they went in


def share_of_work(target: Target) -> float:
    """About how much of a render this step is."""
    if target.container.is_images:
        return 0
    return _GIF_SHARE if target.name == "gif" else _MUX_SHARE


def assemble(parts: Parts, target: Target, extras: Extras | None, monitor: Monitor) -> Assembled:
    """A track that FFmpeg fails on is encoded or left out, so that it never costs the picture.

    `monitor` counts each frame once.
    """
    if target.container.is_images:
        return Assembled([image for folder in parts.files for image in images_in(folder)], extras)
    # A name of its own: the FFmpeg of a killed run may still be writing.
    output = parts.files[0].with_name(f"whole-{unique_word()}")
    if target.name == "gif":
        from qvideo.media.write.gif import make_gif

        make_gif(parts, target.picture, extras.source.plays if extras else None, output, monitor)
        return Assembled([output], extras)
    progress = FFmpegProgress(parts.seconds[1:], monitor, output.parent)
    try:
        _mux(parts, target, extras, output, monitor, progress)
    except FFmpegFailed:
        if extras is None:
            raise
        remove(output)
        extras = with_what_goes_in(extras, target, output.parent, monitor)
        _mux(parts, target, extras, output, monitor, progress)
    progress.finish()
    return Assembled([output], extras)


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
    if container.is_boxes:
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
            replace(one, encoded=encode_aac(one, extras, output.parent, monitor, progress))
            if one.encoder == "aac"
            else one
            for one in extras.carried
        ]
        command.add_tracks(extras, carried)
    command.run(output, progress=progress)
    if extras and container.is_boxes:
        _switch_subtitles_off(output, extras)


def _switch_subtitles_off(output: Path, extras: Extras) -> None:
    """Where no subtitle track is the default, FFmpeg makes the first one so."""
    are_off = [not one.is_sound and "default" not in one.flags for one in extras.carried]
    if not any(are_off):
        return
    with output.open("r+b") as file:
        _picture, *headers = Box.around(file).find(b"moov", b"trak", b"tkhd")
        for header in compress(headers, are_off):
            flags = header.after(_ENABLED_PLACE)
            (byte,) = flags.read(1)
            file.seek(flags.start)
            file.write(bytes([byte & ~_ENABLED]))
