"""Finding and reading the metrics files and batch failures under the paths that a user names.

A metrics file may come from anyone, so each part of it is checked before it is used.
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
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from PIL.JpegImagePlugin import JpegImageFile

from qvideo.errors import InputError
from qvideo.files import StrPath, refuse_if_only_in_icloud, shortened_name
from qvideo.look.look import CHANNELS
from qvideo.metrics.flashes.spans import RULES, Flashes, FlashSpan
from qvideo.paths import input_path, one_or_many
from qvideo.results.batch_record import RECORD_FILE, Failure, failures_in
from qvideo.results.metrics_file import FORMAT_VERSION, METRICS_SUFFIX, THUMBNAIL_SIDE, metrics_path
from qvideo.results.rows import METRICS, Results, Row, ShownCue, VideoFigures, downsample, find_video
from qvideo.results.text import printable_path

_MAX_NUMBER = 1e12  # far beyond any time or angle, and safe to subtract and scale
_MAX_SETTINGS_DEPTH = 32
_TIME_DECIMALS = 3  # for an estimated length
_MAX_THUMBNAIL_LENGTH = 300_000  # characters of base64
_SORT_DIGITS = 20  # numbers in names are padded to this width for sorting

T = TypeVar("T")


class UnusableMetrics(Exception):
    """A metrics file that cannot be used. The message says why and what to do, without the file's name."""


def collect(inputs: StrPath | Iterable[StrPath]) -> Results:
    """Read the results in folders, in metrics files, and beside rendered videos.

    An unusable file raises InputError if it was named, and becomes a failure if it was found in a folder. A
    file that is reached twice counts once.
    """
    paths = as_paths(inputs)
    folders = [path for path in paths if os.path.isdir(path)]
    files = [_find_metrics_file(path) for path in paths if path not in folders]
    collector = _Collector([*folders, *(file.parent for file in files)])
    for file in files:
        try:
            collector.add_file(file)
        except UnusableMetrics as error:
            raise _input_error(file, str(error)) from error
    for folder in folders:
        collector.add_folder(folder)

    results = collector.results
    results.inputs += paths
    results.rows.sort(
        key=lambda row: (_natural_sort_key(row.source.file), _natural_sort_key(row.preset), row.output.file)
    )
    return results


def as_paths(inputs: StrPath | Iterable[StrPath]) -> list[Path]:
    return [input_path(name) for name in one_or_many(inputs)]


class _Collector:
    """A builder of Results.

    It names files relative to the inputs' common folder, since reports are passed on to other people.
    """

    def __init__(self, folders: list[Path]) -> None:
        self.results = Results()
        self._seen: set[str] = set()
        try:
            self._root: str | None = os.path.commonpath([os.path.abspath(folder) for folder in folders])
        except ValueError:  # no inputs, or several drives
            self._root = None

    def add_file(self, file: Path) -> None:
        if not self._visit_once(file):
            return
        row = read_row(file)
        if file.name.endswith(METRICS_SUFFIX):
            # The file's own name follows a move or a rename; the stored one does not.
            is_shortened = file.name == shortened_name(row.output.file, METRICS_SUFFIX)
            name = row.output.file if is_shortened else file.name.removesuffix(METRICS_SUFFIX)
            row = replace(row, output=replace(row.output, file=self._relative_name(file.parent / name)))
        self.results.rows.append(_with_video(row, file.parent / Path(row.output.file).name))

    def add_folder(self, top: Path) -> None:
        def on_listing_error(error: OSError) -> None:
            cause = f"cannot be listed ({error.strerror}). Check its permissions."
            if Path(error.filename) == top:
                raise _input_error(top, cause) from error
            self._fail(Path(error.filename), cause)

        for folder, subfolders, names in os.walk(top, onerror=on_listing_error):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            for name in sorted(names):
                file = Path(folder, name)
                if name == RECORD_FILE:
                    self._add_failures(file)
                elif name.endswith(METRICS_SUFFIX) and not name.startswith("."):
                    self._add_found(file)

    def _add_found(self, file: Path) -> None:
        if not os.path.isfile(file):
            self._fail(file, "is a broken link or no ordinary file. Delete it.")
            return
        try:
            self.add_file(file)
        except UnusableMetrics as error:
            self._fail(file, str(error))

    def _add_failures(self, record_file: Path) -> None:
        if not self._visit_once(record_file):
            return
        try:
            failures = failures_in(record_file.parent)
        except InputError as error:
            self._fail(record_file, str(error).removeprefix(f"{record_file}: "))
        else:
            self.results.failures += [Failure(str(f.source), str(f.preset), str(f.cause)) for f in failures]

    def _visit_once(self, file: Path) -> bool:
        """Add a file to the inputs and return True, unless it was already reached by any name."""
        real = os.path.normcase(os.path.realpath(file))
        if real in self._seen:
            return False
        self._seen.add(real)
        self.results.inputs.append(file)
        return True

    def _fail(self, path: Path, cause: str) -> None:
        self.results.failures.append(Failure(self._relative_name(path), "", cause))

    def _relative_name(self, path: Path) -> str:
        return Path(os.path.relpath(path, self._root) if self._root else path).as_posix()


