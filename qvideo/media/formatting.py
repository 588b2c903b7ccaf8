"""Formatting paths for FFmpeg, and times for people."""

from __future__ import annotations

import os
from pathlib import Path


def url(path: Path) -> str:
    """Return the path as a file URL, so that FFmpeg gives no meaning to a colon or a leading dash."""
    return f"file:{os.path.abspath(path)}"


def clock_time(seconds: float) -> str:
    """Format seconds as minutes and seconds, such as 1:05.25."""
    minutes, rest = divmod(round(max(seconds, 0), ndigits=2), 60)
    return f"{int(minutes)}:{rest:05.2f}"
