"""A path file: lines of "time x y", as `qvideo follow` prints them or as a person types them.

Times are the source's seconds, and x and y are shares of its picture. A file is version 1 unless it has a
comment such as `# format_version = 2`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qvideo.errors import OptionError
from qvideo.look.text import quoted_line, read_text
from qvideo.look.values import Number, Seconds, WrongValue, shown
from qvideo.timecode import Timecode

PATH_VERSION = 1

_MOST_MEBIBYTES = 256  # more than the longest clip's path needs
_SHARE = Number(-10, 10, "fraction")  # as for a preset's `centre`
_ADVICE = (
    "Each line is a time, x and y, such as `2.5 0.3 0.5`, where 0 0 is the picture's top left "
    "and 1 1 its bottom right."
)
_VERSION = re.compile(r"\s*#\s*format_version\W+([0-9]+)")
_COMMENT = re.compile(r"#(?![A-Z]+[/!?]).*")  # a spreadsheet's #N/A is no comment
# What may stand between a line's numbers, in the order to try. The first two allow decimal commas.
_SEPARATORS = (r"[,;]*\s+", r"\s*;\s*", r"[,\s]+")
_HEADING = re.compile(r"(t|time|seconds)\W+x\W+y\W*|sep=.?", re.IGNORECASE)


class PathPoint(NamedTuple):
    time: float
    x: float
    y: float


class CentrePath(tuple[PathPoint, ...]):
    """The checked points of a path. There is at least one."""


def path_text(points: Iterable[PathPoint]) -> str:
    return "".join(f"{time:.5f} {x:.5f} {y:.5f}\n" for time, x, y in points)


def read_point(values: Sequence[Any]) -> PathPoint:
    """Read a time, x and y. Raise WrongValue if they are not that."""
    if isinstance(values, str) or len(values) != len(PathPoint._fields):
        raise WrongValue(f"must be three numbers, not {shown(values)}.")
    time, x, y = values
    return PathPoint(Seconds().read(time), _SHARE.read(x), _SHARE.read(y))


def read_path(path: Path) -> CentrePath:
    points: list[PathPoint] = []
    for number, line in enumerate(read_text(path, "a path", _MOST_MEBIBYTES).split("\n"), start=1):
        if (version := _VERSION.match(line.lstrip('"'))) and int(version[1]) > PATH_VERSION:
            raise OptionError(
                f"{path}: format_version {version[1]} is newer than this qvideo reads. Upgrade qvideo."
            )
        text = _COMMENT.sub("", line).replace('"', "").strip(" \t,;")
        if not text or (not points and _HEADING.fullmatch(text)):
            continue
        if not (point := _point_in(text)):
            raise OptionError(f"{path}: line {number}, {quoted_line(line)}, is no point. {_ADVICE}")
        if points and is_out_of_order(points[-1], point):
            raise OptionError(
                f"{path}: line {number}, {quoted_line(line)}, is earlier than the line before it. "
                "Put the lines in order of time."
            )
        points.append(point)
    if not points:
        raise OptionError(f"{path}: holds no path. {_ADVICE}")
    return CentrePath(points)


def is_out_of_order(first: PathPoint, second: PathPoint) -> bool:
    """Tell whether the times go backwards. A timecode's seconds depend on the clip, so it is not judged."""
    has_timecode = any(isinstance(point.time, Timecode) for point in (first, second))
    return not has_timecode and second.time < first.time


def _point_in(text: str) -> PathPoint | None:
    for separator in _SEPARATORS:
        try:
            return read_point(re.split(separator, text))
        except WrongValue:
            continue
    return None
