"""The report as CSV, for spreadsheets, and as JSON, for scripts."""

from __future__ import annotations

import codecs
import csv
import io
import json
import re
from dataclasses import asdict

from qvideo._version import __version__
from qvideo.metrics.flashes.spans import FlashSpan, by_any_rule, verdict
from qvideo.results.rows import METRICS, SIDES, Results, Row, VideoFigures
from qvideo.results.text import printable

# The HTML and the JSON report both state this format and version.
REPORT_FORMAT = "qvideo-report"
REPORT_VERSION = 1

# Scripts rely on these names and places, and so does CSV_SIGNATURE. A new column goes at the end.
COLUMNS = (
    *("status", "source", "preset", "output", "frames"),
    *("source_tc_mean", "output_tc_mean", "source_tc_std", "output_tc_std"),
    *("source_cc_mean", "output_cc_mean", "notices", "cause"),
    *("source_flashes", "output_flashes", "source_flash_times", "output_flash_times"),
    *("seconds", "width", "height", "bytes"),
    "cues",
)

# The first bytes of each kind of report, by which an earlier one is recognised.
CSV_SIGNATURE = codecs.BOM_UTF8 + ",".join(COLUMNS[: COLUMNS.index("cause") + 1]).encode()
JSON_SIGNATURE = f'{{\n  "format": "{REPORT_FORMAT}",'.encode()

# The places where a formula could start. In much of Europe, Excel starts a new cell at a semicolon.
_FORMULA = re.compile(r"""^(?=[\t\r\n]|\s*[-=+@＝＋－＠])|(?<=[;\r\n])(?=[ \t"]*[-=+@＝＋－＠])""")


def as_csv(results: Results) -> bytes:
    """Return a CSV with a line for each render and then one for each failure.

    Its byte order mark tells Excel that the text is UTF-8.
    """
    lines: list[dict[str, object]] = [
        {
            "status": "rendered",
            "source": row.source.file,
            "preset": row.preset,
            "output": row.output.file,
            "frames": row.output.frames,
            **{f"{side}_{key}": getattr(row, side).figures[key] for key in METRICS for side in SIDES},
            "notices": " | ".join(row.notices),
            **{f"{side}_flashes": verdict(getattr(row, side).flashes) for side in SIDES},
            **{f"{side}_flash_times": _flash_times(getattr(row, side)) for side in SIDES},
            **_length_and_size(row),
            "cues": " | ".join(f"{cue.preset}: {', '.join(_times(cue.spans))}" for cue in row.cues),
        }
        for row in results.rows
    ]
    lines += [{"status": "failed", **asdict(failure)} for failure in results.failures]

    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS)
    writer.writeheader()
    writer.writerows({column: _escape_cell(value) for column, value in line.items()} for line in lines)
    return text.getvalue().encode("utf-8-sig")


def as_json(results: Results) -> bytes:
    """Return the figures, settings and failures as JSON, with every name exactly as it is."""

    def summary(video: VideoFigures) -> dict[str, object]:
        return {"file": video.file, "frames": video.frames, **video.figures, "flashes": video.flashes}

    document = {
        "format": REPORT_FORMAT,
        "format_version": REPORT_VERSION,
        "qvideo_version": __version__,
        "renders": [
            {
                "preset": row.preset,
                "source": summary(row.source),
                "output": summary(row.output),
                "settings": row.settings,
                "cues": [asdict(cue) for cue in row.cues],
                "notices": row.notices,
                **_length_and_size(row),
            }
            for row in results.rows
        ],
        "failures": [asdict(failure) for failure in results.failures],
    }
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def _length_and_size(row: Row) -> dict[str, float | None]:
    width, height = row.size or (None, None)
    return {
        "seconds": row.seconds,
        "width": width,
        "height": height,
        "bytes": row.video.bytes if row.video else None,
    }


def _flash_times(video: VideoFigures) -> str:
    return " | ".join(_times(by_any_rule(video.flashes)))


def _times(spans: list[FlashSpan]) -> list[str]:
    """Write spans as "1 to 2", since a spreadsheet would take "1-2" for a date."""
    return [f"{start} to {end}" for start, end in spans]


def _escape_cell(value: object) -> object:
    """Escape a text cell, so that a spreadsheet cannot take any of it for a formula."""
    return _FORMULA.sub("'", printable(value)) if isinstance(value, str) else value
