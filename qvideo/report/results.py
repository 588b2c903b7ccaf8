"""What a report holds, whatever its format."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qvideo.batch.state import Failure
from qvideo.report.curves import Curve

REPORT_FORMAT = "qvideo-report"
REPORT_VERSION = 1

METRICS = {"tc_mean": "TC mean", "tc_std": "TC std", "cc_mean": "CC mean"}
SIDES = ("source", "output")

# Controls but for tab and line breaks, the marks that reorder text, and the halves of surrogate pairs.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Measured:
    """One video of a render: its source or its output."""

    file: str
    frames: int
    figures: dict[str, float | None]  # by the keys of METRICS; None where the clip is too short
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


@dataclass
class Results:
    """Everything that was found, and the files that it was read from, which a report never replaces."""

    rows: list[Row] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)


def printable(text: str, *, one_line: bool = False) -> str:
    """`text` with backslash escapes for what UTF-8 cannot hold or a reader could not see."""
    text = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
    return text.translate({9: r"\t", 10: r"\n", 13: r"\r"}) if one_line else text


def named(path: Path) -> str:
    """A path as it stands in a one-line message."""
    return printable(str(path), one_line=True)
