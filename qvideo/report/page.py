"""The report as one HTML file, which links to the videos. Its script only sorts, filters, folds and plays."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from qvideo._version import __version__
from qvideo.metrics.flashes.spans import by_any_rule, in_words, verdict
from qvideo.report import charts
from qvideo.report.identity import REPORT_FORMAT, REPORT_VERSION
from qvideo.report.links import link_to
from qvideo.results.rows import METRICS, SIDES, Results
from qvideo.results.text import printable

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
        chart=charts.chart,
        bands=charts.bands,
        link_to=partial(link_to, report=path),
        view_box=f"0 0 {charts.WIDTH} {charts.HEIGHT}",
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
