"""The moments at which a schedule is read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qvideo.look.schedules import Per
from qvideo.motion.loudness import Envelope
from qvideo.timecode import Counting

Floats = NDArray[np.float64]
Places = NDArray[np.int64]  # each beat's place in its bar, from 1

ROUNDING = 1e-9  # a tolerance, so that a time which falls on a frame is not put just before it
SAME_BEAT = 0.07  # a time this many seconds from a beat means that beat, as when it is read off a player
USUAL_BAR = 4  # the beats in a bar, where neither a sound nor a file tells

_USUAL_STEP = 0.1  # frames: a last frame this near the mean length counts as one frame long


@dataclass(frozen=True, kw_only=True)
class Beats:
    """The beats of the whole soundtrack, on its own clock, so that every cut of it has the same ones.

    They are looked for once, when they are first asked for, and so are their places.
    """

    times: Callable[[], Floats]  # raises InputError if there are none
    places: Callable[[], Places]
    why_missing: Callable[[], str]  # a clause for a notice if there are none, and otherwise empty
    start: float  # the soundtrack's time at the render's first frame
    listed: bool  # whether the user gave them; then every pulse follows them, whatever its `bpm`

    @cached_property
    def downbeats(self) -> Floats:
        """The time of each bar's first beat."""
        return np.asarray(self.times()[self.places() == 1])


@dataclass(frozen=True)
class Clock:
    """The frames of a clip, in the three units that schedules count in."""

    seconds: Floats  # since the first frame
    frames: Floats  # the source's frame number; at a variable rate, it keeps in step with the seconds
    duration: float  # the seconds until the last frame ends
    _: KW_ONLY
    counting: Counting
    source_seconds: Floats  # the time of the source frame that each frame of the whole clip shows
    sound: Callable[[], dict[str, Floats]] | None = None  # loudness by band, from the render's first frame on
    beats: Beats | None = None
    since: float = 0.0  # seconds from the render's first frame to this clock's
    spans: tuple[range, ...] | None = None  # the frames that show the look, if not all do
    # The envelopes of the whole `sound`, which are slow to compute. All copies of a clock share them.
    envelopes: dict[object, Envelope] = field(default_factory=dict)

    @classmethod
    def steady(cls, count: int, fps: Fraction) -> Clock:
        frames = np.arange(count, dtype=np.float64)
        seconds = frames / float(fps)
        return cls(seconds, frames, float(count / fps), counting=Counting(fps), source_seconds=seconds)

    def pieces(self) -> Iterator[tuple[slice, Clock]]:
        """Yield each span's frames, with a clock that treats the span as a clip of its own."""
        for span in self.spans or [range(len(self.frames))]:
            frames, start = slice(span.start, span.stop), float(self.seconds[span.start])
            end = self.seconds[span.stop] if span.stop < len(self.seconds) else self.duration
            own = replace(
                self,
                seconds=self.seconds[frames] - start,
                frames=self.frames[frames] - self.frames[span.start],
                duration=float(end) - start,
                since=start,
                spans=None,
            )
            yield frames, own

    @property
    def progress(self) -> Floats:
        """The share of the clip that has passed: 0 at the first moment, and 1 at the last."""
        return self.frames / self.frames[-1] if self.frames[-1] else self.frames

    def counted_per(self, unit: Per) -> Floats:
        return {"frame": self.frames, "second": self.seconds, "clip": self.progress}[unit]

    def with_loop_point(self) -> Clock:
        """Return this clock with one more moment, at which the first frame comes round again."""
        count = len(self.frames)
        step = (self.duration - self.seconds[-1]) * (count - 1) / self.seconds[-1] if count > 1 else 1.0
        steps = count if abs(step - 1) < _USUAL_STEP else count - 1 + step
        frames = np.append(self.frames, steps * (self.frames[-1] / (count - 1) if count > 1 else 1))
        return replace(self, seconds=np.append(self.seconds, self.duration), frames=frames)
