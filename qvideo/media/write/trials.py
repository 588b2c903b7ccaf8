"""Asking FFmpeg itself whether an output takes a track, by writing the track alone."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from pathlib import Path

from qvideo.files import remove, unique_word
from qvideo.media.write.command import Command
from qvideo.media.write.extras import COPY, Carried, Extras, sound_encoder
from qvideo.media.write.ffmpeg import FFmpegFailed
from qvideo.media.write.target import Target
from qvideo.watch import Watch

_FIRST_PACKETS = ["-frames", "8"]


def with_copies_tried(extras: Extras, target: Target, folder: Path, watch: Watch) -> Extras:
    """Before a render: sound that the container refuses, such as MP3 at a low rate, is encoded instead."""

    def tried(one: Carried) -> Carried:
        if not one.is_sound or one.encoder != COPY or _is_sure(one, extras, target):
            return one
        return one if _goes_in(one, extras, target, folder, watch, _FIRST_PACKETS) else _encoded(one, target)

    return replace(extras, carried=tuple(map(tried, extras.carried)))


def with_what_goes_in(extras: Extras, target: Target, folder: Path, watch: Watch) -> Extras:
    """After a failed mux: each track that fails at full length is encoded instead, or else left out."""
    carried: list[Carried] = []
    for one in extras.carried:
        ways = [one, _encoded(one, target)] if one.is_sound and one.encoder == COPY else [one]
        # A file cannot be of an attachment alone.
        works = (
            way
            for way in ways
            if way.track.kind == "attachment" or _goes_in(way, extras, target, folder, watch, [])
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
    one: Carried, extras: Extras, target: Target, folder: Path, watch: Watch, limit: list[str]
) -> bool:
    command, path = Command(target.container, folder, watch), folder / f"trial-{unique_word()}"
    try:
        command.add_tracks(extras, [one])
        command.options += [*limit, "-map_chapters", "-1"]
        command.run(path)
    except FFmpegFailed:
        return False
    finally:
        remove(path)
    return True
