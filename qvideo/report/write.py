"""Writing a report in the format that its name asks for, without replacing anyone's work."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from qvideo.errors import InputError, OptionError, explains_lack_of_memory
from qvideo.files import StrPath
from qvideo.guard import EarlierOutput, Guard
from qvideo.paths import as_path
from qvideo.report.page import HTML_SIGNATURE, as_html
from qvideo.report.tables import CSV_SIGNATURE, JSON_SIGNATURE, as_csv, as_json
from qvideo.results.metrics_file import METRICS_SUFFIX
from qvideo.results.read import as_paths, collect
from qvideo.results.rows import Results
from qvideo.results.text import printable_path

# A function that builds the report for a given path, and the bytes with which such a report begins.
_Format = tuple[Callable[[Results, Path], bytes], bytes]
_FORMATS: dict[str, _Format] = {
    ".html": (as_html, HTML_SIGNATURE),
    ".csv": (lambda results, _: as_csv(results), CSV_SIGNATURE),
    ".json": (lambda results, _: as_json(results), JSON_SIGNATURE),
}


@explains_lack_of_memory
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
        where = ", ".join(map(printable_path, paths)) or "no input"
        raise InputError(
            f"{where}: no {METRICS_SUFFIX} files found. Give a folder that qvideo rendered into."
        )
    return write(results, path, overwrite=overwrite)


def write(results: Results, path: Path, *, overwrite: bool = False) -> Path:
    """Write a report on what `collect` found, even if that is nothing, under the rules of `write_report`."""
    guard = report_guard(Guard(overwrite=overwrite).protecting(results.inputs), path)
    guard.check_free(path)
    guard.write(path, report_bytes(results, path))
    return path


def report_bytes(results: Results, path: Path) -> bytes:
    make, _ = _format_of(path)
    return make(results, path)


def report_guard(guard: Guard, path: Path) -> Guard:
    """Return a guard that lets an earlier report of the same format be replaced."""
    _, signature = _format_of(path)
    return guard.accepting(EarlierOutput(partial(_begins_with, signature), "is not a qvideo report"))


def _format_of(path: Path) -> _Format:
    if path.suffix.lower() not in _FORMATS:
        raise OptionError(
            f"{printable_path(path)}: is not a kind of report. End the name with .html, .csv or .json."
        )
    return _FORMATS[path.suffix.lower()]


def _begins_with(signature: bytes, path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(signature)) == signature
