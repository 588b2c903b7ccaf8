"""Finding the frames at which a clip's shots begin.

For example:

    seconds = clip.source_seconds[shot_starts(clip, Monitor())]
"""

from __future__ import annotations

from contextlib import closing, suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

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
    shots = np.searchsorted(_cuts(clip, int(frames.min()), int(frames.max()) + 1, monitor), frames, "right")
    is_new = (np.diff(shots) != 0) | (np.diff(frames) < 0)
    return [0, *(np.flatnonzero(is_new) + 1).tolist()]


def _cuts(clip: Clip, first: int, last: int, monitor: Monitor) -> list[int]:
    monitor.begin(last - first, 1)
    changes = []
    with closing(thumbnails(clip, first, last, monitor)) as frames:
        for before, after in pairwise(frames):
            changes.append(float(np.abs(after - before).mean()))
            monitor.advance(1)
    return [
        first + 1 + index
        for index, change in enumerate(changes)
        if change > 12 and change > 3 * (sum(changes[max(index - 2, 0) : index + 3]) - change) / 4
    ]
