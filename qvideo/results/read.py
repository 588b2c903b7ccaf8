"""Reading one metrics file. It may come from anyone, so each part is checked before it is used.

Finding the metrics files and the batch failures behind what the user named.
"""

from __future__ import annotations

import base64
import io
import json
import math
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from PIL.JpegImagePlugin import JpegImageFile

from qvideo.errors import InputError
from qvideo.files import StrPath, refuse_if_only_in_icloud, shortened_name
from qvideo.look.look import CHANNELS
from qvideo.metrics.flashes.spans import RULES, Flashes
from qvideo.paths import input_path, one_or_many
from qvideo.results.batch_record import STATE_FILE, Failure, failures_in
from qvideo.results.metrics_file import FORMAT_VERSION, METRICS_SUFFIX, THUMBNAIL_SIDE, metrics_path
from qvideo.results.rows import METRICS, Measured, Results, Row, find_video, thin
from qvideo.results.text import named

_LARGEST_NUMBER = 1e12  # far beyond any time or angle, and safe to subtract and scale
_DEEPEST_SETTING = 32
_TIME_DECIMALS = 3  # of a length that is estimated
_THUMBNAIL_LETTERS = 300_000

T = TypeVar("T")


class Unusable(Exception):
    """Why a metrics file cannot be used and what to do, without the file's name."""


def read_row(path: Path) -> Row:
    """The render that `path` describes, with its series thinned."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise Unusable(f"cannot be read ({error.strerror}). Check the file and its permissions.") from error
    except (ValueError, RecursionError) as error:
        raise Unusable("is not JSON, or is cut off. Render the clip again to replace it.") from error

    foreign = Unusable("is not a qvideo metrics file. Give a rendered video, its .metrics.json or a folder.")
    if not isinstance(document, dict) or type(version := document.get("format_version")) is not int:
        raise foreign
    if version > FORMAT_VERSION:
        raise Unusable(f"was written by a newer qvideo (format {version}). Upgrade qvideo.")
    if version < 1 or "source" not in document:
        raise foreign
    return _row(document)


def _damaged(key: str) -> Unusable:
    return Unusable(f"is damaged ('{key}' is missing or wrong). Render the clip again to replace it.")


def _part(document: dict[str, Any], key: str, kind: type[T]) -> T:
    """The value at a dotted key, which must be of exactly this type."""
    value: Any = document
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    if type(value) is not kind:
        raise _damaged(key)
    return value


def _series(document: dict[str, Any], key: str, length: int) -> NDArray[np.float64]:
    values = _part(document, key, list)
    if len(values) != length or not set(map(type, values)) <= {int, float}:
        raise _damaged(key)
    try:
        series = np.array(values, np.float64)
    except OverflowError:
        raise _damaged(key) from None
    if not (np.abs(series) < _LARGEST_NUMBER).all():
        raise _damaged(key)
    return series


def _row(document: dict[str, Any]) -> Row:
    frames = _part(document, "source.frames", int)
    if frames < 1:
        raise _damaged("source.frames")
    times = _series(document, "times", frames)
    settings = _part(document, "settings", dict)
    if not _is_plain(settings, _DEEPEST_SETTING):
        raise _damaged("settings")
    notices = _part(document, "notices", list)
    if not all(isinstance(notice, str) for notice in notices):
        raise _damaged("notices")
    return Row(
        preset=_part(document, "settings.preset", str),
        source=_measured(document, "source", times),
        output=_measured(document, "output", times),
        angles={channel: thin(times, _series(document, f"angles.{channel}", frames)) for channel in CHANNELS},
        span=(float(times.min()), float(times.max())),
        settings=settings,
        notices=notices,
        seconds=_seconds(document, times),
        size=_size(document),
    )


def _seconds(document: dict[str, Any], times: NDArray[np.float64]) -> float | None:
    """Earlier releases did not store it. There the last frame is taken to last as long as the others."""
    if "seconds" in document:
        if not _is_number(document["seconds"]) or document["seconds"] < 0:
            raise _damaged("seconds")
        return float(document["seconds"])
    if times.size == 1:
        return None
    return round(float(times.max() + np.ptp(times) / (times.size - 1)), ndigits=_TIME_DECIMALS)


def _size(document: dict[str, Any]) -> tuple[int, int] | None:
    if "width" not in document:
        return None
    for key in ("width", "height"):
        if not 0 < _part(document, key, int) < _LARGEST_NUMBER:
            raise _damaged(key)
    return document["width"], document["height"]


def _measured(document: dict[str, Any], side: str, times: NDArray[np.float64]) -> Measured:
    stored = _part(document, side, dict)
    if _part(document, f"{side}.frames", int) != times.size:
        raise _damaged(f"{side}.frames")
    figures: dict[str, float | None] = {}
    for metric in METRICS:
        value = stored.get(metric, math.nan)
        if value is not None and not _is_number(value):
            raise _damaged(f"{side}.{metric}")
        figures[metric] = None if value is None else float(value)
    return Measured(
        file=_part(document, f"{side}.file", str),
        frames=times.size,
        figures=figures,
        flashes=None if stored.get("flashes") is None else _flashes(document, f"{side}.flashes"),
        tc=thin(times[1:], _series(document, f"{side}.tc", times.size - 1)),
        cc=thin(times, _series(document, f"{side}.cc", times.size)),
        thumbnail=_thumbnail(stored.get("thumbnail")),
    )


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST_NUMBER


def _flashes(document: dict[str, Any], key: str) -> Flashes:
    flashes = {rule: _part(document, f"{key}.{rule}", list) for rule in RULES}
    for span in chain(*flashes.values()):
        match span:
            case [start, end] if _is_number(start) and _is_number(end) and start <= end:
                continue
        raise _damaged(key)
    return flashes


def _is_plain(value: object, depth: int) -> bool:
    """Whether `value` can be written out again as strict JSON."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(item, depth - 1) for item in items)
    return not isinstance(value, float) or math.isfinite(value)


def _thumbnail(text: object) -> bytes | None:
    """The picture, if it is a small JPEG. The figures are worth showing without it."""
    if not isinstance(text, str) or len(text) > _THUMBNAIL_LETTERS:
        return None
    try:
        data = base64.b64decode(text, validate=True)
        size = JpegImageFile(io.BytesIO(data)).size  # reads the header alone
    except (ValueError, OSError, SyntaxError):  # Pillow raises SyntaxError for another format
        return None
    return data if max(size) <= THUMBNAIL_SIDE else None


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
