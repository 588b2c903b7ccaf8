"""From the files, folders and globs that a user names to the clips among them."""

from __future__ import annotations

import mimetypes
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from qvideo.errors import QVideoError
from qvideo.files import identity, is_hidden
from qvideo.media.sequences import IMAGE_SUFFIXES
from qvideo.paths import expand_glob, input_path
from qvideo.results.batch_record import STATE_FILE, State

# A file with one of these endings is meant as a clip, so if it is broken the batch must say so.
_VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".gif", ".mts", ".m2ts", ".ts", ".mpg", ".mpeg"),
    *(".wmv", ".flv", ".ogv", ".3gp", ".mxf", ".vob", ".dv", ".y4m", ".ivf"),
}
_STILL_SUFFIXES = (IMAGE_SUFFIXES - {".webp"}) | {".heic"}  # a WebP may be animated
_PLAYLIST_SUFFIXES = {".m3u8", ".m3u", ".ffconcat", ".mpd"}


@dataclass(frozen=True)
class Input:
    path: Path
    relative: Path  # below the folder or glob that it was found by


def find_inputs(names: Iterable[str], output: Path, is_video: Callable[[Path], bool]) -> list[Input]:
    """The clips, each once. A name that matches nothing is kept, so that it fails with its cause.

    `is_video` is asked about the files whose endings do not tell.
    """
    seen: set[object] = set(_made_in(output))
    inputs = []
    for name in names:
        for item in _expand(name, output, seen):
            key = identity(item.path) or item.path
            if key not in seen and (not os.path.exists(item.path) or _is_clip(item.path, is_video)):
                seen.add(key)
                inputs.append(item)
    return inputs


def _made_in(folder: Path) -> set[object]:
    state = State(folder)
    return {identity(folder / name) for name in state.outputs if state.recipe_of(name)}


def _expand(name: str, output: Path, seen: set[object]) -> Iterator[Input]:
    path = input_path(name)
    root, matches = (path, []) if os.path.lexists(path) else expand_glob(path)
    if os.path.isdir(path):
        yield from _walk(path, path, output, seen)
    elif matches:
        for match in matches:
            if not (root / match).is_dir():
                yield Input(root / match, Path(*(part for part in match.parts if part != "..")))
            elif identity(root / match) != identity(output):
                yield from _walk(root / match, root, output, seen)
    elif not path.name.startswith("._"):  # macOS keeps a file's attributes under such a name
        yield Input(path, Path(path.name))


def _walk(top: Path, root: Path, output: Path, seen: set[object]) -> Iterator[Input]:
    unreadable: list[OSError] = []
    for place, folders, names in os.walk(top, onerror=unreadable.append):
        here, skipped = Path(place), identity(output)
        folders[:] = sorted(
            f for f in folders if not is_hidden(here / f) and (not skipped or identity(here / f) != skipped)
        )
        if STATE_FILE in names and here != top:  # another batch's outputs
            try:
                seen |= _made_in(here)
            except QVideoError:
                continue
        for path in (here / name for name in sorted(names)):
            if not is_hidden(path):
                yield Input(path, path.relative_to(root))
    for error in unreadable:
        yield Input(Path(error.filename), Path(error.filename).relative_to(root))


def _is_clip(path: Path, is_video: Callable[[Path], bool]) -> bool:
    suffix = path.suffix.lower()
    if suffix in _VIDEO_SUFFIXES or path.is_dir():
        return True
    kind = mimetypes.guess_type(f"x{suffix}")[0] or ""
    return (
        suffix not in _PLAYLIST_SUFFIXES | _STILL_SUFFIXES
        and not kind.startswith(("text/", "audio/"))
        and is_video(path)
    )
