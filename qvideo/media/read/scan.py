"""Finding a source's real frames and their times. Headers lie, so none of their counts or durations is used.

The quick scan predicts the frames from the packets, and the decoder checks that prediction frame by frame as
it is used. Where it fails, the careful scan decodes everything, and tells an odd file from a damaged one.

Stills, animations and numbered images have no packets to scan, and each get one timeline.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import av
import numpy as np

from qvideo.errors import InputError
from qvideo.media.formatting import clock_time
from qvideo.media.read.container import open_input
from qvideo.media.read.damage import damaged_error, first_break
from qvideo.media.read.decoder import Decoder, packets_of, stamp_of
from qvideo.media.read.header import apply_edit_list
from qvideo.media.read.rates import snap_to_constant_rate
from qvideo.media.read.selection import Selection
from qvideo.media.read.stills import decode_image
from qvideo.media.source import ANIMATION, STILL, Source
from qvideo.media.timeline import DEFAULT_FPS, Timeline, steady_timeline, timeline_of
from qvideo.monitor import Monitor

DAMAGED, CUT_OFF, UNREADABLE = "is damaged", "is cut off", "cannot be decoded"

_CLOCK_MAY_JUMP = 0x200  # AVFMT_TS_DISCONT
_CUT_OFF_MARGIN = 1  # seconds before a file is cut off in which broken frames are put down to that

_MAX_NAMED_IMAGES = 20  # the most lost images that a notice names
_FASTEST_STATED_RATE = 240  # a higher rate in a header is a clock's, not the frames'
_SAME_PLACE = 1  # seconds within which two breaks are reported as one
_MAX_NAMED_PLACES = 8  # the most damaged places that a notice names


class FoundFrame(NamedTuple):
    stamp: int | None
    length: int
    is_key: bool


class Break(NamedTuple):
    seconds: float
    kind: str  # DAMAGED, CUT_OFF or UNREADABLE


@dataclass
class ScanResult:
    frames: list[FoundFrame] = field(default_factory=list)
    breaks: list[Break] = field(default_factory=list)
    resets: bool = False  # the format's clock may jump


def timelines(source: Source, selection: Selection, monitor: Monitor) -> Iterator[Timeline]:
    """Yield the timelines to try in turn. Each is made only when it is asked for."""
    if source.images:
        yield _sequence_timeline(source, selection, monitor)
        return
    if source.format == STILL:
        yield steady_timeline(1, selection.fps or DEFAULT_FPS, still=True)
        return
    if source.format == ANIMATION:
        yield _animation_timeline(source, selection.fps, monitor)
        return
    if not selection.salvage and (predicted := _quick_scan(source, selection.fps, monitor)):
        yield predicted
    yield _careful_scan(source, selection, monitor)


def _quick_scan(source: Source, fps: Fraction | None, monitor: Monitor) -> Timeline | None:
    """Predict the timeline from the packets alone. Return None if they do not tell enough."""
    found = read_through(source, monitor, decode=False)
    _refuse_breaks(source, found)
    first = source.first_stamps[0]
    if len(found.frames) == 1 and found.frames[0].stamp == first:
        return _build_timeline(source, found, fps)
    if first is None or any(frame.stamp is None for frame in found.frames):
        return None
    if any(frame.is_key and (frame.stamp or 0) < first for frame in found.frames):
        return None  # a keyframe did not decode
    frames = sorted(frame for frame in found.frames if (frame.stamp or 0) >= first)
    # If each field has a packet, the second frame that decodes has the third packet's stamp.
    if len(frames) > 2 and source.first_stamps[1:2] == (frames[2].stamp,):
        frames = [frame._replace(length=2 * frame.length) for frame in frames[::2]]
    if len(frames) <= 1:
        return None
    timeline = _build_timeline(source, replace(found, frames=frames), fps)
    return None if timeline.stamps is None else timeline


def _careful_scan(source: Source, selection: Selection, monitor: Monitor) -> Timeline:
    """Decode every frame, and return the verified timeline."""
    found = read_through(source, monitor, decode=True, salvage=selection.salvage)
    if not selection.salvage:
        _refuse_breaks(source, found)
    timeline = replace(_build_timeline(source, found, selection.fps), verified=True)
    if not found.breaks:
        return timeline
    missing = tuple(f"Salvaged {len(timeline)} frames: {loss}." for loss in _describe_losses(found.breaks))
    # A decoder hides damage with what it saw before, so a damaged clip is only read from its start.
    return replace(timeline, stamps=None, keys=np.zeros(1, np.int64), missing=missing)


def _animation_timeline(source: Source, fps: Fraction | None, monitor: Monitor) -> Timeline:
    """Return an animation's timeline. Each frame is drawn over the last, so only the first is a keyframe."""
    from qvideo.media.read.pillow import decode_animation

    found = ScanResult()
    for frame, length in decode_animation(source.path):
        monitor.check()
        found.frames.append(FoundFrame(frame.pts, length, is_key=False))
    return replace(_build_timeline(source, found, fps), verified=True)


