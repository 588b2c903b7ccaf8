"""Reading the marks that an artist gives, and finding the frame of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qvideo.errors import InputError, OptionError
from qvideo.look.path_file import PathPoint
from qvideo.look.values import Number, Seconds, WrongValue, items_in, shown
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip
from qvideo.media.timeline import TIME_ROUNDING

EXAMPLE = "--mark 2.5=0.4,0.3"

_SHARE = Number(unit="fraction")
_PRINTED_ROUNDING = 0.005  # seconds: a time that is copied from a notice has two decimals
_LEAST_PIXELS = 2  # a larger x or y was meant as pixels


class FrameMark(NamedTuple):
    """A mark on a frame of the source's timeline. `x` and `y` are shares of the picture."""

    frame: int
    x: float
    y: float


def read_mark(text: str) -> PathPoint:
    """Read "T=X,Y". Raise WrongValue if the text is not that."""
    time, _, place = text.partition("=")
    try:
        x, y = map(_SHARE.read, items_in(place))
    except (ValueError, WrongValue):
        raise WrongValue(f"must be a time and a place, as in {EXAMPLE}, not {shown(text)}.") from None
    try:
        return PathPoint(Seconds().read(time), x, y)
    except WrongValue as error:
        raise WrongValue(f"{shown(text)} has a wrong time: it {error}") from None


def marks_on_frames(clip: Clip, marks: Sequence[PathPoint]) -> list[FrameMark]:
    """Check the marks, and return them in the order of their frames."""
    path = clip.source.path
    if clip.timeline.still or len(clip.timeline) == 1:
        raise InputError(
            f"{path}: is a still, so nothing in it moves. To place a look on it, use --set centre=X,Y."
        )
    if not marks:
        raise OptionError(f"{path}: has no mark. Say when and where the subject is, as in {EXAMPLE}.")
    placed: dict[int, FrameMark] = {}
    for time, x, y in marks:
        _refuse_outside_picture(clip, x, y)
        frame = _frame_at(clip, clip.counting.moment(time))
        mark = FrameMark(frame, x, y)
        if placed.setdefault(frame, mark) is not mark:
            raise OptionError(
                f"{path}: two marks are on the frame at {clock_time(clip.timeline.seconds[frame])}, and "
                "only one subject is followed. Remove one of them, or give it another time."
            )
    return sorted(placed.values())


def _refuse_outside_picture(clip: Clip, x: float, y: float) -> None:
    if min(x, y) >= 0 and max(x, y) <= 1:
        return
    width, height = clip.source.picture.display_size
    advice = "Give shares from 0 to 1, where 0,0 is the top left and 1,1 the bottom right."
    if max(x, y) >= _LEAST_PIXELS and 0 <= x < width and 0 <= y < height:
        shares = f"{x / max(width - 1, 1):.3f},{y / max(height - 1, 1):.3f}"
        advice = f"A mark is in shares from 0 to 1. If those are pixels of {width}×{height}, give {shares}."
    raise OptionError(f"{clip.source.path}: the mark {x:g},{y:g} is outside the picture. {advice}")


def _frame_at(clip: Clip, time: float) -> int:
    """Return the frame that is showing at this time, or that is just about to."""
    seconds = clip.timeline.seconds[clip.first : clip.last + 1]
    start = min(clip.selection.start or 0.0, seconds[0])
    if not start - _PRINTED_ROUNDING <= time <= seconds[-1] + _PRINTED_ROUNDING:
        is_cut = clip.last - clip.first < len(clip.timeline)
        raise OptionError(
            f"{clip.source.path}: the mark at {clock_time(time)} is outside the "
            f"{'chosen part' if is_cut else 'clip'}, which runs from {clock_time(seconds[0])} to "
            f"{clock_time(seconds[-1])}. Give a time between those."
        )
    early = min(_PRINTED_ROUNDING + TIME_ROUNDING, np.median(np.diff(seconds)) / 2)
    return clip.first + max(0, int(np.searchsorted(seconds[:-1], time + early, "right")) - 1)
