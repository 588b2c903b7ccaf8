"""How a path is spelt for FFmpeg, and a time for people."""

from __future__ import annotations

import os
from pathlib import Path

_SECONDS_A_MINUTE = 60


def url(path: Path) -> str:
    """A path as FFmpeg must get it, so that no colon or leading dash means anything."""
    return f"file:{os.path.abspath(path)}"


def clock_time(seconds: float) -> str:
    minutes, rest = divmod(round(max(seconds, 0), ndigits=2), _SECONDS_A_MINUTE)
    return f"{int(minutes)}:{rest:05.2f}"
