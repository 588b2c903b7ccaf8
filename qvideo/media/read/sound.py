"""Reading sound.

`probe_sound` and `scan_song` tell where a sound file starts, how long it lasts, and whether it is whole.
`samples` decodes a track for analysis.
`survey` reads tracks through before a render, to learn what their headers do not say.
"""

from __future__ import annotations

import math
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer
from av.stream import Discard
from numpy.typing import NDArray

from qvideo.errors import InputError, NoMusicError
from qvideo.media.formatting import clock_time
from qvideo.media.read.container import open_input
from qvideo.media.read.damage import damaged_error, first_break, header_only_error
from qvideo.media.read.decoder import packets_of
from qvideo.media.read.inventory import tracks_of
from qvideo.media.source import WINDOWS_MEDIA, AudioLayout, MediaTrack, Sound, SoundSurvey, min_sound_gap
from qvideo.monitor import Monitor

_CHUNKS_PER_SECOND = 4

_MARGIN = 1.0  # seconds on each side of a cut that the encoder may still be given
_MAX_SKIPPED = 0.05  # seconds of sound hidden by an edit list that nobody would notice in a copy
_MAX_PADDING = 0.025  # seconds that fill up the last packet
_MIN_OVERLAP, _MIN_GAP = 0.005, 0.1  # seconds
_MAX_CUT_PACKETS = 8  # packets that may fail at either end without counting as damage
_MIN_LAYOUT_SECONDS = 0.5  # seconds: a layout that lasts less may come from a broken header

_MAX_ENCODER_PADDING = 0.1  # seconds that an encoder adds
_EXACT_FORMATS = {"aiff", "ape", "au", "flac", "tta", "wav", "wv"}  # their headers count the samples
# A frame with such a tag states how many frames an MP3 has.
_MP3_COUNT, _MP3_LONGEST_FRAME = re.compile(rb"Xing|Info|VBRI"), 2881


class Song(NamedTuple):
    length: float  # seconds
    missing: tuple[str, ...]  # a notice of what a salvage lacks


def probe_sound(path: Path) -> tuple[Sound, float | None]:
    """Return a file's first sound track, and its length in seconds if the header gives one."""
    with open_input(path) as container:
        if not (track := _first_track(container)):
            if container.streams.audio and not any(
                packet and packet.size for packet in packets_of(container)
            ):
                raise header_only_error(path)
            raise InputError(f"{path}: holds no sound that can be read. Give --audio a file with sound.")
        others = len(container.streams.audio) - 1
        sound = Sound(path, (track,), track.start, cut=True, format=container.format.name, unused=others)
        return sound, container.duration / av.time_base if container.duration else None


def first_sound(path: Path) -> tuple[MediaTrack | None, float]:
    """Return a file's first readable sound track, and the file's time at which a player shows 0:00."""
    with open_input(path) as container:
        track = _first_track(container)
        if track and not any(other.kind == "video" for other in tracks_of(container, {})):
            return track, track.start
        return track, max(container.start_time or 0, 0) / av.time_base


def scan_song(path: Path, monitor: Monitor, *, salvage: bool) -> Song:
    """Read a song through to find its length.

    Raise DamagedError if it is not whole, unless `salvage` is set.
    """
    sound, stated = probe_sound(path)
    (found,) = survey(sound, 0, math.inf, monitor).values()
    if found.end <= 0:
        raise header_only_error(path)
    with open_input(path) as container:
        break_offset = first_break(path, container)
        is_short = (stated or 0) - found.end > _MAX_ENCODER_PADDING and _states_exact_length(path, container)
    if is_short or break_offset == path.stat().st_size:
        fault = f"is cut off at {clock_time(found.end)}"
    elif break_offset is not None:
        fault = "is damaged"
    else:
        # The header knows of an encoder's padding, but for some MP3 and AAC files it only guesses.
        return Song(stated if stated and abs(stated - found.end) < _MAX_ENCODER_PADDING else found.end, ())
    if not salvage:
        raise damaged_error(path, fault)
    return Song(found.end, (f"Salvaged the sound of {path.name}, which {fault}.",))


def _first_track(container: InputContainer) -> MediaTrack | None:
    track = next((track for track in tracks_of(container, {}) if track.kind == "audio" and track.codec), None)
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


def samples(
    path: Path, track: int, start: float, length: float | None, rate: int, monitor: Monitor
) -> Iterator[NDArray[np.float32]]:
    """Yield stereo samples in chunks of shape (2, n), with silence in any gap.

    They begin at the file's time `start`, and last `length` seconds, or to the end if that is None.
    """
    position, end = 0, sys.maxsize if length is None else round(length * rate)
    with open_input(path) as container:
        gap = min_sound_gap(container.format.name) * rate
        for chunk in _resample(path, container, track, rate, monitor):
            chunk_start = position if chunk.time is None else round((chunk.time - start) * rate)
            if position and abs(chunk_start - position) < gap:
                chunk_start = position
            for silence_start in range(position, min(chunk_start, end), rate):
                monitor.check()
                yield np.zeros((2, min(rate, chunk_start - silence_start)), np.float32)
            if chunk_start >= end:
                return
            yield np.asarray(chunk.to_ndarray()[:, max(0, position - chunk_start) :], np.float32)
            position = max(position, chunk_start + chunk.samples)


