"""Finding a clip's real frames and times. Headers lie, so none of their counts or durations is used.

The quick scan predicts the frames from the packets, and the decoder checks that prediction frame by frame
as it is used. Where it fails, the careful scan decodes everything, and tells an odd file from a damaged one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import TypeVar

import av
import numpy as np

from qvideo.errors import DamagedError
from qvideo.media.read.container import open_input
from qvideo.media.read.damage import first_break
from qvideo.media.read.decode import Decoder, Mispredicted, decode_image, packets_of
from qvideo.media.source import Source
from qvideo.media.spelling import clock_time
from qvideo.media.timeline import DEFAULT_FPS, Timeline, steady_timeline, timeline_of
from qvideo.watch import Watch

T = TypeVar("T")

_CLOCK_MAY_JUMP = 0x200  # AVFMT_TS_DISCONT


@dataclass
class _Findings:
    frames: list[tuple[int | None, int, bool]] = field(default_factory=list)  # stamp, length, keyframe
    breaks: list[tuple[float, str]] = field(default_factory=list)  # seconds, what is wrong there
    resets: bool = False


def with_timeline(
    source: Source, use: Callable[[Timeline], T], watch: Watch, fps: Fraction | None, salvage: bool
) -> T:
    """Call `use` with the clip's timeline, and again with a verified one if the decoder disproves it."""
    if source.images:
        return _with_images(source, use, watch, fps or DEFAULT_FPS, salvage)
    if not salvage and (timeline := _quick(source, fps, watch)):
        try:
            return use(timeline)
        except Mispredicted:
            pass
    try:
        return use(_careful(source, fps, salvage, watch))
    except Mispredicted as error:
        raise DamagedError(
            f"{source.path}: gave other frames on a second reading. If it is still being written, wait."
        ) from error


def _damaged(source: Source, where: str) -> DamagedError:
    return DamagedError(f"{source.path}: {where}. Copy it again, or add --salvage to render what decodes.")


def _refuse_breaks(source: Source, found: _Findings) -> None:
    if found.breaks:
        seconds, what = min(found.breaks)
        raise _damaged(source, f"{what} at {clock_time(seconds)}")


def _read(source: Source, watch: Watch, *, decode: bool, salvage: bool = False) -> _Findings:
    found = _Findings()
    places: list[tuple[int, float]] = []  # each packet's byte and second
    now, keyed = 0.0, False
    with open_input(source.path, trust_header=source.is_indexed and not decode) as container:
        video = container.streams[source.stream]
        assert isinstance(video, av.VideoStream)
        found.resets = bool(container.format.flags & _CLOCK_MAY_JUMP)
        decoder = Decoder(video, source.decoder)
        for packet in packets_of(container):
            watch.check()
            if packet is None:
                found.breaks.append((now, "is damaged"))
                continue
            if packet.stream is video and packet.size:
                stamp = packet.dts if packet.pts is None else packet.pts
                rate = source.rate or DEFAULT_FPS
                now = float(len(places) / rate if stamp is None else stamp * source.time_base - source.start)
                places.append((packet.pos or 0, now))
                keyed |= packet.is_keyframe
            # Joined transport streams are flagged at each join, so there the decoder must judge.
            if packet.is_corrupt and packet.stream.type in ("video", "audio") and not found.resets:
                found.breaks.append((now, "is damaged"))
            if packet.stream is not video:
                continue
            if not decode:
                if packet.size and not packet.is_discard:
                    found.frames.append((packet.pts, packet.duration or 0, packet.is_keyframe))
                continue
            try:
                frames = decoder.decode(packet)
            except av.FFmpegError:
                frames = []
                if keyed:  # a recording may well begin with packets that lack their keyframe
                    found.breaks.append((now, "is damaged"))
            for frame in frames:
                stamp = frame.best_effort_timestamp if frame.pts is None else frame.pts
                found.frames.append((stamp, frame.duration, frame.key_frame))
                if frame.is_corrupt and keyed:
                    shown = now if stamp is None else float(stamp * source.time_base - source.start)
                    found.breaks.append((shown, "is damaged"))
            if found.breaks and not salvage:
                return found
        if (place := first_break(source.path, container)) is not None:
            seconds = max((time for start, time in places if start < place), default=0.0)
            if place == source.path.stat().st_size:  # the cut also explains the broken frames just before it
                found.breaks = [item for item in found.breaks if item[0] < seconds - 1]
                found.breaks.append((seconds, "is cut off"))
            else:
                found.breaks.append((seconds, "is damaged"))
    return found


