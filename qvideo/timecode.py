"""SMPTE timecode: hours, minutes, seconds and frames, with a semicolon where frame numbers are dropped."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields, is_dataclass, replace
from fractions import Fraction
from typing import Any, Self, TypeVar

from qvideo.errors import OptionError

T = TypeVar("T")

_SPELLING = re.compile(r"(\d+):(\d\d):(\d\d)([:;.])(\d+)")
_TYPED = re.compile(r"(\d{1,2})[:;]([0-5]\d)[:;]([0-5]\d)([:;])(\d{1,3})")
_SIXTY, _HOURS = 60, 24
# Two numbers in 30 a second are dropped at the start of each minute but every tenth.
_DROPPED, _DROP_RATE, _MINUTES_A_CYCLE = 2, 30, 10
_FASTEST = 1000  # frames a second


@dataclass(frozen=True)
class _Numbering:
    nominal: int  # frames a second
    dropped: int  # numbers a minute

    def first_frame_of(self, minute: int) -> int:
        """The count at which that minute's frame 0 would stand."""
        return minute * _SIXTY * self.nominal - self.dropped * (minute - minute // _MINUTES_A_CYCLE)


def _read(timecode: str, fps: Fraction) -> tuple[int, _Numbering] | None:
    """The frames since 00:00:00:00. None if it does not count frames of this rate."""
    found, nominal = _SPELLING.fullmatch(timecode.strip()), round(fps)
    if not found or int(found[5]) >= nominal:
        return None
    hours, minutes, seconds, mark, frames = found.groups()
    if mark != ":" and nominal % _DROP_RATE:
        return None
    numbering = _Numbering(nominal, 0 if mark == ":" else nominal // _DROP_RATE * _DROPPED)
    minute = numbering.first_frame_of(int(hours) * _SIXTY + int(minutes))
    return minute + int(seconds) * nominal + int(frames), numbering


def moved(timecode: str, seconds: float, fps: Fraction) -> str:
    """The timecode so much later; empty if it does not count frames of this rate."""
    if not (read := _read(timecode, fps)):
        return ""
    count, numbering = read
    first_frame_of, dropped = numbering.first_frame_of, numbering.dropped
    count = (count + round(seconds * fps)) % first_frame_of(_HOURS * _SIXTY)
    cycles, rest = divmod(count, first_frame_of(_MINUTES_A_CYCLE))
    minute = cycles * _MINUTES_A_CYCLE + max(rest - dropped, 0) // first_frame_of(1)
    second, frame = divmod(count - first_frame_of(minute), numbering.nominal)
    return f"{minute // _SIXTY:02}:{minute % _SIXTY:02}:{second:02}{';' if dropped else ':'}{frame:02}"


class Timecode(float):
    """A time that was typed as a timecode. As a number it is only roughly right, until a rate is known."""

    text: str

    def __new__(cls, text: str) -> Self:
        if not (found := _TYPED.fullmatch(text)):
            raise ValueError(f"{text!r} is no timecode")
        hours, minutes, seconds, mark, frames = found.groups()
        whole = (int(hours) * _SIXTY + int(minutes)) * _SIXTY + int(seconds)
        self = super().__new__(cls, whole + int(frames) / _FASTEST)
        self.text = f"{hours}:{minutes}:{seconds}{mark}{frames}"
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Timecode, (self.text,)


@dataclass(frozen=True)
class Counting:
    """How a clip's timecodes count."""

    fps: Fraction
    first: str = ""  # the clip's own timecode, at its first frame
    name: str = "the clip"  # for messages

    def length(self, time: float) -> float:
        """In seconds."""
        return float(self._frames(time) / self.fps) if isinstance(time, Timecode) else time

    def moment(self, time: float) -> float:
        """In seconds from the first frame. A timecode from the clip's own on is as an editor shows it."""
        if not isinstance(time, Timecode):
            return time
        frames = self._frames(time)
        first, _ = _read(self.first, self.fps) or (0, None)
        return float((frames - first if frames >= first else frames) / self.fps)

    def with_lengths(self, value: T) -> T:
        """A dataclass or a tuple, with seconds for each timecode in it, however deep."""
        counted: Any = value
        if isinstance(value, Timecode):
            counted = self.length(value)
        elif isinstance(value, tuple):
            counted = tuple(map(self.with_lengths, value))
        elif is_dataclass(value):
            inner = {field.name: self.with_lengths(getattr(value, field.name)) for field in fields(value)}
            counted = replace(counted, **inner)
        return counted

    def _frames(self, time: Timecode) -> int:
        if read := _read(time.text, self.fps):
            return read[0]
        raise OptionError(
            f"{self.name}: the timecode {time.text} does not fit {float(self.fps):.5g} frames a second. "
            f"Its frames run to {max(round(self.fps) - 1, 0)}, and a semicolon is for 29.97 and 59.94. "
            "Mend it, or give seconds."
        )
