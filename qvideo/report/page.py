"""The report as one HTML file, with SVG charts and links to the videos.

The page's script only sorts, filters, folds and plays.
"""

from __future__ import annotations

import base64
import hashlib
import json
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np
from markupsafe import Markup

from qvideo._version import __version__
from qvideo.files import identity
from qvideo.metrics.flashes.spans import FlashSpan, by_any_rule, in_words, listed, merge_spans, verdict
from qvideo.motion.tensor import FULL_TURN, HALF_TURN, QUARTER_TURN
from qvideo.report.tables import REPORT_FORMAT, REPORT_VERSION
from qvideo.results.rows import METRICS, SIDES, Curve, Results
from qvideo.results.text import printable

# The page's first bytes, by which an earlier report is recognised.
HTML_SIGNATURE = f'<!DOCTYPE html>\n<html lang="en" data-format="{REPORT_FORMAT}"'.encode()
WIDTH, HEIGHT = 900, 400  # a chart's own coordinates, which the page scales

_MIN_DEGREES, _MIN_SCORE = 1.0, 0.01  # the smallest range of a chart's axis
_MANY_TURNS = 10 * FULL_TURN  # a wider axis is rounded to a power of ten, and not to quarter turns
_MIN_STEPS = 1.5  # the values span at least this many of the steps to which the axis is rounded
_ROUNDING = 1e-6  # the tolerance, in steps
_LABEL_DECIMALS = 6
_MIN_BAND_WIDTH = 6  # in a chart's coordinates

_UNFOLDED_ROWS = 3  # a report of more renders starts with its curves folded away
_MAX_SETTING_LENGTH = 600  # characters
_BYTE_UNITS = ("kB", "MB", "GB", "TB")
_ONE_DECIMAL_BELOW = 9.95  # a larger size would round to 10.0


