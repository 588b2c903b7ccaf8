"""Finished renders and failures, as they are read back for a report."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qvideo.metrics.flashes.spans import Flashes
from qvideo.results.batch_record import Failure
from qvideo.results.curve import Curve
from qvideo.results.videos import Video

METRICS = {"tc_mean": "TC mean", "tc_std": "TC std", "cc_mean": "CC mean"}
SIDES = ("source", "output")


@dataclass(frozen=True)
class Measured:
    """One video of a render: its source or its output."""

    file: str
    frames: int
    figures: dict[str, float | None]  # by the keys of METRICS; None where the clip is too short
    flashes: Flashes | None  # None where they were not checked
    tc: Curve
    cc: Curve
    thumbnail: bytes | None  # a JPEG file


@dataclass(frozen=True)
class Row:
    """One clip rendered with one preset."""

    preset: str
    source: Measured
    output: Measured
    angles: dict[str, Curve]  # red, green, blue
    span: tuple[float, float]  # the times of the first and the last frame
    settings: dict[str, Any]
    notices: list[str]
    seconds: float | None  # the picture's length
    size: tuple[int, int] | None  # the output's width and height
    video: Video | None = None  # None if its file is not there


@dataclass
class Results:
    """Everything that was found, and the files that it was read from, which a report never replaces."""

    rows: list[Row] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
