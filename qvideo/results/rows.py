"""A per-frame series, thinned to what a small chart can show.

The rendered file that a metrics file stands beside.

Finished renders and failures, as they are read back for a report.
"""

from __future__ import annotations

import itertools
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo.media.sequences import numbered, output_pattern
from qvideo.metrics.flashes.spans import Flashes
from qvideo.results.batch_record import Failure

STRETCHES = 150
MOST_POINTS = 2 * STRETCHES + 2


@dataclass(frozen=True, eq=False)
class Curve:
    """Some of a series' values, each with its time in seconds."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]


def thin(times: NDArray[np.float64], values: NDArray[np.float64]) -> Curve:
    """Keep both ends and the lowest and highest value of each stretch, so a one-frame cut stays in view."""
    if values.size <= MOST_POINTS:
        return Curve(times, values)
    keep = {0, values.size - 1}
    for start, end in itertools.pairwise(np.linspace(0, values.size, STRETCHES + 1).astype(int)):
        keep.update((start + values[start:end].argmin(), start + values[start:end].argmax()))
    kept = sorted(keep)
    return Curve(times[kept], values[kept])


@dataclass(frozen=True)
class Video:
    path: Path  # of numbered images, the first
    bytes: int  # of all of them


def find_video(output: Path, frames: int) -> Video | None:
    """What is on disk of a render of so many frames to `output`; None if it is gone."""
    try:
        files = _images(output, frames) or [output]
        if not os.path.isfile(files[0]):
            return None
        return Video(files[0], sum(file.stat().st_size for file in files))
    except (OSError, ValueError):  # a stored name may be one that no file can have
        return None


def _images(output: Path, frames: int) -> list[Path]:
    if output.suffix.lower() != ".png" or (frames == 1 and os.path.isfile(output)):
        return []
    images = numbered(output.parent, *output_pattern(output))
    return [path for number, path in images.items() if 1 <= number <= frames]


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