def as_html(results: Results, path: Path) -> bytes:
    """Return the report's page. `path` is where it will be saved, which its links depend on."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        finalize=_make_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(base64=_base64, clock=_format_time, file_size=_format_size, tables=_tables)
    environment.filters.update(spans=by_any_rule, verdict=verdict, in_words=in_words, listed=listed)
    environment.globals.update(
        METRICS=METRICS,
        SIDES=SIDES,
        chart=chart,
        bands=bands,
        link_to=partial(link_to, report=path),
        view_box=f"0 0 {WIDTH} {HEIGHT}",
    )
    # A clip's thumbnail is stored once, however many presets it was rendered with.
    thumbnails = dict.fromkeys(video.thumbnail for row in results.rows for video in (row.source, row.output))
    script = _template("report.js")
    page = environment.get_template("report.html").render(
        format=REPORT_FORMAT,
        format_version=REPORT_VERSION,
        version=__version__,
        rows=results.rows,
        failures=results.failures,
        thumbnails={jpeg: number for number, jpeg in enumerate(thumbnails) if jpeg},
        unfolded=len(results.rows) <= _UNFOLDED_ROWS,
        style=Markup(_template("house.css") + _template("report.css")),
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return page.encode() + b"\n"


def link_to(file: Path, report: Path) -> str | None:
    """Return a relative URL from a report to a file, or None if they are on different drives.

    The URL stays valid when the two are moved together.
    """
    folder = os.path.realpath(report.parent)
    try:
        relative = os.path.relpath(file, report.parent)
        if identity(Path(os.path.normpath(os.path.join(folder, relative)))) != identity(file):
            # From a linked folder, ".." leads elsewhere.
            relative = os.path.relpath(os.path.realpath(file), folder)
    except ValueError:
        return None
    return quote(os.fsencode(Path(relative).as_posix()))


@dataclass(frozen=True)
class Chart:
    """Curves on one scale: an SVG path for each, and the labels of the top, the middle and the bottom."""

    paths: dict[str, str]
    labels: list[str]


def chart(curves: dict[str, Curve], span: tuple[float, float], *, degrees: bool = False) -> Chart | None:
    """Lay out curves over the seconds of `span`. Return None if they have no values.

    The values are angles if `degrees` is set, and otherwise scores of at most 1.
    """
    values = np.concatenate([curve.values for curve in curves.values()])
    if not values.size:
        return None
    low, high = _axis_limits(float(values.min()), float(values.max()), degrees=degrees)
    first, last = span
    paths = {}
    for name, curve in curves.items():
        x = (curve.times - first) / (last - first) if last > first else np.full(curve.times.size, 0.5)
        y = (high - curve.values) / (high - low)
        points = np.rint(np.column_stack([x * WIDTH, y * HEIGHT])).astype(int)
        # Relative steps are shorter to write than positions. A zero step draws a lone value as a dot.
        steps = np.diff(points, axis=0).ravel().tolist() or [0, 0]
        paths[name] = f"M{points[0, 0]} {points[0, 1]}l" + " ".join(map(str, steps)).replace(" -", "-")
    unit = "°" if degrees else ""
    return Chart(
        paths,
        [f"{round(level, _LABEL_DECIMALS) + 0.0:.10g}{unit}" for level in (high, (high + low) / 2, low)],
    )


def bands(spans: Sequence[FlashSpan], whole: tuple[float, float]) -> list[tuple[int, int]]:
    """Return the left edge and the width of each span on a chart. A short span is widened to be visible."""
    first, last = whole
    edges = (np.clip(np.array(spans).reshape(-1, 2), first, last) - first) * (WIDTH / (last - first or 1))
    lefts = np.minimum(np.rint(edges[:, 0]), WIDTH - _MIN_BAND_WIDTH)
    rights = np.maximum(np.rint(edges[:, 1]), lefts + _MIN_BAND_WIDTH)
    return [(int(left), int(right - left)) for left, right in merge_spans(zip(lefts, rights, strict=True))]


def _axis_limits(low: float, high: float, *, degrees: bool) -> tuple[float, float]:
    """Return round axis limits around the values, far enough apart that noise is not drawn as motion."""
    extent = max(high - low, _MIN_DEGREES if degrees else _MIN_SCORE)
    if degrees and HALF_TURN <= extent < _MANY_TURNS:
        step = float(QUARTER_TURN)
    else:
        step = math.pow(10, math.floor(math.log10(extent / _MIN_STEPS)))
    top = math.ceil(high / step - _ROUNDING)
    bottom = min(math.floor(low / step + _ROUNDING), top - math.ceil(extent / step - _ROUNDING))
    return bottom * step, top * step


def _template(name: str) -> str:
    return (files("qvideo.report") / "templates" / name).read_text(encoding="utf-8")


def _make_printable(value: object) -> object:
    """Escape unprintable characters in every text of the page, before Jinja escapes it as HTML."""
    return printable(value, one_line=True) if type(value) is str else value


def _base64(data: bytes) -> Markup:
    return Markup(base64.b64encode(data).decode())


def _format_time(seconds: float) -> str:
    if seconds < 60:
        return f"{round(seconds, ndigits=2):g} s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


def _format_size(count: int) -> str:
    """Format a number of bytes in powers of 1,000, such as "1.1 MB"."""
    size = float(count)
    for unit in _BYTE_UNITS:
        size /= 1000
        if size < _ONE_DECIMAL_BELOW:
            return f"{size:.1f} {unit}"
        if round(size) < 1000:
            break
    return f"{size:,.0f} {unit}"


def _tables(settings: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield each table of the settings under its dotted name, without its subtables and unset keys."""
    if isinstance(cues := settings.get("cues"), list):
        settings = settings | {"cues": None} | {f"cue {k + 1}": cue for k, cue in enumerate(cues)}
    own = {
        key: _format_setting(value) for key, value in settings.items() if not isinstance(value, dict | None)
    }
    if own:
        yield ".".join(path) or "render", own
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _tables(value, (*path, key))


def _format_setting(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _MAX_SETTING_LENGTH else text[:_MAX_SETTING_LENGTH] + "…"
