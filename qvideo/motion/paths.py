"""The points that move with `--follow` and `--anchor`, for each frame of a clip.

A frame takes the path at the time of the source frame that it shows. So the centre stays on its subject
through a cut, a change of rate and a repeat.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qvideo.look.path_file import CentrePath
from qvideo.media.timeline import TIME_ROUNDING
from qvideo.motion.clock import Clock, Floats
from qvideo.options.declared import Options

# A step is a jump if it is so many times as long as those on both sides, and over this share of the picture.
_JUMP_RATIO, _LEAST_JUMP = 4, 0.05


@dataclass(frozen=True)
class PathAlongClip:
    """A path, read at each frame of a clip."""

    path: CentrePath
    clock: Clock

    @cached_property
    def centres(self) -> Floats:
        """The centre in each frame, as frames × 2 shares of the source's picture."""
        return along_path(self.path, self.clock, self.clock.source_seconds)

    @cached_property
    def steps(self) -> Floats:
        """The centre's movement into each frame and out of it, as frames × 2 × 2, for the shutter.

        It is read from the path, so a cut or a repeat of the clip does not change it. A jump, as at a cut in
        the footage, is no movement.
        """
        clock = self.clock
        lengths = np.diff(clock.seconds, append=clock.duration)
        seconds = clock.source_seconds[:, None] + lengths[:, None] * np.arange(-2, 3)
        steps = np.diff(along_path(self.path, clock, seconds), axis=1)
        sizes = np.linalg.norm(steps, axis=-1, keepdims=True)
        neighbours = np.maximum(sizes[:, :-2], sizes[:, 2:])
        return np.where(sizes[:, 1:-1] > np.maximum(_JUMP_RATIO * neighbours, _LEAST_JUMP), 0, steps[:, 1:-1])


def anchors_for(options: Options, clock: Clock) -> Floats | None:
    """Return the point that the crop keeps in its middle in each frame, or None for the picture's middle."""
    if options.anchor == "follow":
        return PathAlongClip(options.centre_path, clock).centres if options.centre_path else None
    return None if options.anchor is None else np.broadcast_to(options.anchor, (len(clock.frames), 2))


def along_path(path: CentrePath, clock: Clock, seconds: Floats) -> Floats:
    """Interpolate a path linearly, and hold its ends. Two points at one time make a jump."""
    points = np.array([(clock.counting.moment(time), x, y) for time, x, y in path])
    times, *coordinates = points[points[:, 0].argsort(kind="stable")].T
    # A point whose time was rounded still belongs to its frame. That matters beside a jump.
    before = times[(np.searchsorted(times, seconds + TIME_ROUNDING, "right") - 1).clip(min=0)]
    seconds = np.where(np.abs(before - seconds) <= TIME_ROUNDING, before, seconds)
    return np.stack([np.interp(seconds, times, values) for values in coordinates], axis=-1)
