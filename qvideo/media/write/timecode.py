"""SMPTE timecode: hours, minutes, seconds and frames, with a semicolon where frame numbers are dropped."""

from __future__ import annotations

import re
from fractions import Fraction

_SPELLING = re.compile(r"(\d+):(\d\d):(\d\d)([:;.])(\d+)")
_SIXTY, _HOURS = 60, 24
# Two numbers in 30 a second are dropped at the start of each minute but every tenth.
_DROPPED, _DROP_RATE, _MINUTES_A_CYCLE = 2, 30, 10


def moved(timecode: str, seconds: float, fps: Fraction) -> str:
    """The timecode so much later; empty if it does not count frames of this rate."""
    found, nominal = _SPELLING.fullmatch(timecode.strip()), round(fps)
    if not found or int(found[5]) >= nominal:
        return ""
    hours, minutes, whole, mark, frames = found.groups()
    if mark != ":" and nominal % _DROP_RATE:
        return ""
    dropped = 0 if mark == ":" else nominal // _DROP_RATE * _DROPPED

    def first_frame_of(minute: int) -> int:
        """The count at which that minute's frame 0 would stand."""
        return minute * _SIXTY * nominal - dropped * (minute - minute // _MINUTES_A_CYCLE)

    count = first_frame_of(int(hours) * _SIXTY + int(minutes)) + int(whole) * nominal + int(frames)
    count = (count + round(seconds * fps)) % first_frame_of(_HOURS * _SIXTY)
    cycles, rest = divmod(count, first_frame_of(_MINUTES_A_CYCLE))
    minute = cycles * _MINUTES_A_CYCLE + max(rest - dropped, 0) // first_frame_of(1)
    second, frame = divmod(count - first_frame_of(minute), nominal)
    return f"{minute // _SIXTY:02}:{minute % _SIXTY:02}:{second:02}{';' if dropped else ':'}{frame:02}"