def _sequence_timeline(source: Source, selection: Selection, monitor: Monitor) -> Timeline:
    fps = selection.fps or DEFAULT_FPS
    if selection.salvage:
        return _salvage_sequence(source, fps, monitor)
    for before, after in pairwise(source.images):
        if after - before > 1:
            raise damaged_error(source.path, f"has no image {before + 1}, after {source.images[before].name}")
    return steady_timeline(len(source.images), fps)


def _salvage_sequence(source: Source, fps: Fraction, monitor: Monitor) -> Timeline:
    """Remove broken images from `source.images`. Return a timeline that holds the picture over each gap."""
    numbers = range(min(source.images), max(source.images) + 1)
    for number, path in list(source.images.items()):
        monitor.check()
        try:
            decode_image(path)
        except OSError:
            del source.images[number]
    whole = steady_timeline(len(numbers), fps)
    ticks = whole.ticks[[*map(numbers.index, source.images), -1]]
    timeline = replace(whole, ticks=ticks, keys=np.arange(len(source.images)))
    lost = [number for number in numbers if number not in source.images]
    if not lost:
        return timeline
    named = ", ".join(map(str, lost[:_MAX_NAMED_IMAGES]))
    if len(lost) > _MAX_NAMED_IMAGES:
        named += " and more"
    return replace(
        timeline, missing=(f"Salvaged {len(timeline)} frames: images {named} are missing or damaged.",)
    )


def _build_timeline(source: Source, found: ScanResult, fps: Fraction | None) -> Timeline:
    if len(found.frames) == 1 and source.is_image:
        return steady_timeline(1, fps or DEFAULT_FPS, still=True)
    stamps, lengths, keyed = zip(*found.frames, strict=True)
    stated = source.rate if source.rate and source.rate <= _FASTEST_STATED_RATE else DEFAULT_FPS
    timeline = timeline_of(
        stamps, lengths[-1], source.time_base, source.start, fps or stated, resets=found.resets
    )
    if found.breaks:  # the stated end is that of the whole file
        source = replace(source, end=None)
    timeline = snap_to_constant_rate(apply_edit_list(timeline, source), source)
    if timeline.stamps is None:
        return timeline
    return replace(timeline, keys=np.flatnonzero([True, *keyed[1:]]))


def _refuse_breaks(source: Source, found: ScanResult) -> None:
    if found.breaks:
        first = min(found.breaks)
        if first.kind == UNREADABLE:
            raise InputError(
                f"{source.path}: uses a feature at {clock_time(first.seconds)} that qvideo cannot decode. "
                "Export it as H.264 or ProRes, or add --salvage to render what decodes."
            )
        raise damaged_error(source.path, f"{first.kind} at {clock_time(first.seconds)}")


def _describe_losses(breaks: list[Break]) -> Iterator[str]:
    """Yield phrases that tell the user where a salvaged clip is damaged or cut off."""
    spans: list[list[float]] = []
    for seconds in sorted(fault.seconds for fault in breaks if fault.kind != CUT_OFF):
        if spans and seconds - spans[-1][1] < _SAME_PLACE:
            spans[-1][1] = seconds
        else:
            spans.append([seconds, seconds])
    if places := [" to ".join(dict.fromkeys(map(clock_time, span))) for span in spans]:
        more = (
            f" and {len(places) - _MAX_NAMED_PLACES} more places" if len(places) > _MAX_NAMED_PLACES else ""
        )
        yield f"frames are missing or damaged at {', '.join(places[:_MAX_NAMED_PLACES])}{more}"
    for fault in breaks:
        if fault.kind == CUT_OFF:
            yield f"all after {clock_time(fault.seconds)} is missing (cut off)"


