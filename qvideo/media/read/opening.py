"""Opening a source, and selecting the frames to work on.

A clip's timeline is at first only predicted from its packets, so all work on a clip is a short loop:

    with open_source(path) as source:
        for clip in readings(source, selection, monitor):
            with suppress(Mispredicted):
                return work(clip)
    raise changed_while_read(path)
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from qvideo.errors import DamagedError, OptionError
from qvideo.kernel import buffers
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip, FrameMap, change_rate, loop_frames, refuse_too_long, trim_last_frame
from qvideo.media.read.matte import with_matte
from qvideo.media.read.probe import probe
from qvideo.media.read.rates import nominal_rate
from qvideo.media.read.scan import timelines
from qvideo.media.read.selection import Selection
from qvideo.media.read.sound import Song, scan_song
from qvideo.media.source import Source
from qvideo.media.timeline import DEFAULT_FPS, TIME_ROUNDING, Timeline, steady_timeline
from qvideo.monitor import Monitor
from qvideo.threads import result_of
from qvideo.timecode import Counting

_SHORTEST_CUT = 1e-9  # seconds: even so short a cut includes the frame at time 0


@contextmanager
def open_source(
    path: Path, stream: int | None = None, probing: Future[Source] | None = None
) -> Iterator[Source]:
    """Probe a source, or wait for the probe in `probing`.

    On exit, give its frames' memory back to the system.
    """
    try:
        yield result_of(probing) if probing else probe(path, stream)
    finally:
        buffers.release()


def readings(source: Source, selection: Selection, monitor: Monitor) -> Iterator[Clip]:
    """Yield the clip as predicted from its packets, and then as verified by decoding all of it.

    Ask for the second only if decoding the first raised Mispredicted.
    """
    clips = (select_clip(source, one, selection, monitor) for one in timelines(source, selection, monitor))
    return with_matte(clips, selection, monitor)


def changed_while_read(path: Path) -> DamagedError:
    """Return the error for a file whose frames did not match even the verified timeline."""
    return DamagedError(f"{path}: gave other frames on a second reading. If it is still being written, wait.")


def select_clip(source: Source, timeline: Timeline, selection: Selection, monitor: Monitor) -> Clip:
    """Apply a selection to a source's timeline, and return the clip."""
    if timeline.still:
        source = replace(source, plays=None)  # a GIF of one frame says nothing of how its clip should loop
        selection = replace(selection, fps=selection.rate or selection.fps, rate=None, repeat=False)
        timeline = replace(timeline, fps=selection.fps or DEFAULT_FPS)
    counting = Counting(nominal_rate(timeline), source.timecode, str(source.path))
    selection = selection.in_seconds(counting)
    song = scan_song(selection.audio, monitor, salvage=selection.salvage) if selection.audio else None
    length = _requested_length(selection, song, fills=timeline.still or selection.repeat)
    if timeline.still:
        timeline = replace(_still_timeline(source, selection, length), missing=timeline.missing)
    if song:
        timeline = replace(timeline, missing=timeline.missing + song.missing)

    first, last = _frames_within(source, timeline, selection)
    refuse_too_long(source.path, last - first)
    zero_tick, start_tick = int(timeline.ticks[first]), round((selection.start or 0) * timeline.rate)
    if first == 0 and not selection.repeat:  # the picture may begin later than the clip
        zero_tick = min(start_tick, zero_tick)
    if _can_cut_within(timeline, first):
        zero_tick = max(start_tick, zero_tick)
    ticks = np.maximum(timeline.ticks[first : last + 1] - zero_tick, 0)
    times = Timeline(ticks, timeline.rate, precision=timeline.precision, fps=timeline.fps)
    frame_map = FrameMap(np.arange(first, last), times)
    if selection.repeat:
        frame_map = loop_frames(frame_map, length, source.path)
    if length and _can_cut_within(timeline, int(frame_map.frames[-1])):
        frame_map = trim_last_frame(
            frame_map, length if selection.repeat else (start_tick - zero_tick) / timeline.rate + length
        )
    piece = times if selection.repeat else frame_map.times
    if selection.rate:
        frame_map = change_rate(frame_map, selection.rate, length or math.inf, source.path)
    return Clip(
        source=source,
        timeline=timeline,
        first=first,
        last=last,
        start=zero_tick / timeline.rate,
        piece_length=float(piece.ticks[-1] - piece.ticks[0]) / piece.rate,
        frame_map=frame_map,
        selection=selection,
        counting=counting,
    )


def _can_cut_within(timeline: Timeline, frame: int) -> bool:
    """Tell whether a cut may shorten this frame.

    At a constant rate, cuts take whole frames to keep the rate.
    """
    return not timeline.still and timeline.varies_at(frame)


def _frames_within(source: Source, timeline: Timeline, selection: Selection) -> tuple[int, int]:
    seconds, start = timeline.seconds, selection.start or 0.0
    end = math.inf if selection.duration is None or selection.repeat else start + selection.duration
    limits = [start - TIME_ROUNDING, max(end - TIME_ROUNDING, _SHORTEST_CUT)]
    first, last = np.searchsorted(seconds[:-1], limits).tolist()
    if first > 0 and start < seconds[-1] - TIME_ROUNDING:
        is_between_frames = start < seconds[first] - TIME_ROUNDING
        if first == last or (is_between_frames and _can_cut_within(timeline, first - 1)):
            first -= 1  # the frame that is showing at the start
    if first >= last:
        raise OptionError(
            f"{source.path}: has no frame there: its picture runs from {clock_time(seconds[0])} to "
            f"{clock_time(seconds[-1])}. Change --start or --duration."
        )
    return first, last


def _still_timeline(source: Source, selection: Selection, length: float) -> Timeline:
    """Return the timeline of a still that is shown until the selection or its sound ends."""
    end, fps = (selection.start or 0.0) + length, selection.fps or DEFAULT_FPS
    count = max(1, math.ceil((end - TIME_ROUNDING) * fps))
    refuse_too_long(source.path, count)
    return steady_timeline(count, fps, still=True)


def _requested_length(selection: Selection, song: Song | None, *, fills: bool) -> float:
    """Return the length that is asked for in seconds, or 0 if there is none.

    `fills` is for a still or a repeated clip. If no duration is given, it lasts for the rest of the song.
    """
    lasts_as_song, start = fills and selection.duration is None, selection.place_in_audio
    if song and (lasts_as_song or selection.audio_start) and start >= song.length:
        raise OptionError(
            f"{selection.audio}: ends at {clock_time(song.length)}, so nothing of it is left from "
            f"{clock_time(start)} on. Give an earlier --audio-start."
        )
    return song.length - start if song and lasts_as_song else selection.duration or 0.0
