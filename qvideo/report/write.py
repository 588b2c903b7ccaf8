"""Writing a report in the format that its name asks for, without replacing anyone's work."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from qvideo.errors import InputError, OptionError
from qvideo.files import StrPath
from qvideo.guard import Earlier, Guard
from qvideo.paths import as_path
from qvideo.report.page import HTML_MARK, as_html
from qvideo.report.tables import CSV_MARK, JSON_MARK, as_csv, as_json
from qvideo.results.metrics_file import METRICS_SUFFIX
from qvideo.results.read import as_paths, collect
from qvideo.results.rows import Results
from qvideo.results.text import named

_Format = tuple[
    Callable[[Results, Path], bytes], bytes
]  # how to make a report for a place, and how one begins
_FORMATS: dict[str, _Format] = {
    ".html": (as_html, HTML_MARK),
    ".csv": (lambda results, _: as_csv(results), CSV_MARK),
    ".json": (lambda results, _: as_json(results), JSON_MARK),
}


def write_report(
    inputs: StrPath | Iterable[StrPath], output: StrPath = "report.html", *, overwrite: bool = False
) -> Path:
    """Write a report on finished renders, and return its path.

    `inputs` are folders (searched with their subfolders), metrics files or rendered videos. The extension
    of `output` chooses the format: .html, .csv or .json. An earlier report is replaced, any other file only
    with `overwrite`, and an input never.

    Raises OptionError for another extension, InputError for an input that cannot be used or when there is
    nothing to report, and OutputError when the report may not or cannot be written.
    """
    path = as_path(output)
    _format_of(path)  # a wrong name is refused before the reading, which can be long
    paths = as_paths(inputs)
    results = collect(paths)
    if not results.rows and not results.failures:
        where = ", ".join(map(named, paths)) or "no input"
        raise InputError(
            f"{where}: no {METRICS_SUFFIX} files found. Give a folder that qvideo rendered into."
        )
    return write(results, path, overwrite=overwrite)


def write(results: Results, path: Path, *, overwrite: bool = False) -> Path:
    """Write what `collect` found, even if that is nothing. The rules are those of `write_report`."""
    guard = report_guard(Guard(overwrite=overwrite).protecting(results.inputs), path)
    guard.check_free(path)
    guard.write(path, report_bytes(results, path))
    return path


def report_bytes(results: Results, path: Path) -> bytes:
    make, _ = _format_of(path)
    return make(results, path)


def report_guard(guard: Guard, path: Path) -> Guard:
    """One that lets an earlier report of this kind be replaced."""
    _, mark = _format_of(path)
    return guard.accepting(Earlier(partial(_begins_with, mark), "is not a qvideo report"))


def _format_of(path: Path) -> _Format:
    if path.suffix.lower() not in _FORMATS:
        raise OptionError(f"{named(path)}: is not a kind of report. End the name with .html, .csv or .json.")
    return _FORMATS[path.suffix.lower()]


def _begins_with(mark: bytes, path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(mark)) == mark
