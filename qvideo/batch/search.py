"""Expansion of the files, folders and globs that a user names into a list of files of any kind."""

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
from qvideo.results.batch_record import RECORD_FILE, BatchRecord


class FoundBy(Enum):
    """The way in which a file came into the batch."""

    NAMED = auto()  # by its name, which a shell's glob may have given, or by a glob with its extension
    MATCHED = auto()  # by another glob
    WALKED = auto()  # in a folder


@dataclass(frozen=True)
class Found:
    path: Path
    relative: Path  # to the folder or glob that it was found through
    found_by: FoundBy

    @property
    def is_named(self) -> bool:
        return self.found_by is FoundBy.NAMED


def search(names: Iterable[str], output: Path) -> list[Found]:
    """Return each file once, without hidden files and the renders of batches.

    A name that matches nothing is kept, so that it fails with a cause.
    """
    renders = _batch_renders(output)
    files: dict[object, Found] = {}
    for name in names:
        for item in _expand(name, output, renders):
            key = file_key(item.path)
            if key in renders:
                continue
            first = files.setdefault(key, item)
            if item.is_named:
                files[key] = replace(first, found_by=FoundBy.NAMED)
    return list(files.values())


def file_key(path: Path) -> object:
    """Return a key that all names of one file share.

    Images are keyed by folder and name, so that frames which are links to the same picture stay separate.
    """
    if is_image_name(path):
        return identity(path.parent), path.name
    return identity(path) or path


def _batch_renders(folder: Path) -> set[object]:
    """Return the identities of the unchanged renders that a batch made in `folder`."""
    record = BatchRecord(folder)
    return {identity(folder / name) for name in record.outputs if record.recipe_of(name) is not None}


def _expand(name: str, output: Path, renders: set[object]) -> Iterator[Found]:
    path = input_path(name)
    root, matches = (path, []) if os.path.lexists(path) or find_sequence(path) else expand_glob(path)
    if os.path.isdir(path):
        yield from _walk(path, path, output, renders)
    elif matches:
        for match in matches:
            if not (root / match).is_dir():
                found_by = FoundBy.NAMED if match.suffix.lower() == path.suffix.lower() else FoundBy.MATCHED
                yield Found(root / match, Path(*(part for part in match.parts if part != "..")), found_by)
            elif identity(root / match) != identity(output):
                yield from _walk(root / match, root, output, renders)
    elif not path.name.startswith("._"):  # macOS keeps a file's attributes under such a name
        yield Found(path, Path(path.name), FoundBy.NAMED)


def _walk(top: Path, root: Path, output: Path, renders: set[object]) -> Iterator[Found]:
    """Yield the files below `top`, and any unreadable folders. Add other batches' renders to `renders`."""
    unreadable: list[OSError] = []
    for folder_name, folders, names in os.walk(top, onerror=unreadable.append):
        here, output_id = Path(folder_name), identity(output)
        folders[:] = sorted(
            f
            for f in folders
            if not is_hidden(here / f) and (not output_id or identity(here / f) != output_id)
        )
        if RECORD_FILE in names and here != top:  # another batch's outputs
            try:
                renders |= _batch_renders(here)
            except QVideoError:
                continue
        for path in (here / name for name in sorted(set(map(name_in_finder, names)))):
            if not is_hidden(path):
                yield Found(path, path.relative_to(root), FoundBy.WALKED)
    for error in unreadable:
        yield Found(Path(error.filename), Path(error.filename).relative_to(root), FoundBy.WALKED)