def _resample(
    path: Path, container: InputContainer, track: int, rate: int, monitor: Monitor
) -> Iterator[av.AudioFrame]:
    resampler, layout = None, None
    for packet in packets_of(container, container.streams[track]):
        monitor.check()
        if packet is None:
            continue
        try:
            frames = packet.decode()
        except av.FFmpegError:
            continue
        for frame in frames:
            if resampler is None or layout != (frame.layout.name, frame.format.name, frame.rate):
                resampler = av.AudioResampler("fltp", "stereo", rate, frame_size=rate // _CHUNKS_PER_SECOND)
                layout = frame.layout.name, frame.format.name, frame.rate
            try:
                yield from resampler.resample(frame)
            except ValueError as error:  # FFmpeg cannot mix some sounds down, such as nine channels
                raise NoMusicError(
                    f"{path}: its sound cannot be analysed ({error}). "
                    "Give a stereo version with --audio FILE."
                ) from error
    if resampler:
        yield from resampler.resample(None)


def survey(sound: Sound, length: float, until: float, monitor: Monitor) -> dict[int, SoundSurvey]:
    """Read each track through, and return the findings by track index.

    Packets within the picture's `length` are decoded. Later ones are only timed, up to the time `until`.
    """
    if not (tracks := [track for track in sound.tracks if track.codec]):
        return {}
    decode_range = (-_MARGIN, length + _MARGIN) if sound.cut and not sound.jumps else (-math.inf, math.inf)
    surveyors = {track.index: _TrackSurveyor(track, sound, decode_range) for track in tracks}
    with open_input(sound.path, trust_header=sound.format.startswith("mov")) as container:
        for stream in container.streams:
            if stream.index not in surveyors:
                stream.discard = Discard.all
        for packet in packets_of(container, *(container.streams[index] for index in surveyors)):
            monitor.check()
            if packet is not None and packet.size:
                surveyors[packet.stream.index].add(packet)
            if all(surveyor.end > until + _MARGIN for surveyor in surveyors.values()):
                break
    return {index: surveyor.survey() for index, surveyor in surveyors.items()}


class _TrackSurveyor:
    """A collector that builds the SoundSurvey of one track from its packets."""

    def __init__(self, track: MediaTrack, sound: Sound, decode_range: tuple[float, float]) -> None:
        self._track, self._sound, self._decode_range = track, sound, decode_range
        self._began = False
        self._next = track.start - sound.origin  # the time at which the next packet is expected
        self.end = self._next
        self._skipped, self._has_gaps = 0.0, False
        self._last_time, self._last_is_partial = self.end, False  # these describe the last packet
        self._layouts: dict[AudioLayout, float] = defaultdict(float)  # the seconds in each layout
        self._broken: list[tuple[float, float]] = []
        self._failing: list[tuple[float, float]] = []  # a recording may begin and end in mid-packet

    def add(self, packet: Any) -> None:
        unit = packet.time_base.numerator / packet.time_base.denominator
        length = (packet.duration or 0) * unit
        bit_rate = packet.stream.codec_context.bit_rate if self._track.codec.startswith("pcm") else None
        if self._track.end and bit_rate:
            length = 8 * packet.size / bit_rate  # an edit list shortens its duration, but not its samples
        if packet.is_discard:
            self._skipped += length if self._began else 0
            return
        is_timed = packet.pts is not None and not self._sound.jumps
        time = packet.pts * unit - self._sound.origin if is_timed else self._next
        if self._began and self._next - time > _MIN_OVERLAP:
            self._skipped += self._next - time
        if self._decode_range[0] <= time <= self._decode_range[1] and not self._track.codec.startswith("pcm"):
            length = self._decode(packet, time, length) or length
        if self._began and length and time - self._next > _MIN_GAP:
            self._has_gaps = True
        self._last_time, self._last_is_partial = time, packet.is_corrupt
        self._began, self._next = True, time + length
        self.end = max(self.end, self._next)

    def _decode(self, packet: Any, time: float, length: float) -> float:
        """Decode a packet, and note its layout or its failure.

        Return `length`, or the decoded length if it is 0.
        """
        try:
            frames = packet.decode()
        except av.FFmpegError:
            self._failing.append((time, length))
            return length
        if self._layouts or len(self._failing) > _MAX_CUT_PACKETS:
            self._broken += self._failing
        self._failing = []
        for frame in frames:
            layout = AudioLayout(frame.layout.name, frame.layout.nb_channels, frame.rate, frame.format.name)
            self._layouts[layout] += frame.samples / frame.rate
        return length or sum(frame.samples / frame.rate for frame in frames)

    def survey(self) -> SoundSurvey:
        def merit(layout: AudioLayout) -> tuple[int, float]:
            seconds = self._layouts[layout]
            return layout.channels if seconds >= _MIN_LAYOUT_SECONDS else 0, seconds

        broken = self._broken + (self._failing if len(self._failing) > _MAX_CUT_PACKETS else [])
        end = self.end
        if self._track.end is not None and self._last_time < self._track.end - self._sound.origin < end:
            end = self._track.end - self._sound.origin  # an edit list ends within the last packet
        is_edited = self._skipped > _MAX_SKIPPED or self.end - end > _MAX_PADDING
        return SoundSurvey(
            end=end,
            edited=self._sound.format.startswith("mov") and is_edited,
            has_gaps=self._has_gaps,
            ends_in_mid_packet=self._last_is_partial or bool(self._failing),
            layouts=tuple(sorted(self._layouts, key=merit, reverse=True)),
            broken=tuple(broken),
        )
