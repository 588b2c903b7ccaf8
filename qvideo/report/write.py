"""Writing a report in the format that its name asks for, without replacing anyone's work."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from qvideo.errors import InputError, OptionError, OutputError, cannot_write
from qvideo.files import StrPath, identity, write_whole
from qvideo.report.gather import METRICS_SUFFIX, as_paths, collect
from qvideo.report.page import HTML_MARK, as_html
from qvideo.report.results import Results, named
from qvideo.report.tables import CSV_MARK, JSON_MARK, as_csv, as_json

__all__ = ["Results", "check_replaceable", "collect", "write", "write_report"]

_Format = tuple[Callable[[Results], bytes], bytes]  # how to make a report, and how one begins
_FORMATS: dict[str, _Format] = {
    ".html": (as_html, HTML_MARK),
    ".csv": (as_csv, CSV_MARK),
    ".json": (as_json, JSON_MARK),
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
    _format_of(Path(output))  # a wrong name is refused before the reading, which can be long
    paths = as_paths(inputs)
    results = collect(paths)
    if not results.rows and not results.failures:
        where = ", ".join(map(named, paths)) or "no input"
        raise InputError(
            f"{where}: no {METRICS_SUFFIX} files found. Give a folder that qvideo rendered into."
        )
    return write(results, output, overwrite=overwrite)


def write(results: Results, output: StrPath, *, overwrite: bool = False) -> Path:
    """Write what `collect` found, even if that is nothing. The rules are those of `write_report`."""
    path = Path(output)
    make, _ = _format_of(path)
    if os.path.isfile(path) and identity(path) in map(identity, results.inputs):
        raise OutputError(f"{named(path)}: is one of the report's inputs. Choose another name with -o.")
    check_replaceable(path, overwrite=overwrite)
    write_whole(path, make(results))
    return path


def check_replaceable(path: Path, *, overwrite: bool = False) -> None:
    """Raise OutputError if something is in a report's way. A batch asks before it starts to render."""
    _, mark = _format_of(path)
    if os.path.isdir(path):
        raise OutputError(f"{named(path)}: is a folder. Give the report another name with -o.")
    if os.path.lexists(path) and not overwrite and not _begins_with(path, mark):
        raise OutputError(
            f"{named(path)}: exists and is not a qvideo report. Replace it with --overwrite, "
            "or choose another name with -o."
        )


def _format_of(path: Path) -> _Format:
    if path.suffix.lower() not in _FORMATS:
        raise OptionError(f"{named(path)}: is not a kind of report. End the name with .html, .csv or .json.")
    return _FORMATS[path.suffix.lower()]


def _begins_with(path: Path, mark: bytes) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            return file.read(len(mark)) == mark
    except OSError as error:
        raise cannot_write(path, error) from error
