"""Finished renders and failures, in the form in which they are read back for a report."""

from __future__ import annotations

import itertools
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo.media.sequences import numbered, output_pattern
from qvideo.metrics.flashes.spans import Flashes, FlashSpan
from qvideo.results.batch_record import Failure

_BUCKETS = 150
MAX_POINTS = 2 * _BUCKETS + 2

METRICS = {"tc_mean": "TC mean", "tc_std": "TC std", "cc_mean": "CC mean"}
SIDES = ("source", "output")


@dataclass
class Results:
    """All the renders and failures that were found, and the files they came from, which a report protects."""

    rows: list[Row] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)


@dataclass(frozen=True)
class Row:
    """One clip rendered with one preset."""

    preset: str
    source: VideoFigures
    output: VideoFigures
    angles: dict[str, Curve]  # red, green, blue
    span: tuple[float, float]  # the times of the first and the last frame
    settings: dict[str, Any]
    cues: list[ShownCue]  # from the lowest to the top one; none in the files of earlier releases
    notices: list[str]
    seconds: float | None  # the picture's length
    size: tuple[int, int] | None  # the output's width and height
    video: OutputFiles | None = None  # None if its file is not there


@dataclass(frozen=True)
class ShownCue:
    preset: str
    spans: list[FlashSpan]


@dataclass(frozen=True)
class VideoFigures:
    """The figures of one video of a render: its source or its output."""

    file: str
    frames: int
    figures: dict[str, float | None]  # by the keys of METRICS; None where the clip is too short
    flashes: Flashes | None  # None where they were not checked
    tc: Curve
    cc: Curve
    thumbnail: bytes | None  # a JPEG file


@dataclass(frozen=True, eq=False)
class Curve:
    """The points of a per-frame series that a chart shows, with their times in seconds."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class OutputFiles:
    """A render's output as it is found on disk."""

    path: Path  # the file, or the first of the numbered images
    bytes: int  # the size of all its files


def downsample(times: NDArray[np.float64], values: NDArray[np.float64]) -> Curve:
    """Reduce a series to the few points that a small chart can show.

    Both ends are kept, and the lowest and highest value of each bucket, so a one-frame spike stays in view.
    """
    if values.size <= MAX_POINTS:
        return Curve(times, values)
    keep = {0, values.size - 1}
    for start, end in itertools.pairwise(np.linspace(0, values.size, _BUCKETS + 1).astype(int)):
        keep.update((start + values[start:end].argmin(), start + values[start:end].argmax()))
    kept = sorted(keep)
    return Curve(times[kept], values[kept])


def find_video(output: Path, frames: int) -> OutputFiles | None:
    """Find the file, or the numbered images, of a render of `frames` frames. Return None if it is gone."""
    try:
        files = _images(output, frames) or [output]
        if not os.path.isfile(files[0]):
            return None
        return OutputFiles(files[0], sum(file.stat().st_size for file in files))
    except (OSError, ValueError):  # a stored name may be one that no file can have
        return None


def _images(output: Path, frames: int) -> list[Path]:
    if output.suffix.lower() != ".png" or (frames == 1 and os.path.isfile(output)):
        return []
    images = numbered(output.parent, *output_pattern(output))
    return [path for number, path in images.items() if 1 <= number <= frames]
