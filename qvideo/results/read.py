"""Reading one metrics file. It may come from anyone, so each part is checked before it is used."""

from __future__ import annotations

import base64
import io
import json
import math
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from PIL.JpegImagePlugin import JpegImageFile

from qvideo.look.look import CHANNELS
from qvideo.metrics.flashes.spans import RULES, Flashes
from qvideo.results.curve import thin
from qvideo.results.metrics_file import FORMAT_VERSION, THUMBNAIL_SIDE
from qvideo.results.rows import METRICS, Measured, Row

_LARGEST_NUMBER = 1e12  # far beyond any time or angle, and safe to subtract and scale
_DEEPEST_SETTING = 32
_TIME_DECIMALS = 3  # of a length that is estimated
_THUMBNAIL_LETTERS = 300_000

T = TypeVar("T")


class Unusable(Exception):
    """Why a metrics file cannot be used and what to do, without the file's name."""


def read_row(path: Path) -> Row:
    """The render that `path` describes, with its series thinned."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise Unusable(f"cannot be read ({error.strerror}). Check the file and its permissions.") from error
    except (ValueError, RecursionError) as error:
        raise Unusable("is not JSON, or is cut off. Render the clip again to replace it.") from error

    foreign = Unusable("is not a qvideo metrics file. Give a rendered video, its .metrics.json or a folder.")
    if not isinstance(document, dict) or type(version := document.get("format_version")) is not int:
        raise foreign
    if version > FORMAT_VERSION:
        raise Unusable(f"was written by a newer qvideo (format {version}). Upgrade qvideo.")
    if version < 1 or "source" not in document:
        raise foreign
    return _row(document)


def _damaged(key: str) -> Unusable:
    return Unusable(f"is damaged ('{key}' is missing or wrong). Render the clip again to replace it.")


def _part(document: dict[str, Any], key: str, kind: type[T]) -> T:
    """The value at a dotted key, which must be of exactly this type."""
    value: Any = document
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    if type(value) is not kind:
        raise _damaged(key)
    return value


def _series(document: dict[str, Any], key: str, length: int) -> NDArray[np.float64]:
    values = _part(document, key, list)
    if len(values) != length or not set(map(type, values)) <= {int, float}:
        raise _damaged(key)
    try:
        series = np.array(values, np.float64)
    except OverflowError:
        raise _damaged(key) from None
    if not (np.abs(series) < _LARGEST_NUMBER).all():
        raise _damaged(key)
    return series


def _row(document: dict[str, Any]) -> Row:
    frames = _part(document, "source.frames", int)
    if frames < 1:
        raise _damaged("source.frames")
    times = _series(document, "times", frames)
    settings = _part(document, "settings", dict)
    if not _is_plain(settings, _DEEPEST_SETTING):
        raise _damaged("settings")
    notices = _part(document, "notices", list)
    if not all(isinstance(notice, str) for notice in notices):
        raise _damaged("notices")
    return Row(
        preset=_part(document, "settings.preset", str),
        source=_measured(document, "source", times),
        output=_measured(document, "output", times),
        angles={channel: thin(times, _series(document, f"angles.{channel}", frames)) for channel in CHANNELS},
        span=(float(times.min()), float(times.max())),
        settings=settings,
        notices=notices,
        seconds=_seconds(document, times),
        size=_size(document),
    )


def _seconds(document: dict[str, Any], times: NDArray[np.float64]) -> float | None:
    """Earlier releases did not store it. There the last frame is taken to last as long as the others."""
    if "seconds" in document:
        if not _is_number(document["seconds"]) or document["seconds"] < 0:
            raise _damaged("seconds")
        return float(document["seconds"])
    if times.size == 1:
        return None
    return round(float(times.max() + np.ptp(times) / (times.size - 1)), ndigits=_TIME_DECIMALS)


def _size(document: dict[str, Any]) -> tuple[int, int] | None:
    if "width" not in document:
        return None
    for key in ("width", "height"):
        if not 0 < _part(document, key, int) < _LARGEST_NUMBER:
            raise _damaged(key)
    return document["width"], document["height"]


def _measured(document: dict[str, Any], side: str, times: NDArray[np.float64]) -> Measured:
    stored = _part(document, side, dict)
    if _part(document, f"{side}.frames", int) != times.size:
        raise _damaged(f"{side}.frames")
    figures: dict[str, float | None] = {}
    for metric in METRICS:
        value = stored.get(metric, math.nan)
        if value is not None and not _is_number(value):
            raise _damaged(f"{side}.{metric}")
        figures[metric] = None if value is None else float(value)
    return Measured(
        file=_part(document, f"{side}.file", str),
        frames=times.size,
        figures=figures,
        flashes=None if stored.get("flashes") is None else _flashes(document, f"{side}.flashes"),
        tc=thin(times[1:], _series(document, f"{side}.tc", times.size - 1)),
        cc=thin(times, _series(document, f"{side}.cc", times.size)),
        thumbnail=_thumbnail(stored.get("thumbnail")),
    )


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST_NUMBER


def _flashes(document: dict[str, Any], key: str) -> Flashes:
    flashes = {rule: _part(document, f"{key}.{rule}", list) for rule in RULES}
    for span in chain(*flashes.values()):
        match span:
            case [start, end] if _is_number(start) and _is_number(end) and start <= end:
                continue
        raise _damaged(key)
    return flashes


def _is_plain(value: object, depth: int) -> bool:
    """Whether `value` can be written out again as strict JSON."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(item, depth - 1) for item in items)
    return not isinstance(value, float) or math.isfinite(value)


def _thumbnail(text: object) -> bytes | None:
    """The picture, if it is a small JPEG. The figures are worth showing without it."""
    if not isinstance(text, str) or len(text) > _THUMBNAIL_LETTERS:
        return None
    try:
        data = base64.b64decode(text, validate=True)
        size = JpegImageFile(io.BytesIO(data)).size  # reads the header alone
    except (ValueError, OSError, SyntaxError):  # Pillow raises SyntaxError for another format
        return None
    return data if max(size) <= THUMBNAIL_SIDE else None
