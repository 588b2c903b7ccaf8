"""The part of a source that the user asks for. Each field of `Selection` is the option of that name."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from qvideo.errors import OptionError
from qvideo.media.formatting import clock_time
from qvideo.timecode import Counting


@dataclass(frozen=True, kw_only=True)
class Selection:
    start: float | None = None  # seconds
    duration: float | None = None
    end: float | None = None
    repeat: bool = False
    fps: Fraction | None = None  # the rate of frames that have no times of their own
    rate: Fraction | None = None  # the rate at which frames are delivered
    audio: Path | None = None  # a file that replaces the source's sound
    audio_start: float | None = None
    matte: Path | None = None
    invert_matte: bool = False
    salvage: bool = False  # take what decodes of a damaged source

    @property
    def is_cut(self) -> bool:
        return bool(self.start or self.duration or self.repeat)

    @property
    def has_length(self) -> bool:
        """True if the selection says how long a still or a repeated clip lasts."""
        return bool(self.duration or self.audio) or self.end is not None

    @property
    def place_in_audio(self) -> float:
        """The time in `audio` at which a still or a repeated clip begins."""
        return (self.start or 0.0) if self.audio_start is None else self.audio_start

    def in_seconds(self, counting: Counting) -> Selection:
        """Return a copy with timecodes converted to seconds, and with a duration in place of an end."""
        start, duration = counting.moment(self.start or 0.0), self.duration
        if self.end is not None:
            end = counting.moment(self.end)
            if end <= start:
                raise OptionError(
                    f"--end is {clock_time(end)}, and must be later than the start, {clock_time(start)}. "
                    "For a length, use --duration."
                )
            duration = end - start
        return counting.with_lengths(replace(self, start=start, duration=duration, end=None))
