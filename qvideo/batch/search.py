"""From the files, folders and globs that a user names to the files behind them, of whatever kind."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path

from qvideo.errors import QVideoError
from qvideo.files import identity, is_hidden, name_in_finder
from qvideo.media.sequences import find_sequence, is_image_name
from qvideo.paths import expand_glob, input_path
from qvideo.results.batch_record import STATE_FILE, State


class FoundBy(Enum):
    """How a file came into the batch."""

    NAMED = auto()  # by itself, or by a glob that spells out its ending; or by a shell's glob, unseen by us
    MATCHED = auto()  # by another glob
    WALKED = auto()  # in a folder


@dataclass(frozen=True)
class Found:
    path: Path
    relative: Path  # below the folder or glob that it was found by
    way: FoundBy

    @property
    def is_named(self) -> bool:
        return self.way is FoundBy.NAMED


def search(names: Iterable[str], output: Path) -> list[Found]:
    """Each file once, but for hidden ones and the renders of batches. A name that matches nothing is kept."""
    made = _made_in(output)
    files: dict[object, Found] = {}
    for name in names:
        for item in _expand(name, output, made):
            key = file_key(item.path)
            if key in made:
                continue
            first = files.setdefault(key, item)
            if item.is_named:
                files[key] = replace(first, way=FoundBy.NAMED)
    return list(files.values())


def file_key(path: Path) -> object:
    """Equal for two names of one file; but frames that are links to one held picture stay apart."""
    if is_image_name(path):
        return identity(path.parent), path.name
    return identity(path) or path


def _made_in(folder: Path) -> set[object]:
    state = State(folder)
    return {identity(folder / name) for name in state.outputs if state.recipe_of(name) is not None}


def _expand(name: str, output: Path, made: set[object]) -> Iterator[Found]:
    path = input_path(name)
    root, matches = (path, []) if os.path.lexists(path) or find_sequence(path) else expand_glob(path)
    if os.path.isdir(path):
        yield from _walk(path, path, output, made)
    elif matches:
        for match in matches:
            if not (root / match).is_dir():
                way = FoundBy.NAMED if match.suffix.lower() == path.suffix.lower() else FoundBy.MATCHED
                yield Found(root / match, Path(*(part for part in match.parts if part != "..")), way)
            elif identity(root / match) != identity(output):
                yield from _walk(root / match, root, output, made)
    elif not path.name.startswith("._"):  # macOS keeps a file's attributes under such a name
        yield Found(path, Path(path.name), FoundBy.NAMED)


def _walk(top: Path, root: Path, output: Path, made: set[object]) -> Iterator[Found]:
    unreadable: list[OSError] = []
    for place, folders, names in os.walk(top, onerror=unreadable.append):
        here, skipped = Path(place), identity(output)
        folders[:] = sorted(
            f for f in folders if not is_hidden(here / f) and (not skipped or identity(here / f) != skipped)
        )
        if STATE_FILE in names and here != top:  # another batch's outputs
            try:
                made |= _made_in(here)
            except QVideoError:
                continue
        for path in (here / name for name in sorted(set(map(name_in_finder, names)))):
            if not is_hidden(path):
                yield Found(path, path.relative_to(root), FoundBy.WALKED)
    for error in unreadable:
        yield Found(Path(error.filename), Path(error.filename).relative_to(root), FoundBy.WALKED)