def _find_metrics_file(path: Path) -> Path:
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
    from qvideo.media.read.probe import stored_size  # only metrics files of earlier releases lack the size

    return replace(row, video=video, size=stored_size(video.path))


def _natural_sort_key(name: str) -> str:
    """Return a sort key that puts 'take 2' before 'Take 10'."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(_SORT_DIGITS), name.casefold())


def _input_error(path: Path, cause: str) -> InputError:
    return InputError(f"{printable_path(path)}: {cause}")


def read_row(path: Path) -> Row:
    """Read the render that a metrics file describes, with its series downsampled for charts."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise UnusableMetrics(
            f"cannot be read ({error.strerror}). Check the file and its permissions."
        ) from error
    except (ValueError, RecursionError) as error:
        raise UnusableMetrics("is not JSON, or is cut off. Render the clip again to replace it.") from error

    not_ours = UnusableMetrics(
        "is not a qvideo metrics file. Give a rendered video, its .metrics.json or a folder."
    )
    if not isinstance(document, dict) or type(version := document.get("format_version")) is not int:
        raise not_ours
    if version > FORMAT_VERSION:
        raise UnusableMetrics(f"was written by a newer qvideo (format {version}). Upgrade qvideo.")
    if version < 1 or "source" not in document:
        raise not_ours
    return _parse_row(document)


def _parse_row(document: dict[str, Any]) -> Row:
    frames = _field(document, "source.frames", int)
    if frames < 1:
        raise _damage_error("source.frames")
    times = _parse_series(document, "times", frames)
    settings = _field(document, "settings", dict)
    if not _is_strict_json(settings, _MAX_SETTINGS_DEPTH):
        raise _damage_error("settings")
    notices = _field(document, "notices", list)
    if not all(isinstance(notice, str) for notice in notices):
        raise _damage_error("notices")
    return Row(
        preset=_field(document, "settings.preset", str),
        source=_parse_figures(document, "source", times),
        output=_parse_figures(document, "output", times),
        angles={
            channel: downsample(times, _parse_series(document, f"angles.{channel}", frames))
            for channel in CHANNELS
        },
        span=(float(times.min()), float(times.max())),
        settings=settings,
        cues=_parse_cues(document),
        notices=notices,
        seconds=_parse_seconds(document, times),
        size=_parse_size(document),
    )


