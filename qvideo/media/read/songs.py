"""A file that is given for its sound: where it starts, how long it lasts, and whether it is whole."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.container import InputContainer

from qvideo.errors import InputError
from qvideo.media.read.container import open_input
from qvideo.media.read.damage import damaged, first_break, only_a_header
from qvideo.media.read.decoder import packets_of
from qvideo.media.read.inventory import tracks_of
from qvideo.media.read.survey import survey
from qvideo.media.source import WINDOWS_MEDIA, Sound, Track
from qvideo.media.spelling import clock_time
from qvideo.watch import Watch

_MOST_PADDING = 0.1  # seconds that an encoder adds
_EXACT_FORMATS = {"aiff", "ape", "au", "flac", "tta", "wav", "wv"}  # whose headers count their samples
_MP3_COUNT, _MP3_LONGEST_FRAME = re.compile(rb"Xing|Info|VBRI"), 2881  # such a frame counts an MP3's others


class Song(NamedTuple):
    length: float  # seconds
    missing: tuple[str, ...]  # a notice of what a salvage lacks


def probe_sound(path: Path) -> tuple[Sound, float | None]:
    """The first sound track of a file, from its start, and its length in seconds if the header gives one."""
    with open_input(path) as container:
        if not (track := _first_track(container)):
            if container.streams.audio and not any(
                packet and packet.size for packet in packets_of(container)
            ):
                raise only_a_header(path)
            raise InputError(f"{path}: holds no sound that can be read. Give --audio a file with sound.")
        others = len(container.streams.audio) - 1
        sound = Sound(path, (track,), track.start, cut=True, format=container.format.name, unused=others)
        return sound, container.duration / av.time_base if container.duration else None


def first_sound(path: Path) -> tuple[Track | None, float]:
    """A file's first readable sound track, and the file's time at which a player shows 0:00."""
    with open_input(path) as container:
        track = _first_track(container)
        if track and not any(other.kind == "video" for other in tracks_of(container, {})):
            return track, track.start
        return track, max(container.start_time or 0, 0) / av.time_base


def scan_song(path: Path, watch: Watch, *, salvage: bool) -> Song:
    """Read a song through. Raises DamagedError if it is not whole, unless it is to be salvaged."""
    sound, stated = probe_sound(path)
    (found,) = survey(sound, 0, math.inf, watch).values()
    if found.end <= 0:
        raise only_a_header(path)
    with open_input(path) as container:
        place = first_break(path, container)
        is_short = (stated or 0) - found.end > _MOST_PADDING and _states_exact_length(path, container)
    if is_short or place == path.stat().st_size:
        fault = f"is cut off at {clock_time(found.end)}"
    elif place is not None:
        fault = "is damaged"
    else:
        # The header knows of an encoder's padding, but for some MP3 and AAC files it only guesses.
        return Song(stated if stated and abs(stated - found.end) < _MOST_PADDING else found.end, ())
    if not salvage:
        raise damaged(path, fault)
    return Song(found.end, (f"Salvaged the sound of {path.name}, which {fault}.",))


def _first_track(container: InputContainer) -> Track | None:
    track = next((one for one in tracks_of(container, {}) if one.kind == "audio" and one.codec), None)
    if track is None:
        return None
    packets = filter(None, packets_of(container, container.streams[track.index]))
    if container.format.name == WINDOWS_MEDIA:
        # Its decoder gives nothing for the first packets, and players start with what it does give.
        with suppress(av.FFmpegError, StopIteration):
            first: Any = next(frame for packet in packets for frame in packet.decode())
            return replace(track, start=first.time or track.start)
    elif (packet := next(packets, None)) and packet.pts is not None:
        return replace(track, lead_in=track.start - float(packet.pts * packet.time_base))
    return track


def _states_exact_length(path: Path, container: InputContainer) -> bool:
    if container.format.name != "mp3":
        return container.format.name in _EXACT_FORMATS
    first_packet = next(container.demux(audio=0)).pos or 0
    with path.open("rb") as file:
        start = file.seek(max(first_packet - _MP3_LONGEST_FRAME, 0))
        return _MP3_COUNT.search(file.read(first_packet - start)) is not None
