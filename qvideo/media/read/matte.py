"""Opening a `--matte`, and choosing its frame for each frame of a clip.

The matte becomes `clip.matte`, a clip of the same length. From then on, each frame that is decoded of the
clip comes with its `matte`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from qvideo.errors import DamagedError, InputError
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip, FrameMap
from qvideo.media.read.decode import Mispredicted, decode_with
from qvideo.media.read.matte_levels import StoredMatte, reading_from, stored_matte
from qvideo.media.read.probe import probe
from qvideo.media.read.rates import nominal_rate
from qvideo.media.read.scan import timelines
from qvideo.media.read.selection import Selection
from qvideo.media.source import SAME_SHAPE, MatteReading, Source
from qvideo.media.timeline import TIME_ROUNDING, Ints, Timeline
from qvideo.monitor import Monitor

_SAMPLES = 8  # keyframes that are looked at before the render
_SHORT_MATTE = 50  # frames: so few are quickly searched for transparency, whatever the keyframes show
_ALIKE = 0.002  # the relative difference between two rates or lengths that count as one, as 30 and 29.97 do
_BOTH_ROUNDED = 2 * TIME_ROUNDING


def with_matte(clips: Iterable[Clip], selection: Selection, monitor: Monitor) -> Iterator[Clip]:
    """Yield each reading of a clip with the selection's matte, if it has one.

    A matte has readings too. If the decoder finds either file mispredicted, the next reading verifies both.
    """
    if not selection.matte:
        yield from clips
        return
    for next_clip, next_matte in zip_longest(clips, matte_readings(selection.matte, selection, monitor)):
        if next_clip:
            clip = next_clip
        if next_matte:
            matte, timeline = next_matte
        refuse_other_shape(str(matte.path), matte.first_size, matte.display_size, clip.source)
        frames = FrameMap(_frames_for(clip, matte, timeline, selection), clip.frame_map.times)
        missing = (*clip.timeline.missing, *(f"The matte: {notice}" for notice in timeline.missing))
        yield replace(
            clip,
            timeline=replace(clip.timeline, missing=missing),
            matte=replace(clip, source=matte.absolute(), timeline=timeline, frame_map=frames),
        )
    raise _changed_error(selection.matte)


def matte_readings(path: Path, selection: Selection, monitor: Monitor) -> Iterator[tuple[Source, Timeline]]:
    """Yield a matte with each timeline to try in turn. Raise InputError if it cannot be read."""
    matte = probe(path)
    for timeline in timelines(matte, selection, monitor):
        try:
            reading = _reading_of(matte, timeline, monitor)
        except Mispredicted:
            if timeline.verified:
                raise _changed_error(path) from None
        else:
            yield replace(matte, as_matte=replace(reading, is_inverted=selection.invert_matte)), timeline


def _changed_error(path: Path) -> DamagedError:
    return DamagedError(
        f"{path}: the matte or its clip gave other frames on a second reading. "
        "If one of them is still being written, wait."
    )


def refuse_other_shape(name: str, stored: tuple[int, int], shown: tuple[int, int], source: Source) -> None:
    """Raise unless a matte has the source's shape, either as both are shown or as both are stored.

    The second is for footage whose pixels are not square, since its matte seldom says that of its own.
    """
    if not (_is_same_shape(shown, source.display_size) or _is_same_shape(stored, source.first_size)):
        (width, height), (clip_width, clip_height) = shown, source.display_size
        raise InputError(
            f"{name}: the matte is {width}×{height}, which is not the shape of the clip, "
            f"{clip_width}×{clip_height}. Export it uncropped, in the clip's shape and at any size."
        )


def _is_same_shape(one: tuple[int, int], other: tuple[int, int]) -> bool:
    rounding = 1 / min(*one, *other)  # a scaled side may be out by a pixel
    return math.isclose(one[0] * other[1], one[1] * other[0], rel_tol=max(SAME_SHAPE, rounding))


def _reading_of(matte: Source, timeline: Timeline, monitor: Monitor) -> MatteReading:
    """Decide, once for the whole file, whether its alpha or its grey is the matte, and find the levels.

    An alpha that is opaque throughout does not count. A long matte is not searched to its end for that, if
    its keyframes are opaque pictures in black and white.
    """

    def stored(first: int, last: int) -> Iterator[StoredMatte]:
        with closing(decode_with(stored_matte, matte, timeline.run(first, last), monitor, 1)) as frames:
            for frame in frames:
                monitor.check()
                yield frame(matte)

    keys = timeline.keys[:: math.ceil(len(timeline.keys) / _SAMPLES)].tolist()
    reading = reading_from(frame for key in keys for frame in stored(key, key + 1))
    is_settled = len(keys) == len(timeline) or (reading.levels and len(timeline) > _SHORT_MATTE)
    if reading.by_alpha or is_settled or not matte.picture.alpha:
        return reading
    transparent = next((frame for frame in stored(0, len(timeline)) if frame.has_transparency), None)
    return reading_from([transparent]) if transparent else reading


def _frames_for(clip: Clip, matte: Source, timeline: Timeline, selection: Selection) -> Ints:
    """Return the matte's frame for each frame of the clip. Raise InputError if the matte is too short."""
    if timeline.still:
        return np.zeros(len(clip), np.int64)
    frames, times, source_times = clip.frame_map.frames, timeline.seconds, clip.timeline.seconds
    rate, source_rate = nominal_rate(timeline), nominal_rate(clip.timeline)
    frame_length = float(1 / source_rate)
    is_as_long = math.isclose(np.ptp(times), np.ptp(source_times), rel_tol=_ALIKE, abs_tol=frame_length)
    if is_as_long and len(timeline) == len(clip.timeline):
        return frames  # many tools write one frame for each of the source's, and do not keep its times
    if matte.images and not (selection.fps or clip.source.images):
        seconds, source_rate = frames / float(rate), rate  # these times lead from frame n to image n
    elif is_as_long or matte.images or abs(source_times[0] - times[0]) < frame_length:
        # A picture may begin after its sound. A matte that was made from the picture alone does not wait.
        seconds = clip.source_seconds - source_times[0] + times[0]
    else:
        seconds = clip.source_seconds

    if seconds.max() + 1 / source_rate > times[-1] + 1 / min(rate, source_rate) + _BOTH_ROUNDED:
        length = f"has {len(timeline):,} images" if matte.images else f"ends at {clock_time(times[-1])}"
        last = int(frames.max()) + 1
        raise InputError(
            f"{matte.path}: the matte is too short: it {length}, and is needed up to frame {last:,} of the "
            f"clip, at {clock_time(source_times[last])}. Export it for the whole clip, from the beginning, "
            "or stop sooner with --end."
        )
    later_starts = times[1:-1] - _BOTH_ROUNDED
    if math.isclose(rate, source_rate, rel_tol=_ALIKE):  # then the nearest frame is meant, even if it is late
        later_starts = times[1:-1] - np.minimum(np.diff(times[:-1]), float(1 / rate)) / 2 + TIME_ROUNDING
    return np.searchsorted(later_starts, seconds, "right")
