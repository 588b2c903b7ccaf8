"""The points that move with `--follow` and `--anchor`, for each frame of a clip.

A frame takes the path at the time of the source frame that it shows. So the centre stays on its subject
through a cut, a change of rate and a repeat.
"""

from __future__ import annotations

import numpy as np

from qvideo.look.path_file import CentrePath
from qvideo.media.timeline import TIME_ROUNDING
from qvideo.motion.clock import Clock, Floats
from qvideo.options.declared import Options


def centres_for(options: Options, clock: Clock) -> Floats:
    """Return the look's centre in each frame, as frames × 2 shares of the source's picture."""
    if options.centre_path:
        return along_path(options.centre_path, clock)
    return np.broadcast_to(options.look.centre, (len(clock.frames), 2))


def anchors_for(options: Options, clock: Clock) -> Floats | None:
    """Return the point that the crop keeps in its middle in each frame, or None for the picture's middle."""
    if options.anchor == "follow":
        return centres_for(options, clock)
    return None if options.anchor is None else np.broadcast_to(options.anchor, (len(clock.frames), 2))


def along_path(path: CentrePath, clock: Clock) -> Floats:
    """Interpolate a path linearly, and hold its ends. Two points at one time make a jump."""
    points = np.array([(clock.counting.moment(time), x, y) for time, x, y in path])
    times, *coordinates = points[points[:, 0].argsort(kind="stable")].T
    # A point whose time was rounded still belongs to its frame. That matters beside a jump.
    seconds = clock.source_seconds
    before = times[(np.searchsorted(times, seconds + TIME_ROUNDING, "right") - 1).clip(min=0)]
    seconds = np.where(np.abs(before - seconds) <= TIME_ROUNDING, before, seconds)
    return np.column_stack([np.interp(seconds, times, values) for values in coordinates])