def _timeline(source: Source, found: _Findings, fps: Fraction | None) -> Timeline:
    if len(found.frames) == 1 and source.is_image:
        return steady_timeline(1, fps or DEFAULT_FPS, still=True)
    stamps, lengths, keyed = zip(*found.frames, strict=True)
    stated = source.rate if source.rate and source.rate <= 240 else DEFAULT_FPS
    timeline = timeline_of(stamps, lengths[-1], source.time_base, source.start, fps or stated, found.resets)
    if timeline.stamps is None:
        return timeline
    return replace(timeline, keys=np.flatnonzero([True, *keyed[1:]]))


def _quick(source: Source, fps: Fraction | None, watch: Watch) -> Timeline | None:
    found = _read(source, watch, decode=False)
    _refuse_breaks(source, found)
    first = source.first_stamps[0]
    if len(found.frames) == 1 and found.frames[0][0] == first:
        return _timeline(source, found, fps)
    if first is None or any(stamp is None for stamp, _, _ in found.frames):
        return None
    frames = sorted(frame for frame in found.frames if (frame[0] or 0) >= first)
    if any(key and (stamp or 0) < first for stamp, _, key in found.frames):
        return None  # a keyframe did not decode
    if len(frames) > 2 and source.first_stamps[1:2] == (frames[2][0],):  # a packet for each field
        frames = [(stamp, 2 * length, key) for stamp, length, key in frames[::2]]
    if len(frames) < 2:
        return None
    timeline = _timeline(source, replace(found, frames=frames), fps)
    return None if timeline.stamps is None else timeline


def _careful(source: Source, fps: Fraction | None, salvage: bool, watch: Watch) -> Timeline:
    found = _read(source, watch, decode=True, salvage=salvage)
    if not salvage:
        _refuse_breaks(source, found)
    timeline = replace(_timeline(source, found, fps), verified=True)
    if not found.breaks:
        return timeline
    # A decoder hides damage with what it saw before, so a damaged clip is only read from its start.
    return replace(timeline, stamps=None, keys=np.zeros(1, np.int64), missing=_describe(found, len(timeline)))


def _describe(found: _Findings, count: int) -> tuple[str, ...]:
    spans: list[list[float]] = []
    for seconds in sorted(seconds for seconds, what in found.breaks if what == "is damaged"):
        if spans and seconds - spans[-1][1] < 1:
            spans[-1][1] = seconds
        else:
            spans.append([seconds, seconds])
    places = [" to ".join(dict.fromkeys(map(clock_time, span))) for span in spans]
    lines = []
    if places:
        more = f" and {len(places) - 8} more places" if len(places) > 8 else ""
        lines.append(f"frames are missing or damaged at {', '.join(places[:8])}{more}")
    lines += [
        f"all after {clock_time(at)} is missing (cut off)" for at, what in found.breaks if "cut" in what
    ]
    return tuple(f"Salvaged {count} frames: {line}." for line in lines)


def _with_images(
    source: Source, use: Callable[[Timeline], T], watch: Watch, fps: Fraction, salvage: bool
) -> T:
    """Under salvage, the picture before a missing or broken one is shown for longer."""
    numbers = list(source.images)
    if not salvage:
        for before, after in pairwise(numbers):
            if after - before > 1:
                raise _damaged(source, f"has no image {before + 1}, after {source.images[before].name}")
        return use(steady_timeline(len(numbers), fps))
    for number in numbers:
        watch.check()
        try:
            decode_image(source.images[number])
        except OSError:
            del source.images[number]
    whole = steady_timeline(numbers[-1] - numbers[0] + 1, fps)
    lost = sorted(set(range(numbers[0], numbers[-1] + 1)) - source.images.keys())
    ticks = whole.ticks[[*(number - numbers[0] for number in source.images), -1]]
    named = ", ".join(map(str, lost[:20])) + (" and more" if len(lost) > 20 else "")
    missing = (
        (f"Salvaged {len(source.images)} frames: images {named} are missing or damaged.",) if lost else ()
    )
    return use(replace(whole, ticks=ticks, keys=np.arange(len(source.images)), missing=missing))
