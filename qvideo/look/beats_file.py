"""Files of times, one a line: beats, as `qvideo beats`, beat trackers and Audacity write them, and shots.

A second column may give each beat's place in its bar:

    0.480   4
    0.975   1
    1.470   2
"""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from qvideo.errors import OptionError
from qvideo.look.text import quoted_line, read_text
from qvideo.look.values import Seconds, WrongValue, number_in

_ADVICE = "Each line begins with a time, such as 12.5; `qvideo beats song.mp3 > beats.txt` writes them."
# An empty row, Audacity's line of a label's frequencies, or a comment, which a spreadsheet's #N/A is not.
_NO_TIME = re.compile(r'[\s,;"]*$|\s*(\\|"?#(?![A-Z]+[/!?]))')
_AUDACITY_TIME = re.compile(r"[0-9]+[.,][0-9]{6}")
_PLACES = range(1, 17)  # a larger number is no place in a bar


@dataclass(frozen=True)
class ListedBeats:
    times: list[float]  # in order
    places: list[int] | None = None  # each beat's place in its bar, from 1, if the file gives them


class _Row(NamedTuple):
    time: float
    second_cell: str


def read_shots(path: Path) -> list[float]:
    advice = "Each line is the time at which a shot begins; `qvideo shots in.mp4 > shots.txt` writes them."
    return [row.time for row in _read_rows(path, "shots", advice)]


def read_beats(path: Path) -> ListedBeats:
    """Read beats, and their places if the file has them. A label that is a region counts by its start."""
    rows = sorted(_read_rows(path, "beats", _ADVICE))
    return ListedBeats([row.time for row in rows], _places(rows) if _has_places(rows) else None)


def _read_rows(path: Path, noun: str, advice: str) -> list[_Row]:
    numbered = enumerate(read_text(path, f"a file of {noun}").split("\n"), start=1)
    lines = {number: line for number, line in numbered if not _NO_TIME.match(line)}
    if not lines:
        raise OptionError(f"{path}: holds no {noun}. {advice}")
    separator, rows = _separator(list(lines.values())), []
    for number, line in lines.items():
        if (row := _row(line, separator)) is None:
            raise OptionError(f"{path}: line {number}, {quoted_line(line)}, is no time. {advice}")
        rows.append(row)
    return rows


def _separator(lines: list[str]) -> str | None:
    """Return the mark between the columns with which the most lines can be read. None is white space."""
    # A comma is a decimal comma, unless the times have points or quotes.
    may_have_commas = any(re.match(r'\s*("|[0-9:]*\.)', line) for line in lines)
    separators = [None, ";", ","] if may_have_commas else [None, ";"]
    return min(separators, key=lambda separator: [_row(line, separator) for line in lines].count(None))


def _row(line: str, separator: str | None) -> _Row | None:
    """Split a line into its time and the cell after that. Return None if it begins with no time."""
    try:
        cells = next(csv.reader([line], delimiter=separator)) if separator else line.split()
        time, second_cell, *_ = (cell.strip().strip('"') for cell in (*cells, ""))
        return _Row(Seconds().read(time), second_cell)
    except (WrongValue, csv.Error):
        return None


def _has_places(rows: list[_Row]) -> bool:
    """Return whether the second column holds places in bars, and not the ends of labels or anything else."""
    pairs = [(row.time, number) for row in rows if (number := number_in(row.second_cell)) is not None]
    places = [number for _, number in pairs if number in _PLACES]
    if 1 not in places:
        return False
    if any(number < time for time, number in pairs):  # no label ends before it starts
        return len(places) > len(pairs) / 2
    # A file of a few seconds could be either. As labels, a bar's beats would overlap.
    is_from_audacity = any(_AUDACITY_TIME.fullmatch(row.second_cell) for row in rows)
    next_times = {row.time: following.time for row, following in pairwise(rows)}
    would_overlap = any(end > next_times.get(start, end) for start, end in pairs)
    return len(places) == len(pairs) and would_overlap and not is_from_audacity


def _places(rows: list[_Row]) -> list[int]:
    """Return each beat's place. One that has none leads up to the next beat's, or else follows the last."""
    numbers = [number_in(row.second_cell) or 0 for row in rows]
    places = [int(number) if number in _PLACES else 0 for number in numbers]
    for index in reversed(range(len(places) - 1)):
        places[index] = places[index] or max(places[index + 1] - 1, 0)
    before = 1
    for index, place in enumerate(places):
        places[index] = before = place or before + 1
    return places
