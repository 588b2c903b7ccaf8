"""Building a look's clock, for a clip or a bare number of frames, with its sound and its spans.

The spans are the frames that `--between` gives the look. Their times count on the same clock as `--start`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.schedules import Pulse
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip
from qvideo.media.read.sound import probe_sound, scan_song
from qvideo.media.timeline import DEFAULT_FPS, TIME_ROUNDING
from qvideo.monitor import Monitor
from qvideo.motion.clock import Clock
from qvideo.motion.soundtrack import Soundtrack, attach_sound
from qvideo.options.declared import Options
from qvideo.options.readers import Span


def spans_in(clip: Clip, between: tuple[Span, ...]) -> tuple[range, ...]:
    """Return the frames of each span of `--between` that holds any."""
    spans = tuple(filter(None, (_frames(clip, *times) for times in span_times(clip, between))))
    if not spans:
        raise OptionError(
            f"{clip.source.path}: no frame lies within --between. {_range_hint(clip)} Give times in there."
        )
    return spans


def span_notices(clip: Clip, between: tuple[Span, ...]) -> list[str]:
    """Return a notice for each span that holds no frame, unless the user's own cut may have left it out."""
    if clip.selection.is_cut and not clip.selection.repeat:
        return []
    return [
        f"The span of --between from {clock_time(begin)} holds no frame. {_range_hint(clip)}"
        for begin, end in span_times(clip, between)
        if not _frames(clip, begin, end)
    ]


def span_times(clip: Clip, between: tuple[Span, ...]) -> list[tuple[float, float]]:
    """Return the start and the end of each span, in seconds and in order."""
    moment = clip.counting.moment
    times = sorted((moment(begin), math.inf if end is None else moment(end)) for begin, end in between)
    for begin, end in times:
        if end <= begin:
            raise OptionError(
                f"--between {clock_time(begin)}-{clock_time(end)} must end after it begins. "
                "Give the start first, and then the end."
            )
    for (_, end), (begin, _) in pairwise(times):
        if begin < end:
            raise OptionError(f"--between has two spans that overlap at {clock_time(begin)}. Make them one.")
    return times


def _frames(clip: Clip, begin: float, end: float) -> range:
    limits = np.array([begin, end]) - clip.start - TIME_ROUNDING
    return range(*np.searchsorted(clip.seconds[:-1], limits).tolist())


def _range_hint(clip: Clip) -> str:
    first, last = (clock_time(clip.start + seconds) for seconds in clip.seconds[[0, -1]])
    return f"The picture runs from {first} to {last}."


def clock_of(clip: Clip, options: Options, monitor: Monitor) -> Clock:
    """Build a clip's clock. The sound is decoded only when a schedule first asks for it."""
    seconds, duration = clip.seconds[:-1] - clip.seconds[0], clip.seconds[-1] - clip.seconds[0]
    frames = np.arange(len(clip), dtype=np.float64)
    if step := clip.frame_map.times.steady_step(0, len(clip)):
        seconds, duration = frames * step, len(clip) * step
    else:
        frames = seconds / seconds[-1] * frames[-1]
    if clip.selection.rate:  # speeds per frame count the source's frames, so --rate keeps the look
        frames = seconds * (clip.last - clip.first) / clip.piece_length
    spans = spans_in(clip, options.between) if options.between else None
    clock = Clock(
        seconds, frames, duration, counting=clip.counting, source_seconds=clip.source_seconds, spans=spans
    )

    sound = clip.sound
    zero = sound.tracks[0].start if options.audio else float(clip.timeline.origin)
    soundtrack = Soundtrack(replace(sound, origin=sound.origin + clip.seconds[0]), zero, monitor)
    return attach_sound(clock, soundtrack, options.listed_beats)


def steady_clock(frames: int, options: Options) -> Clock:
    clock, soundtrack = Clock.steady(frames, options.fps or DEFAULT_FPS), None
    if options.audio:
        scan_song(options.audio, Monitor(), salvage=options.salvage)
        sound, _ = probe_sound(options.audio)
        skipped = clock.counting.length(options.audio_start or 0)
        soundtrack = Soundtrack(replace(sound, origin=sound.origin + skipped), sound.origin, Monitor())
    return attach_sound(clock, soundtrack, options.listed_beats)


def timing_notices(clip: Clip, options: Options) -> list[str]:
    notices = span_notices(clip, options.between or ())
    if options.beats and not any(isinstance(schedule, Pulse) for schedule in options.look.schedules):
        notices.append("--beats is for looks with a pulse, such as heartbeat; this one has none.")
    if options.fps and clip.timeline.stamps is not None:
        notices.append("--fps is for images and streams without times; --rate changes this clip's rate.")
    return notices
