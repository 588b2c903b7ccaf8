"""Finding the metrics files and the batch failures behind what the user named."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from qvideo.errors import InputError
from qvideo.files import StrPath, shortened_name
from qvideo.icloud import refuse_if_only_in_icloud
from qvideo.paths import input_path, one_or_many
from qvideo.results.batch_record import STATE_FILE, Failure, failures_in
from qvideo.results.metrics_file import METRICS_SUFFIX, metrics_path
from qvideo.results.read import Unusable, read_row
from qvideo.results.rows import Results, Row
from qvideo.results.text import named
from qvideo.results.videos import find_video

_MOST_DIGITS = 20  # of a number in a name


def as_paths(inputs: StrPath | Iterable[StrPath]) -> list[Path]:
    return [input_path(name) for name in one_or_many(inputs)]


def collect(inputs: StrPath | Iterable[StrPath]) -> Results:
    """Read the results in folders, in metrics files, and beside rendered videos.

    A file that is named and cannot be used raises InputError; one that is found in a folder becomes a
    failure. A file that is reached twice counts once.
    """
    paths = as_paths(inputs)
    folders = [path for path in paths if os.path.isdir(path)]
    files = [_metrics_file(path) for path in paths if path not in folders]
    gatherer = _Gatherer([*folders, *(file.parent for file in files)])
    for file in files:
        try:
            gatherer.add_file(file)
        except Unusable as error:
            raise _input_error(file, str(error)) from error
    for folder in folders:
        gatherer.add_folder(folder)

    results = gatherer.results
    results.inputs += paths
    results.rows.sort(key=lambda row: (_natural(row.source.file), _natural(row.preset), row.output.file))
    return results


def _natural(name: str) -> str:
    """A sort key that puts 'take 2' before 'Take 10'."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(_MOST_DIGITS), name.casefold())


def _input_error(path: Path, cause: str) -> InputError:
    return InputError(f"{named(path)}: {cause}")


def _metrics_file(path: Path) -> Path:
    file = path if path.suffix.lower() == ".json" else metrics_path(path)
    refuse_if_only_in_icloud(file)
    if os.path.isfile(file):
        return file
    if os.path.isfile(path):
        raise _input_error(
            path, f"has no {METRICS_SUFFIX} file beside it. Give a video that qvideo rendered."
        )
    raise _input_error(path, "no such file or folder. Check the name.")


def _with_video(row: Row, output: Path) -> Row:
    video = find_video(output, row.output.frames)
    if video is None or row.size:
        return replace(row, video=video)
    from qvideo.media.read.probe import stored_size  # for the metrics files of earlier releases alone

    return replace(row, video=video, size=stored_size(video.path))


class _Gatherer:
    """Fills a Results. Files are named from the folder that the inputs share, since reports get passed on."""

    def __init__(self, folders: list[Path]) -> None:
        self.results = Results()
        self._seen: set[str] = set()
        try:
            self._root: str | None = os.path.commonpath([os.path.abspath(folder) for folder in folders])
        except ValueError:  # no inputs, or several drives
            self._root = None

    def add_file(self, file: Path) -> None:
        if not self._is_new(file):
            return
        row = read_row(file)
        if file.name.endswith(METRICS_SUFFIX):
            # The file's own name follows a move or a rename; the stored one does not.
            is_shortened = file.name == shortened_name(row.output.file, METRICS_SUFFIX)
            name = row.output.file if is_shortened else file.name.removesuffix(METRICS_SUFFIX)
            row = replace(row, output=replace(row.output, file=self._name(file.parent / name)))
        self.results.rows.append(_with_video(row, file.parent / Path(row.output.file).name))

    def add_folder(self, top: Path) -> None:
        def unlisted(error: OSError) -> None:
            cause = f"cannot be listed ({error.strerror}). Check its permissions."
            if Path(error.filename) == top:
                raise _input_error(top, cause) from error
            self._fail(Path(error.filename), cause)

        for folder, subfolders, names in os.walk(top, onerror=unlisted):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            for name in sorted(names):
                file = Path(folder, name)
                if name == STATE_FILE:
                    self._add_failures(file)
                elif name.endswith(METRICS_SUFFIX) and not name.startswith("."):
                    self._add_found(file)

    def _add_found(self, file: Path) -> None:
        if not os.path.isfile(file):
            self._fail(file, "is a broken link or no ordinary file. Delete it.")
            return
        try:
            self.add_file(file)
        except Unusable as error:
            self._fail(file, str(error))

    def _add_failures(self, state: Path) -> None:
        if not self._is_new(state):
            return
        try:
            failures = failures_in(state.parent)
        except InputError as error:
            self._fail(state, str(error).removeprefix(f"{state}: "))
        else:
            self.results.failures += [Failure(str(f.source), str(f.preset), str(f.cause)) for f in failures]

    def _is_new(self, file: Path) -> bool:
        real = os.path.normcase(os.path.realpath(file))
        if real in self._seen:
            return False
        self._seen.add(real)
        self.results.inputs.append(file)
        return True

    def _fail(self, path: Path, cause: str) -> None:
        self.results.failures.append(Failure(self._name(path), "", cause))

    def _name(self, path: Path) -> str:
        return Path(os.path.relpath(path, self._root) if self._root else path).as_posix()