def read_through(source: Source, monitor: Monitor, *, decode: bool, salvage: bool = False) -> ScanResult:
    """Read the file once, and list its frames and the places where it is broken.

    If `decode` is false, each packet counts as a frame. If it is true, the pass stops at the first break,
    unless `salvage` is set.
    """
    trust_header = source.is_indexed and not decode
    with open_input(source.path, trust_header=trust_header, apply_edits=not source.edit) as container:
        video = container.streams[source.stream]
        assert isinstance(video, av.VideoStream)
        found = ScanResult(resets=bool(container.format.flags & _CLOCK_MAY_JUMP))
        recorder, decoder = _ScanRecorder(source, found), Decoder(video, source.decoder, edit=source.edit)
        for packet in packets_of(container):
            monitor.check()
            if packet is None:
                recorder.add_damage()
                continue
            if packet.stream is video and packet.size:
                recorder.advance_to(packet)
            # Joined transport streams are flagged at each join, so there the decoder must judge.
            if packet.is_corrupt and packet.stream.type in ("video", "audio") and not found.resets:
                recorder.add_damage()
            if packet.stream is not video:
                continue
            if not decode:
                recorder.add_predicted(packet)
                continue
            recorder.add_decoded(packet, decoder)
            if found.breaks and not salvage:
                return found
        if (offset := first_break(source.path, container)) is not None:
            recorder.add_broken_structure(offset)
    return found


class _ScanRecorder:
    """A recorder that fills a ScanResult, and tracks how far the pass has come."""

    def __init__(self, source: Source, found: ScanResult) -> None:
        self._source, self._found = source, found
        self._packets: list[tuple[int, float]] = []  # each packet's offset and time
        self._now = 0.0
        self._tick, self._start = float(source.time_base), float(source.start)  # fractions would be slow
        self._had_keyframe = False  # a recording may begin with packets whose keyframe is missing

    def advance_to(self, packet: Any) -> None:
        stamp = packet.dts if packet.pts is None else packet.pts
        if stamp is None:
            self._now = float(len(self._packets) / (self._source.rate or DEFAULT_FPS))
        else:
            self._now = self._seconds(stamp)
        self._packets.append((packet.pos or 0, self._now))
        if packet.is_keyframe:
            self._had_keyframe = True

    def add_damage(self, stamp: int | None = None) -> None:
        self._found.breaks.append(Break(self._now if stamp is None else self._seconds(stamp), DAMAGED))

    def add_predicted(self, packet: Any) -> None:
        edit = self._source.edit
        if packet.size and not packet.is_discard and (not edit or packet.pts in edit.stamps):
            self._found.frames.append(FoundFrame(packet.pts, packet.duration or 0, is_key=packet.is_keyframe))

    def add_decoded(self, packet: Any, decoder: Decoder) -> None:
        try:
            frames = decoder.decode(packet)
        except (av.PatchWelcomeError, av.error.NotImplementedError):
            self._found.breaks.append(Break(self._now, UNREADABLE))
            return
        except av.FFmpegError:
            if self._had_keyframe:
                self.add_damage()
            return
        for frame in frames:
            self._found.frames.append(FoundFrame(stamp_of(frame), frame.duration, is_key=frame.key_frame))
            if frame.is_corrupt and self._had_keyframe:
                self.add_damage(stamp_of(frame))

    def add_broken_structure(self, offset: int) -> None:
        found = self._found
        seconds = max((time for start, time in self._packets if start < offset), default=0.0)
        if offset == self._source.path.stat().st_size:
            found.breaks = [fault for fault in found.breaks if fault.seconds < seconds - _CUT_OFF_MARGIN]
            found.breaks.append(Break(seconds, CUT_OFF))
        else:
            found.breaks.append(Break(seconds, DAMAGED))

    def _seconds(self, stamp: int) -> float:
        return stamp * self._tick - self._start
