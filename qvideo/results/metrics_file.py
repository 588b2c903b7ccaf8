"""The `.metrics.json` file that goes with each render: its name and what is written. read.py reads it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvideo._version import __version__
from qvideo.files import fitting_name
from qvideo.guard import Earlier, Guard
from qvideo.look.look import CHANNELS
from qvideo.metrics.consistency import MetricSeries
from qvideo.motion.clock import Floats

FORMAT_VERSION = 1
METRICS_SUFFIX = ".metrics.json"
THUMBNAIL_SIDE = 240

_HEAD = re.compile(rb'\{\s*"format_version":\s*\d+,\s*"qvideo_version":')
_HEAD_BYTES = 256


def metrics_path(output: Path) -> Path:
    return output.parent / fitting_name(output.name, METRICS_SUFFIX)


def metrics_guard(guard: Guard) -> Guard:
    return guard.accepting(Earlier(_is_metrics_file, "is not a qvideo metrics file"))


def _is_metrics_file(path: Path) -> bool:
    with path.open("rb") as file:
        return _HEAD.match(file.read(_HEAD_BYTES)) is not None


def metrics_document(
    *,
    settings: dict[str, Any],
    source: tuple[str, MetricSeries],
    output: tuple[str, MetricSeries],
    size: tuple[int, int],
    times: Floats,
    seconds: float,
    angles: Floats,
    notices: list[str],
) -> dict[str, Any]:
    """`source` and `output` are each a file's name and its figures. `size` is the output's."""
    width, height = size
    return {
        "format_version": FORMAT_VERSION,
        "qvideo_version": __version__,
        "settings": settings,
        "source": _side(*source),
        "output": _side(*output),
        "width": width,
        "height": height,
        "seconds": round(seconds, ndigits=6),
        "times": _short(times, decimals=6),
        "angles": dict(zip(CHANNELS, _short(angles.T, decimals=7), strict=True)),
        "notices": notices,
    }


def _side(name: str, series: MetricSeries) -> dict[str, Any]:
    curves = {"tc": _short(series.tc, decimals=12), "cc": _short(series.cc, decimals=12)}
    return (
        {"file": name}
        | series.summary()
        | {"flashes": series.flashes}
        | curves
        | {"thumbnail": series.thumbnail}
    )


def _short(values: ArrayLike, *, decimals: int) -> list[Any]:
    return list((np.round(np.asarray(values), decimals) + 0.0).tolist())  # the sum turns −0 into 0
