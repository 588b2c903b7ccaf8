"""Finding the frames at which a clip's shots begin.

For example:

    seconds = clip.source_seconds[shot_starts(clip, Monitor())]
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qvideo.cuts.finder import CutFinder
from qvideo.errors import explains_lack_of_memory
from qvideo.media.frame import Frame
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.read.selection import Selection
from qvideo.media.read.thumbnails import thumbnail_of, thumbnails
from qvideo.monitor import Monitor


@explains_lack_of_memory
def shot_times(path: Path, stream: int | None, selection: Selection, monitor: Monitor) -> list[float]:
    """Open a clip, and return the time of each shot's first frame, on the same clock as `--start`."""
    with open_source(path, stream) as source:
        for clip in readings(source, selection, monitor):
            monitor.tell(clip.timeline.missing)
            with suppress(Mispredicted):
                return [float(time) for time in clip.source_seconds[shot_starts(clip, monitor)]]
    raise changed_while_read(path)


def shot_starts(clip: Clip, monitor: Monitor, frame_at: Callable[[int], Frame] | None = None) -> list[int]:
    """Return the clip's own frames at which a shot begins, starting with 0.

    `frame_at` gives the source's frames if they are not in a file. Raise Mispredicted as decoding does.
    """
    if clip.timeline.still:
        return [0]
    shown = clip.frame_map.frames
    frames = range(shown.min(), shown.max() + 1)
    finder, cuts = CutFinder(clip.timeline, frames), []
    if frame_at:
        small = (thumbnail_of(frame_at(frame)) for frame in finder.frames_to_read)
    else:
        small = thumbnails(clip, finder.frames_to_read, monitor)
    monitor.begin(len(frames))
    with closing(small):
        for frame, (_, is_cut) in zip(frames, finder.along(small, lambda one: one), strict=True):
            monitor.check()
            if is_cut:
                cuts.append(frame)
            monitor.advance(1)
    return starts_after(cuts, shown)


def starts_after(cuts: ArrayLike, shown: ArrayLike) -> list[int]:
    """Return a clip's frames that begin a shot, given the source's cuts and the place that each frame shows.

    Both are frame numbers, or both are times. The seam of a repeat always starts a shot.
    """
    places = np.asarray(shown)
    is_new = (np.diff(np.searchsorted(np.asarray(cuts), places, "right")) != 0) | (np.diff(places) < 0)
    return [0, *(np.flatnonzero(is_new) + 1).tolist()]
