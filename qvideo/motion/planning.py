"""Planning a render's cues: each one's motion in its own frames.

Nothing that is done for one cue costs the length of the whole clip, so hundreds of cues plan quickly.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qvideo import machine
from qvideo.errors import TooLargeError
from qvideo.look.cues import Cue
from qvideo.look.look import CHANNELS, Look
from qvideo.motion.clock import Floats
from qvideo.motion.curves import Curves, curves_of
from qvideo.motion.geometry import Motion, motion_for
from qvideo.motion.paths import PathAlongClip
from qvideo.motion.timing import Timing
from qvideo.options.declared import Options

# Bytes for each frame of a cue.
QT_POLAR_BYTES = 512  # while QT-Polar splits its tensor: C, the transform of C, U and H
_POSE_BYTES = 264  # afterwards: its motion and its poses
_SHUTTER_BYTES = 384  # and with a shutter, the steps between its poses

_SMALL_PLAN = 30_000_000  # bytes: for a smaller plan, asking the system would only slow the start


@dataclass(frozen=True)
class PlannedCue:
    """A look and its motion. The renderer draws a list of these."""

    look: Look
    motion: Motion
    index: int = 0  # the place of its cue in the options' list

    def seconds(self, times: Floats) -> list[tuple[float, float]]:
        """Return the start and the end of each span. `times` are the frames' starts and the clip's end."""
        return [(float(times[span.start]), float(times[span.stop])) for span in self.motion.spans]


class Planner:
    def __init__(self, options: Options, timing: Timing) -> None:
        self._options, self._timing = options, timing
        self._path = PathAlongClip(options.centre_path, timing.clock) if options.centre_path else None

    def curves(self, cue: Cue) -> Curves | None:
        """Return a cue's curves, or None if its spans hold no frame."""
        clock = self._timing.clock_for(cue)
        return curves_of(cue.look, clock) if clock else None

    def plan(self, look: Look, curves: Curves, index: int) -> PlannedCue:
        """Plan the frames that `curves` hold. Without a tensor, these may be any part of a cue's."""
        motion = motion_for(look, curves, self._options, len(self._timing.clip))
        if self._path:
            steps = self._path.steps[motion.frames] if look.shutter else motion.centre_steps
            motion = replace(motion, centres=self._path.centres[motion.frames], centre_steps=steps)
        return PlannedCue(look, motion, index)


def plan_cues(options: Options, timing: Timing, *, reserved: int = 0) -> list[PlannedCue]:
    """Plan those of the options' cues that show in any frame, from the lowest to the top one.

    Raise TooLargeError first if memory cannot hold the plan, and `reserved` bytes that the caller will need.
    """
    clip = timing.clip
    clocks = [(cue.look, clock) for cue in options.cue_list if (clock := timing.clock_for(cue))]
    lengths = [(look, sum(map(len, clock.spans)) if clock.spans else len(clip)) for look, clock in clocks]
    needed = _least_bytes(lengths, reserved)
    refuse_too_large(clip.source.path, len(clip), needed, "Take a part with --start and --duration")
    planner = Planner(options, timing)
    planned = [
        planner.plan(cue.look, curves, index)
        for index, cue in enumerate(options.cue_list)
        if (curves := planner.curves(cue))
    ]
    if not planned:
        raise timing.no_frames_error(options)
    return planned


def _least_bytes(cues: list[tuple[Look, int]], reserved: int) -> int:
    """Return the least memory for these looks, each in so many frames.

    It counts only the arrays that every plan must hold, so that no job which would fit is refused.
    `reserved` bytes are needed later, while the finished plan is still held.
    """
    kept = sum(frames * (_POSE_BYTES + (_SHUTTER_BYTES if look.shutter else 0)) for look, frames in cues)
    longest = max((frames for _, frames in cues), default=0)
    return max(longest * QT_POLAR_BYTES, kept + reserved)


def refuse_too_large(name: object, frames: int, needed: int, advice: str) -> None:
    """Raise TooLargeError if the `needed` bytes cannot be had. `advice` says how to ask for fewer frames.

    Waiting for a MemoryError would not do, since a container kills a process that takes too much.
    """
    if needed > _SMALL_PLAN and needed > (left := machine.obtainable_memory()):
        raise TooLargeError(
            f"{name}: {frames:,} frames need at least {needed / 1e6:,.0f} MB more memory, and only "
            f"{left / 1e6:,.0f} MB are left. {advice}, or give qvideo more memory."
        )


def total_angles(cues: list[PlannedCue], frames: int) -> Floats:
    """Return the angles in each of a clip's frames. Where cues overlap, their turns add up."""
    angles = np.zeros((frames, len(CHANNELS)))
    for cue in cues:
        angles[cue.motion.frames] += cue.motion.angles
    return angles
