"""The moments at which a schedule is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvideo.look.schedules import Per

Floats = NDArray[np.float64]

ROUNDING = 1e-9  # allowed for, so that what falls on a frame is not put just before it

_USUAL_STEP = 0.1  # frames: a last frame this near the mean length counts as one frame long


@dataclass(frozen=True)
class Clock:
    """The frames of a clip, in the three units that schedules count in."""

    seconds: Floats  # since the first frame
    frames: Floats  # the index at a constant rate; in step with the seconds at a variable one
    duration: float  # until the last frame ends
    sound: Callable[[], dict[str, Floats]] | None = None  # loudness by band from the first frame on

    @classmethod
    def steady(cls, count: int, fps: float) -> Clock:
        frames = np.arange(count, dtype=np.float64)
        return cls(frames / fps, frames, count / fps)

    @property
    def progress(self) -> Floats:
        """From 0 at the first moment to 1 at the last."""
        return self.frames / self.frames[-1] if self.frames[-1] else self.frames

    def counted_per(self, unit: Per) -> Floats:
        return {"frame": self.frames, "second": self.seconds, "clip": self.progress}[unit]

    def with_loop_point(self) -> Clock:
        """This clock and one more moment: where the first frame comes round again."""
        count = len(self.frames)
        step = (self.duration - self.seconds[-1]) * (count - 1) / self.seconds[-1] if count > 1 else 1.0
        frames = np.append(self.frames, count if abs(step - 1) < _USUAL_STEP else count - 1 + step)
        return Clock(np.append(self.seconds, self.duration), frames, self.duration, self.sound)
