"""SMPTE timecodes: hours, minutes, seconds and frames, with a semicolon for drop-frame counting."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields, is_dataclass, replace
from fractions import Fraction
from typing import Any, Self, TypeVar

from qvideo.errors import OptionError

T = TypeVar("T")

_ANY_TIMECODE = re.compile(r"(\d+):(\d\d):(\d\d)([:;.])(\d+)")
_TYPED_TIMECODE = re.compile(r"(\d{1,2})[:;]([0-5]\d)[:;]([0-5]\d)([:;])(\d{1,3})")
# Drop-frame counting skips 2 frame numbers per 30 fps at the start of each minute, except every tenth minute.
_DROPPED, _DROP_RATE, _MINUTES_PER_CYCLE = 2, 30, 10
_MAX_FPS = 1000  # assumed until the real rate is known, so that the frames stay below one second


class Timecode(float):
    """A time that was typed as a timecode.

    Its value as a float is only roughly the seconds, since the exact value depends on the frame rate.
    """

    text: str

    def __new__(cls, text: str) -> Self:
        if not (found := _TYPED_TIMECODE.fullmatch(text)):
            raise ValueError(f"{text!r} is no timecode")
        hours, minutes, seconds, separator, frames = found.groups()
        whole = (int(hours) * 60 + int(minutes)) * 60 + int(seconds)
        self = super().__new__(cls, whole + int(frames) / _MAX_FPS)
        self.text = f"{hours}:{minutes}:{seconds}{separator}{frames}"
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Timecode, (self.text,)


@dataclass(frozen=True)
class Counting:
    """The frame rate and first timecode of a clip, with which timecodes are converted to seconds."""

    fps: Fraction
    first: str = ""  # the clip's own timecode, at its first frame
    name: str = "the clip"  # for messages

    def length(self, time: float) -> float:
        """Convert a duration to seconds."""
        return float(self._frames(time) / self.fps) if isinstance(time, Timecode) else time

    def moment(self, time: float) -> float:
        """Convert a position to seconds from the first frame.

        A timecode at or after the clip's first one is read as an editor shows it. An earlier one counts from
        00:00:00:00 at the first frame.
        """
        if not isinstance(time, Timecode):
            return time
        frames = self._frames(time)
        first, _ = _parse(self.first, self.fps) or (0, None)
        return float((frames - first if frames >= first else frames) / self.fps)

    def with_lengths(self, value: T) -> T:
        """Return a dataclass or tuple with every timecode in it, however deep, converted by `length`."""
        converted: Any = value
        if isinstance(value, Timecode):
            converted = self.length(value)
        elif isinstance(value, tuple):
            converted = tuple(map(self.with_lengths, value))
        elif is_dataclass(value):
            inner = {field.name: self.with_lengths(getattr(value, field.name)) for field in fields(value)}
            converted = replace(converted, **inner)
        return converted

    def _frames(self, time: Timecode) -> int:
        if parsed := _parse(time.text, self.fps):
            return parsed[0]
        raise OptionError(
            f"{self.name}: the timecode {time.text} does not fit {float(self.fps):.5g} frames a second. "
            f"Its frames run to {max(round(self.fps) - 1, 0)}, and a semicolon is for 29.97 and 59.94. "
            "Mend it, or give seconds."
        )


def shift_timecode(timecode: str, seconds: float, fps: Fraction) -> str:
    """Return the timecode `seconds` later, or an empty string if it does not fit `fps`."""
    if not (parsed := _parse(timecode, fps)):
        return ""
    count, numbering = parsed
    first_frame_of, dropped = numbering.first_frame_of, numbering.dropped
    count = (count + round(seconds * fps)) % first_frame_of(24 * 60)
    cycles, rest = divmod(count, first_frame_of(_MINUTES_PER_CYCLE))
    minute = cycles * _MINUTES_PER_CYCLE + max(rest - dropped, 0) // first_frame_of(1)
    second, frame = divmod(count - first_frame_of(minute), numbering.nominal)
    return f"{minute // 60:02}:{minute % 60:02}:{second:02}{';' if dropped else ':'}{frame:02}"


@dataclass(frozen=True)
class _Numbering:
    nominal: int  # frames per second, rounded
    dropped: int  # frame numbers skipped per minute

    def first_frame_of(self, minute: int) -> int:
        """Return the frame count at which frame 0 of that minute would fall, if it were not dropped."""
        return minute * 60 * self.nominal - self.dropped * (minute - minute // _MINUTES_PER_CYCLE)


def _parse(timecode: str, fps: Fraction) -> tuple[int, _Numbering] | None:
    """Return the frames since 00:00:00:00 and their numbering. None if the timecode does not fit `fps`."""
    found, nominal = _ANY_TIMECODE.fullmatch(timecode.strip()), round(fps)
    if not found or int(found[5]) >= nominal:
        return None
    hours, minutes, seconds, separator, frames = found.groups()
    if separator != ":" and nominal % _DROP_RATE:
        return None
    numbering = _Numbering(nominal, 0 if separator == ":" else nominal // _DROP_RATE * _DROPPED)
    minute = numbering.first_frame_of(int(hours) * 60 + int(minutes))
    return minute + int(seconds) * nominal + int(frames), numbering
