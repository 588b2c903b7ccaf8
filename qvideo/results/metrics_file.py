"""The name and content of the `.metrics.json` file that goes with each render. read.py reads it back."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvideo._version import __version__
from qvideo.files import fitting_name
from qvideo.guard import EarlierOutput, Guard
from qvideo.look.look import CHANNELS
from qvideo.metrics.consistency import MetricSeries
from qvideo.motion.clock import Floats

FORMAT_VERSION = 1
METRICS_SUFFIX = ".metrics.json"
THUMBNAIL_SIDE = 240

_SIGNATURE = re.compile(rb'\{\s*"format_version":\s*\d+,\s*"qvideo_version":')
_SIGNATURE_BYTES = 256


def metrics_path(output: Path) -> Path:
    return output.parent / fitting_name(output.name, METRICS_SUFFIX)


def metrics_guard(guard: Guard) -> Guard:
    """Return a guard that lets an earlier metrics file be replaced."""
    return guard.accepting(EarlierOutput(_is_metrics_file, "is not a qvideo metrics file"))


def metrics_document(
    *,
    settings: dict[str, Any],
    source: tuple[str, MetricSeries],
    output: tuple[str, MetricSeries],
    size: tuple[int, int],
    times: Floats,
    seconds: float,
    angles: Floats,
    cues: list[tuple[str, list[tuple[float, float]]]],
    notices: list[str],
) -> dict[str, Any]:
    """Build the content of a metrics file.

    `source` and `output` are each a file's name and its figures. `size` is the output's width and height.
    `cues` are each a preset's name and the seconds of its spans.
    """
    width, height = size
    return {
        "format_version": FORMAT_VERSION,
        "qvideo_version": __version__,
        "settings": settings,
        "source": _video_entry(*source),
        "output": _video_entry(*output),
        "width": width,
        "height": height,
        "seconds": round(seconds, ndigits=6),
        "times": _round_to_list(times, decimals=6),
        "angles": dict(zip(CHANNELS, _round_to_list(angles.T, decimals=7), strict=True)),
        "cues": [{"preset": name, "spans": _round_to_list(spans, decimals=6)} for name, spans in cues],
        "notices": notices,
    }


def _is_metrics_file(path: Path) -> bool:
    with path.open("rb") as file:
        return _SIGNATURE.match(file.read(_SIGNATURE_BYTES)) is not None


def _video_entry(name: str, series: MetricSeries) -> dict[str, Any]:
    curves = {"tc": _round_to_list(series.tc, decimals=12), "cc": _round_to_list(series.cc, decimals=12)}
    return (
        {"file": name}
        | series.summary()
        | {"flashes": series.flashes}
        | curves
        | {"thumbnail": series.thumbnail}
    )


def _round_to_list(values: ArrayLike, *, decimals: int) -> list[Any]:
    return list((np.round(np.asarray(values), decimals) + 0.0).tolist())  # the sum turns −0 into 0
