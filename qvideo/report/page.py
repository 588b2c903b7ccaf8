"""Curves laid out as SVG paths.

The way from a report to a rendered file.

The report as one HTML file, which links to the videos. Its script only sorts, filters, folds and plays.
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
from qvideo.metrics.flashes.spans import FlashSpan, by_any_rule, in_words, merge_spans, verdict
from qvideo.motion.tensor import FULL_TURN, HALF_TURN, QUARTER_TURN
from qvideo.report.tables import REPORT_FORMAT, REPORT_VERSION
from qvideo.results.rows import METRICS, SIDES, Curve, Results
from qvideo.results.text import printable

WIDTH, HEIGHT = 900, 400  # of a chart's own coordinates, which the page scales

_MIDDLE = 0.5
_LEAST_DEGREES, _LEAST_SCORE = 1.0, 0.01  # that a chart spans
_MANY_TURNS = 10 * FULL_TURN
_FEWEST_STEPS = 1.5
_ROUNDING = 1e-6  # steps
_LABEL_DECIMALS = 6
_LEAST_BAND = 6  # of WIDTH


@dataclass(frozen=True)
class Chart:
    """Curves on one scale: an SVG path for each, and the labels of the top, the middle and the bottom."""

    paths: dict[str, str]
    labels: list[str]


def chart(curves: dict[str, Curve], span: tuple[float, float], *, degrees: bool = False) -> Chart | None:
    """Lay out angles, or else scores of at most 1, over the seconds of `span`. None if there is no value."""
    values = np.concatenate([curve.values for curve in curves.values()])
    if not values.size:
        return None
    low, high = _scale(float(values.min()), float(values.max()), degrees=degrees)
    first, last = span
    paths = {}
    for name, curve in curves.items():
        across = (
            (curve.times - first) / (last - first) if last > first else np.full(curve.times.size, _MIDDLE)
        )
        down = (high - curve.values) / (high - low)
        points = np.rint(np.column_stack([across * WIDTH, down * HEIGHT])).astype(int)
        # Steps are shorter to write than positions. A step of nothing draws a lone value as a dot.
        steps = np.diff(points, axis=0).ravel().tolist() or [0, 0]
        paths[name] = f"M{points[0, 0]} {points[0, 1]}l" + " ".join(map(str, steps)).replace(" -", "-")
    unit = "°" if degrees else ""
    return Chart(
        paths,
        [f"{round(level, _LABEL_DECIMALS) + 0.0:.10g}{unit}" for level in (high, (high + low) / 2, low)],
    )


def bands(spans: Sequence[FlashSpan], whole: tuple[float, float]) -> list[tuple[int, int]]:
    """The left edge and the width of each span on a chart. The shortest is still wide enough to see."""
    first, last = whole
    places = (np.clip(np.array(spans).reshape(-1, 2), first, last) - first) * (WIDTH / (last - first or 1))
    lefts = np.minimum(np.rint(places[:, 0]), WIDTH - _LEAST_BAND)
    rights = np.maximum(np.rint(places[:, 1]), lefts + _LEAST_BAND)
    return [(int(left), int(right - left)) for left, right in merge_spans(zip(lefts, rights, strict=True))]


def _scale(low: float, high: float, *, degrees: bool) -> tuple[float, float]:
    """Round limits around the values. They stay apart, so that rounding noise is not drawn as motion."""
    extent = max(high - low, _LEAST_DEGREES if degrees else _LEAST_SCORE)
    if degrees and HALF_TURN <= extent < _MANY_TURNS:
        step = float(QUARTER_TURN)
    else:
        step = math.pow(10, math.floor(math.log10(extent / _FEWEST_STEPS)))
    top = math.ceil(high / step - _ROUNDING)
    bottom = min(math.floor(low / step + _ROUNDING), top - math.ceil(extent / step - _ROUNDING))
    return bottom * step, top * step


def link_to(file: Path, report: Path) -> str | None:
    """A relative URL, which holds when the two are moved together. None if they are on two drives."""
    folder = os.path.realpath(report.parent)
    try:
        way = os.path.relpath(file, report.parent)
        if identity(Path(os.path.normpath(os.path.join(folder, way)))) != identity(file):
            way = os.path.relpath(os.path.realpath(file), folder)  # ".." leads elsewhere from a linked folder
    except ValueError:
        return None
    return quote(os.fsencode(Path(way).as_posix()))


# How the page begins.
HTML_MARK = f'<!DOCTYPE html>\n<html lang="en" data-format="{REPORT_FORMAT}"'.encode()

_UNFOLDED_ROWS = 3  # a report of more renders starts with its curves folded away
_LONGEST_SETTING = 600
_SECONDS_A_MINUTE, _MINUTES_AN_HOUR = 60, 60
_BYTE_UNITS, _UNIT_STEP = ("kB", "MB", "GB", "TB"), 1000
_ONE_DECIMAL_BELOW = 9.95


def as_html(results: Results, path: Path) -> bytes:
    """`path` is where the page will be."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(base64=_base64, clock=_clock, file_size=_file_size, tables=_tables)
    environment.filters.update(spans=by_any_rule, verdict=verdict, in_words=in_words)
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


def _template(name: str) -> str:
    return (files("qvideo.report") / "templates" / name).read_text(encoding="utf-8")


def _shown(value: object) -> object:
    """Every text passes through here, and is then escaped as HTML."""
    return printable(value, one_line=True) if type(value) is str else value


def _base64(data: bytes) -> Markup:
    return Markup(base64.b64encode(data).decode())


def _clock(seconds: float) -> str:
    if seconds < _SECONDS_A_MINUTE:
        return f"{round(seconds, ndigits=2):g} s"
    minutes, rest = divmod(round(seconds), _SECONDS_A_MINUTE)
    hours, minutes = divmod(minutes, _MINUTES_AN_HOUR)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


def _file_size(count: int) -> str:
    """In powers of 1,000."""
    size = float(count)
    for unit in _BYTE_UNITS:
        size /= _UNIT_STEP
        if size < _ONE_DECIMAL_BELOW:
            return f"{size:.1f} {unit}"
        if round(size) < _UNIT_STEP:
            break
    return f"{size:,.0f} {unit}"


def _tables(settings: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, dict[str, str]]]:
    """Each table of settings under its dotted name, with those of its own keys that have a value."""
    own = {key: _setting(value) for key, value in settings.items() if not isinstance(value, dict | None)}
    if own:
        yield ".".join(path) or "render", own
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _tables(value, (*path, key))


def _setting(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_SETTING else text[:_LONGEST_SETTING] + "…"
