"""Finding a clip's real frames and times. Headers lie, so none of their counts or durations is used.

The quick scan predicts the frames from the packets, and the decoder checks that prediction frame by frame
as it is used. Where it fails, the careful scan decodes everything, and tells an odd file from a damaged one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qvideo.errors import InputError
from qvideo.media.read.damage import damaged
from qvideo.media.read.edit_list import within_edit
from qvideo.media.read.findings import CUT_OFF, UNREADABLE, Break, Findings, FoundFrame, read_through
from qvideo.media.read.images import timeline_of_images
from qvideo.media.read.rates import evened
from qvideo.media.read.selection import Selection
from qvideo.media.source import ANIMATION, STILL, Source
from qvideo.media.spelling import clock_time
from qvideo.media.timeline import DEFAULT_FPS, Timeline, steady_timeline, timeline_of
from qvideo.watch import Watch

_FIELDS = 2  # in an interlaced frame
_FASTEST_STATED_RATE = 240  # above it, a header gives a clock's rate and not the frames'
_SAME_PLACE = 1  # seconds within which two breaks are told as one
_MOST_PLACES = 8  # that a notice names


def timelines(source: Source, selection: Selection, watch: Watch) -> Iterator[Timeline]:
    """The timelines to try in turn. Each is made only when it is asked for."""
    if source.images:
        yield timeline_of_images(source, selection, watch)
        return
    if source.format == STILL:
        yield steady_timeline(1, selection.fps or DEFAULT_FPS, still=True)
        return
    if source.format == ANIMATION:
        yield _animated(source, selection.fps, watch)
        return
    if not selection.salvage and (predicted := _quick(source, selection.fps, watch)):
        yield predicted
    yield _careful(source, selection, watch)


def _animated(source: Source, fps: Fraction | None, watch: Watch) -> Timeline:
    """Each frame is drawn over the one before, so only the first can be started at."""
    from qvideo.media.read.pillow import animation

    found = Findings()
    for frame, length in animation(source.path):
        watch.check()
        found.frames.append(FoundFrame(frame.pts, length, is_key=False))
    return replace(_timeline(source, found, fps), verified=True)


def _quick(source: Source, fps: Fraction | None, watch: Watch) -> Timeline | None:
    """None where the packets do not tell."""
    found = read_through(source, watch, decode=False)
    _refuse_breaks(source, found)
    first = source.first_stamps[0]
    if len(found.frames) == 1 and found.frames[0].stamp == first:
        return _timeline(source, found, fps)
    if first is None or any(frame.stamp is None for frame in found.frames):
        return None
    if any(frame.is_key and (frame.stamp or 0) < first for frame in found.frames):
        return None  # a keyframe did not decode
    frames = sorted(frame for frame in found.frames if (frame.stamp or 0) >= first)
    # Where each field has a packet, the second frame that decodes has the third packet's stamp.
    if len(frames) > _FIELDS and source.first_stamps[1:2] == (frames[_FIELDS].stamp,):
        frames = [frame._replace(length=_FIELDS * frame.length) for frame in frames[::_FIELDS]]
    if len(frames) <= 1:
        return None
    timeline = _timeline(source, replace(found, frames=frames), fps)
    return None if timeline.stamps is None else timeline


def _careful(source: Source, selection: Selection, watch: Watch) -> Timeline:
    found = read_through(source, watch, decode=True, salvage=selection.salvage)
    if not selection.salvage:
        _refuse_breaks(source, found)
    timeline = replace(_timeline(source, found, selection.fps), verified=True)
    if not found.breaks:
        return timeline
    missing = tuple(f"Salvaged {len(timeline)} frames: {loss}." for loss in _losses(found.breaks))
    # A decoder hides damage with what it saw before, so a damaged clip is only read from its start.
    return replace(timeline, stamps=None, keys=np.zeros(1, np.int64), missing=missing)


def _timeline(source: Source, found: Findings, fps: Fraction | None) -> Timeline:
    if len(found.frames) == 1 and source.is_image:
        return steady_timeline(1, fps or DEFAULT_FPS, still=True)
    stamps, lengths, keyed = zip(*found.frames, strict=True)
    stated = source.rate if source.rate and source.rate <= _FASTEST_STATED_RATE else DEFAULT_FPS
    timeline = timeline_of(
        stamps, lengths[-1], source.time_base, source.start, fps or stated, resets=found.resets
    )
    if found.breaks:  # the stated end is that of the whole file
        source = replace(source, end=None)
    timeline = evened(within_edit(timeline, source), source)
    if timeline.stamps is None:
        return timeline
    return replace(timeline, keys=np.flatnonzero([True, *keyed[1:]]))


def _refuse_breaks(source: Source, found: Findings) -> None:
    if found.breaks:
        first = min(found.breaks)
        if first.what == UNREADABLE:
            raise InputError(
                f"{source.path}: uses a feature at {clock_time(first.seconds)} that qvideo cannot decode. "
                "Export it as H.264 or ProRes, or add --salvage to render what decodes."
            )
        raise damaged(source.path, f"{first.what} at {clock_time(first.seconds)}")


def _losses(breaks: list[Break]) -> Iterator[str]:
    spans: list[list[float]] = []
    for seconds in sorted(one.seconds for one in breaks if one.what != CUT_OFF):
        if spans and seconds - spans[-1][1] < _SAME_PLACE:
            spans[-1][1] = seconds
        else:
            spans.append([seconds, seconds])
    if places := [" to ".join(dict.fromkeys(map(clock_time, span))) for span in spans]:
        more = f" and {len(places) - _MOST_PLACES} more places" if len(places) > _MOST_PLACES else ""
        yield f"frames are missing or damaged at {', '.join(places[:_MOST_PLACES])}{more}"
    for one in breaks:
        if one.what == CUT_OFF:
            yield f"all after {clock_time(one.seconds)} is missing (cut off)"
