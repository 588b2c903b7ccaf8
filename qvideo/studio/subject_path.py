"""The path that the centre follows in a draft, and the edits that marks make to it.

Times are the source's seconds, and points are shares of its whole picture, as in a path file.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.files import unique_word
from qvideo.look.path_file import CentrePath, PathPoint, path_text
from qvideo.media.timeline import TIME_ROUNDING
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.paths import along_path
from qvideo.motion.shapes import EASINGS
from qvideo.tracking.follow import FollowedPath
from qvideo.tracking.legs import runs_in

_EASE_SECONDS = 0.3  # a changed stretch eases into the rest of the path over this time
# A mark that finds no wrong stretch changes this much on each side: a second, or less of a short clip.
_LOCAL_SECONDS, _LOCAL_SHARE = 1.0, 0.1
_SAME_PLACE = 0.05  # of the picture: two paths that are nearer than this are on the same subject


@dataclass(eq=False, kw_only=True)
class SubjectPath:
    """A path with the marks that made it. Only `file` ever changes, when the path is saved."""

    points: CentrePath
    marks: tuple[PathPoint, ...] = ()
    unsure: tuple[tuple[float, float], ...] = ()
    opened: SubjectPath | None = None  # the path from --follow, if the marks mend that
    file: Path | None = field(default=None, init=False)
    id: str = field(default_factory=unique_word, init=False)

    @classmethod
    def from_file(cls, file: Path, points: CentrePath) -> SubjectPath:
        path = cls(points=points)
        path.file = file.absolute()
        return path

    @classmethod
    def from_mark(cls, mark: PathPoint) -> SubjectPath:
        return cls(points=CentrePath([mark]), marks=(mark,))

    def with_mark(self, mark: PathPoint, clock: Clock) -> SubjectPath:
        """Add or move a mark. The points only bend towards it, until `with_followed` replaces them."""
        times = np.unique(clock.source_seconds)
        old = along_path(self.points, clock, times)
        moved = old + (mark[1:] - old[np.searchsorted(times, mark.time)])
        return replace(
            self,
            points=_blended(self.points, moved, _weights(times, mark.time, mark.time), clock),
            marks=tuple(sorted([*self._marks_except(mark.time), mark])),
            opened=self.opened if self.marks else self,
        )

    def without_mark(self, time: float) -> SubjectPath | None:
        """Remove a mark. Without the last one, the path is the one that was opened, or there is none."""
        marks = self._marks_except(time)
        if marks == self.marks:
            return self
        return replace(self, marks=marks) if marks else self.opened

    def with_followed(self, found: FollowedPath, clock: Clock) -> SubjectPath:
        """Take the tracker's result for the marks. An opened path takes only a stretch round each mark."""
        if not self.opened:
            return replace(self, points=_as_saved(found.points), unsure=tuple(found.unsure))
        times = np.unique(clock.source_seconds)
        followed, is_unsure = along_path(found.points, clock, times), is_within(times, found.unsure)
        gaps = np.hypot(*(followed - along_path(self.opened.points, clock, times)).T)
        by_mark = [_mend_weights(times, gaps, is_unsure, mark.time) for mark in self.marks]
        weights = reduce(np.maximum, by_mark)
        return replace(
            self,
            points=_blended(self.opened.points, followed, weights, clock),
            unsure=tuple(
                (float(times[first]), float(np.append(times, np.inf)[last]))
                for first, last in runs_in(is_unsure & (weights > 0))
            ),
        )

    def _marks_except(self, time: float) -> tuple[PathPoint, ...]:
        return tuple(mark for mark in self.marks if mark.time != time)


def is_within(times: Floats, stretches: Sequence[tuple[float, float]]) -> NDArray[np.bool_]:
    within = np.zeros(len(times), np.bool_)
    for begin, end in stretches:
        within |= (begin <= times) & (times < end)
    return within


def _mend_weights(times: Floats, gaps: Floats, is_unsure: NDArray[np.bool_], time: float) -> Floats:
    """Return how much of the followed path each frame takes, for the mark at `time`.

    The wrong stretch ends on each side where the two paths meet, or where the tracker is unsure, as at a cut.
    If that is nowhere, the opened path was never on this subject, and it changes only near the mark.
    """
    frame = int(np.searchsorted(times, time))
    is_wrong = (gaps > min(_SAME_PLACE, gaps[frame] / 2)) & ~is_unsure
    for first, last in runs_in(is_wrong):
        if first <= frame < last and 1 < last - first < len(times):
            return np.where(is_unsure, 0, _weights(times, times[first], times[last - 1]))
    reach = min(_LOCAL_SECONDS, _LOCAL_SHARE * (times[-1] - times[0]))
    return _weights(times, time - reach, time + reach)


def _weights(times: Floats, begin: float, end: float) -> Floats:
    """Return 1 from `begin` to `end`, easing to 0 on both sides."""
    outside = np.maximum(begin - times, times - end)
    return EASINGS["in-out"]((1 - outside / _EASE_SECONDS).clip(0, 1))


def _blended(old: CentrePath, places: Floats, weights: Floats, clock: Clock) -> CentrePath:
    """Move a path towards `places`, a row for each source frame. Its points outside the clip stay."""
    times = np.unique(clock.source_seconds)
    before = along_path(old, clock, times)
    within = np.column_stack([times, before + weights[:, None] * (places - before)]).tolist()
    kept = [PathPoint(clock.counting.moment(time), x, y) for time, x, y in old]
    begin, end = times[0] - TIME_ROUNDING, times[-1] + TIME_ROUNDING
    outside = [point for point in kept if not begin <= point.time <= end]
    return _as_saved(sorted([*outside, *map(PathPoint._make, within)], key=lambda point: point.time))


def _as_saved(points: Iterable[PathPoint]) -> CentrePath:
    """Round a path as its file does, so that the page and a render from that file show the same pixels."""
    return CentrePath(PathPoint(*map(float, line.split())) for line in path_text(points).splitlines())
