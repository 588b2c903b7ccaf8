"""Following a subject forwards and backwards from each of its marks.

For example:

    followed = follow_subject(clip, [PathPoint(2.5, 0.4, 0.3)], None, Monitor())
    print(path_text(followed.points))
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from qvideo.errors import explains_lack_of_memory
from qvideo.look.path_file import CentrePath, PathPoint
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.monitor import Monitor
from qvideo.options.declared import Options
from qvideo.tracking.joining import arrives, bent_to, end_to_end, joined
from qvideo.tracking.legs import PathLeg, follow_leg, in_heights, runs_in
from qvideo.tracking.marks import FrameMark, marks_on_frames
from qvideo.tracking.smoothing import smooth_path


@dataclass(frozen=True)
class FollowedPath:
    """A subject's path. Times are the source's seconds."""

    points: CentrePath  # one for each frame
    unsure: list[tuple[float, float]]  # each from the start of its first frame to the end of its last


@explains_lack_of_memory
def follow_in_file(
    path: Path, marks: Sequence[PathPoint], radius: float | None, options: Options, monitor: Monitor
) -> FollowedPath:
    """Open a clip as `options` select it, and follow the subject in it."""
    with open_source(path, options.stream) as source:
        for clip in readings(source, options.selection, monitor):
            monitor.tell(clip.timeline.missing)
            with suppress(Mispredicted):
                return follow_subject(clip, marks, radius, monitor)
    raise changed_while_read(path)


def follow_subject(
    clip: Clip,
    marks: Sequence[PathPoint],
    radius: float | None,
    monitor: Monitor,
    cache: dict[Any, Any] | None = None,
) -> FollowedPath:
    """Follow a subject through the clip's piece of its source.

    `radius` is the subject's, in picture heights. If it is None, it is guessed at each mark. `cache` keeps
    the work from each mark for later calls on the same clip. Raise Mispredicted as decoding does.
    """
    placed = marks_on_frames(clip, marks)
    legs, heights = _Legs(clip, radius, monitor, {} if cache is None else cache), in_heights(clip)
    parts = [legs.get(placed[0], clip.first).reversed()]
    for mark, next_mark in pairwise(placed):
        forward, target = legs.get(mark, next_mark.frame), heights * (next_mark.x, next_mark.y)
        if arrives(forward, target):
            parts.append(bent_to(forward, target))
        else:
            parts.append(joined(forward, legs.get(next_mark, mark.frame, is_extra=True).reversed()))
    whole = end_to_end([*parts, legs.get(placed[-1], clip.last - 1)])

    seconds = clip.timeline.seconds[clip.first : clip.last + 1]
    marked = np.isin(np.arange(clip.first, clip.last), [mark.frame for mark in placed])
    shares = (smooth_path(whole, marked, float(np.median(np.diff(seconds)))) / heights).clip(0, 1)
    return FollowedPath(
        CentrePath(map(PathPoint._make, np.column_stack([seconds[:-1], shares]).tolist())),
        [(float(seconds[start]), float(seconds[stop])) for start, stop in runs_in(whole.unsure)],
    )


class _Legs:
    """The legs of one clip, each followed only if the cache has none as long. It counts the progress."""

    def __init__(self, clip: Clip, radius: float | None, monitor: Monitor, cache: dict[Any, PathLeg]) -> None:
        self._clip, self._radius, self._monitor, self._cache = clip, radius, monitor, cache
        self._done, self._total = 1, clip.last - clip.first

    def get(self, mark: FrameMark, end: int, *, is_extra: bool = False) -> PathLeg:
        """Return the leg from a mark to the frame `end`. An extra one goes over frames that are counted."""
        steps, source = abs(end - mark.frame), self._clip.source
        if is_extra:
            self._total += steps
        key = source.path, source.stream, self._radius, mark, end > mark.frame
        if key not in self._cache or len(self._cache[key].places) <= steps:
            self._monitor.begin(self._total, self._done)
            self._cache[key] = follow_leg(self._clip, mark, end, self._radius, self._monitor)
        self._done += steps
        self._monitor.begin(self._total, self._done)
        return self._cache[key].shortened(steps + 1)
