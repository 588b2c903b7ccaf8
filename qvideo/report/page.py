"""The report as one HTML file that needs nothing else. Its script only sorts, filters and folds."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from qvideo._version import __version__
from qvideo.report import curves
from qvideo.report.results import METRICS, REPORT_FORMAT, REPORT_VERSION, SIDES, Results, printable

# How the page begins.
HTML_MARK = f'<!DOCTYPE html>\n<html lang="en" data-format="{REPORT_FORMAT}"'.encode()

_UNFOLDED_ROWS = 3  # a report of more renders starts with its curves folded away
_LONGEST_SETTING = 600


def as_html(results: Results) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(base64=_base64, clock=_clock, tables=_tables)
    environment.globals.update(
        METRICS=METRICS, SIDES=SIDES, chart=curves.chart, view_box=f"0 0 {curves.WIDTH} {curves.HEIGHT}"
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
        style=Markup(_template("report.css")),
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
    if seconds < 60:
        return f"{round(seconds, 2):g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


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
