"""Finding the frames at which a clip's shots begin.

For example:

    seconds = clip.source_seconds[shot_starts(clip, Monitor())]
"""

from __future__ import annotations

from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from qvideo.cuts.finder import CutFinder
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.read.selection import Selection
from qvideo.media.read.thumbnails import thumbnails
from qvideo.monitor import Monitor


def shot_times(path: Path, stream: int | None, selection: Selection, monitor: Monitor) -> list[float]:
    """Open a clip, and return the time of each shot's first frame, on the same clock as `--start`."""
    with open_source(path, stream) as source:
        for clip in readings(source, selection, monitor):
            monitor.tell(clip.timeline.missing)
            with suppress(Mispredicted):
                return [float(time) for time in clip.source_seconds[shot_starts(clip, monitor)]]
    raise changed_while_read(path)


def shot_starts(clip: Clip, monitor: Monitor) -> list[int]:
    """Return the clip's own frames at which a shot begins, starting with 0.

    The seam of a repeat always starts a shot. Raise Mispredicted as decoding does.
    """
    if clip.timeline.still:
        return [0]
    frames = clip.frame_map.frames
    cuts = _cuts(clip, range(frames.min(), frames.max() + 1), monitor)
    shots = np.searchsorted(cuts, frames, "right")
    is_new = (np.diff(shots) != 0) | (np.diff(frames) < 0)
    return [0, *(np.flatnonzero(is_new) + 1).tolist()]


def _cuts(clip: Clip, frames: range, monitor: Monitor) -> list[int]:
    """Return those of the source's frames that follow a cut."""
    finder, cuts = CutFinder(clip.timeline, frames), []
    monitor.begin(len(frames))
    with closing(thumbnails(clip, finder.frames_to_read, monitor)) as small:
        for frame, (_, is_cut) in zip(frames, finder.along(small, lambda one: one), strict=True):
            monitor.check()
            if is_cut:
                cuts.append(frame)
            monitor.advance(1)
    return cuts