def _parse_figures(document: dict[str, Any], side: str, times: NDArray[np.float64]) -> VideoFigures:
    stored = _field(document, side, dict)
    if _field(document, f"{side}.frames", int) != times.size:
        raise _damage_error(f"{side}.frames")
    figures: dict[str, float | None] = {}
    for metric in METRICS:
        value = stored.get(metric, math.nan)
        if value is not None and not _is_number(value):
            raise _damage_error(f"{side}.{metric}")
        figures[metric] = None if value is None else float(value)
    return VideoFigures(
        file=_field(document, f"{side}.file", str),
        frames=times.size,
        figures=figures,
        flashes=None if stored.get("flashes") is None else _parse_flashes(document, f"{side}.flashes"),
        tc=downsample(times[1:], _parse_series(document, f"{side}.tc", times.size - 1)),
        cc=downsample(times, _parse_series(document, f"{side}.cc", times.size)),
        thumbnail=_parse_thumbnail(stored.get("thumbnail")),
    )


def _parse_seconds(document: dict[str, Any], times: NDArray[np.float64]) -> float | None:
    """Return the render's length.

    Earlier releases did not store it. For their files, the last frame is assumed to be of average length.
    """
    if "seconds" in document:
        if not _is_number(document["seconds"]) or document["seconds"] < 0:
            raise _damage_error("seconds")
        return float(document["seconds"])
    if times.size == 1:
        return None
    return round(float(times.max() + np.ptp(times) / (times.size - 1)), ndigits=_TIME_DECIMALS)


def _parse_size(document: dict[str, Any]) -> tuple[int, int] | None:
    if "width" not in document:
        return None
    for key in ("width", "height"):
        if not 0 < _field(document, key, int) < _MAX_NUMBER:
            raise _damage_error(key)
    return document["width"], document["height"]


def _parse_flashes(document: dict[str, Any], key: str) -> Flashes:
    return {rule: _checked_spans(_field(document, f"{key}.{rule}", list), key) for rule in RULES}


def _parse_cues(document: dict[str, Any]) -> list[ShownCue]:
    cues = []
    for cue in _field(document, "cues", list) if "cues" in document else ():
        match cue:
            case {"preset": str(preset), "spans": list(spans)}:
                cues.append(ShownCue(preset, _checked_spans(spans, "cues")))
            case _:
                raise _damage_error("cues")
    return cues


def _checked_spans(spans: list[Any], key: str) -> list[FlashSpan]:
    for span in spans:
        match span:
            case [start, end] if _is_number(start) and _is_number(end) and start <= end:
                continue
        raise _damage_error(key)
    return spans


def _parse_thumbnail(text: object) -> bytes | None:
    """Decode a thumbnail. Return None unless it is a small JPEG: the figures are worth showing without it."""
    if not isinstance(text, str) or len(text) > _MAX_THUMBNAIL_LENGTH:
        return None
    try:
        data = base64.b64decode(text, validate=True)
        size = JpegImageFile(io.BytesIO(data)).size  # reads the header alone
    except (ValueError, OSError, SyntaxError):  # Pillow raises SyntaxError for another format
        return None
    return data if max(size) <= THUMBNAIL_SIDE else None


def _parse_series(document: dict[str, Any], key: str, length: int) -> NDArray[np.float64]:
    values = _field(document, key, list)
    if len(values) != length or not set(map(type, values)) <= {int, float}:
        raise _damage_error(key)
    try:
        series = np.array(values, np.float64)
    except OverflowError:
        raise _damage_error(key) from None
    if not (np.abs(series) < _MAX_NUMBER).all():
        raise _damage_error(key)
    return series


def _field(document: dict[str, Any], key: str, kind: type[T]) -> T:
    """Return the value at a dotted key, which must have exactly the type `kind`."""
    value: Any = document
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    if type(value) is not kind:
        raise _damage_error(key)
    return value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _MAX_NUMBER


def _is_strict_json(value: object, depth: int) -> bool:
    """Return True if `value` can be written as strict JSON, and nests no deeper than `depth`."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return depth > 0 and all(_is_strict_json(item, depth - 1) for item in items)
    return not isinstance(value, float) or math.isfinite(value)


def _damage_error(key: str) -> UnusableMetrics:
    return UnusableMetrics(f"is damaged ('{key}' is missing or wrong). Render the clip again to replace it.")
