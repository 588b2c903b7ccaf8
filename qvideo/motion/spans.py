"""The frames that `--between` gives the look. Its times count on the same clock as `--start`."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from qvideo.errors import OptionError
from qvideo.media.read.clip import Clip
from qvideo.media.spelling import clock_time
from qvideo.media.timeline import TIME_ROUNDING
from qvideo.options.readers import Span


def spans_in(clip: Clip, between: tuple[Span, ...]) -> tuple[range, ...]:
    spans = tuple(filter(None, (_frames(clip, *times) for times in span_times(clip, between))))
    if not spans:
        raise OptionError(
            f"{clip.source.path}: no frame lies within --between. {_extent(clip)} Give times in there."
        )
    return spans


def span_notices(clip: Clip, between: tuple[Span, ...]) -> list[str]:
    """A span that the user's own cut leaves out is no news."""
    if clip.selection.is_cut and not clip.selection.repeat:
        return []
    return [
        f"The span of --between from {clock_time(begin)} holds no frame. {_extent(clip)}"
        for begin, end in span_times(clip, between)
        if not _frames(clip, begin, end)
    ]


def span_times(clip: Clip, between: tuple[Span, ...]) -> list[tuple[float, float]]:
    """In seconds, and in order."""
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


def _extent(clip: Clip) -> str:
    first, last = (clock_time(clip.start + seconds) for seconds in clip.seconds[[0, -1]])
    return f"The picture runs from {first} to {last}."
