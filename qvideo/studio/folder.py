"""The one folder in which the studio writes, and saving presets and paths there.

A name from the page is always a file's name, and never a path. A look is saved by writing its values into the
text of the preset that it began as, so that every comment is kept.
"""

from __future__ import annotations

import os
import re
import tomllib
from collections import Counter
from collections.abc import Callable, MutableMapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from qvideo.errors import OptionError, OutputError, QVideoError
from qvideo.files import fitting_name, is_too_long
from qvideo.guard import BlockedError, EarlierOutput, Guard, Placed, numbered_name
from qvideo.look.changes import normalise_keys
from qvideo.look.path_file import path_text, read_path
from qvideo.look.tables import Table
from qvideo.look.values import key_of, shown
from qvideo.media.sequences import clip_name
from qvideo.render.destination import Destination
from qvideo.studio.draft import ORIGIN, Document, Draft
from qvideo.studio.subject_path import SubjectPath

PRESET_SUFFIX = ".toml"

_TOML_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\''''
_TOML_COMMENT = re.compile(rf"{_TOML_STRING}|(#[^\n]*)", re.DOTALL)
_MAX_KEYS_PER_LINE = 2  # a longer list of keyframes gets a line for each

_PLAIN_NAME = re.compile(r'(?![. ])[^\x00-\x1f\x7f/\\:*?"<>|\ud800-\udfff]+(?<![. ])')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)  # names reserved on Windows


class NeedsOverwrite(OutputError):
    """An existing file that may be replaced if the artist agrees."""


class Folder:
    def __init__(self, path: Path, inputs: list[Path]) -> None:
        self.path = Path(os.path.abspath(path))
        self._guard = Guard(overwrite=False).protecting(inputs)
        self._known: dict[Path, bytes] = {}  # what presets held when they were opened or saved

    def place(self, name: str) -> Path:
        """Return the path for a name from the page. Raise OptionError unless it is a plain file name."""
        if not _PLAIN_NAME.fullmatch(name) or _DEVICE.fullmatch(name) or is_too_long(name):
            raise OptionError(
                f"{shown(name)} is no plain name for a file. Give a short one that neither begins nor ends "
                'with a dot, and has none of / \\ : * ? " < > |.'
            )
        return self.path / name

    def free_name(self, name: str) -> str:
        """Return `name`, with a number added if a file already has it."""
        names = (
            numbered_name(self.path / name, number) if number > 1 else self.path / name for number in count(1)
        )
        return next(path.name for path in names if not os.path.lexists(path))

    def guard_for_render(self, path: Path, draft: Draft, *, is_images: bool, overwrite: bool) -> Guard:
        guard = replace(self._guard, overwrite=overwrite).protecting(filter(None, [draft.document.file]))
        destination = partial(Destination, path=path, sequence=is_images, with_metrics=True)
        _check(path, guard, lambda one: destination(guard=one).check())
        return guard

    def remember(self, document: Document) -> None:
        """Note a preset's content, so that saving over it needs no confirmation unless it changes on disk."""
        if document.file and not document.is_shipped:
            self._known[document.file] = document.file.read_bytes()

    def preset_name(self, document: Document) -> str:
        """Return the name to offer for saving a preset."""
        if document.file is None or document.is_shipped:
            return self.free_name(f"my-{document.name}{PRESET_SUFFIX}")
        if document.file.parent == self.path and document.file.suffix == PRESET_SUFFIX:
            return document.file.name
        return self.free_name(f"{document.name}{PRESET_SUFFIX}")

    def save(self, draft: Draft, name: str, *, overwrite: bool) -> Placed:
        path, document = self.place(name), draft.document
        if path.suffix.lower() != PRESET_SUFFIX:
            path = self.place(name + PRESET_SUFFIX)

        def is_its_own(found: Path) -> bool:
            return path == document.file and found.read_bytes() == self._known.get(path)

        guard = replace(
            self._guard, overwrite=overwrite, earlier=EarlierOutput(is_its_own, "is another file")
        )
        _check(path, guard, lambda one: one.check_free(path))
        placed = guard.write_with_fallback(
            path, written_into(document.text, draft.table).encode(errors="replace")
        )
        document.name, document.file, document.table = placed.path.stem, placed.path, draft.table
        self.remember(document)
        return placed

    def path_file(self, path: SubjectPath, source: Path) -> Path:
        """Return the file that still holds a path, or else the free name that it would be saved under."""
        with suppress(QVideoError):
            if path.file and read_path(path.file) == path.points:
                return path.file
        return self.path / self.free_name(fitting_name(clip_name(source), "_path.txt"))

    def save_path(self, path: SubjectPath, source: Path) -> None:
        """Write a path, unless a file holds it. No file is replaced, so earlier commands stay valid."""
        file = self.path_file(path, source)
        if not os.path.lexists(file):
            file = self._guard.write_with_fallback(file, path_text(path.points).encode()).path
        path.file = file


def _check(path: Path, guard: Guard, check: Callable[[Guard], None]) -> None:
    """Run a guard's check, and raise NeedsOverwrite if permission to overwrite would be enough.

    The messages lose their advice about flags, since the page has none.
    """
    try:
        check(replace(guard, overwrite=True))
    except BlockedError as error:
        raise BlockedError(str(error).replace(" with -o", "")) from None
    try:
        check(guard)
    except BlockedError:
        raise NeedsOverwrite(f"{path.name} already exists. Replace it, or give another name.") from None


def written_into(text: str, table: Table) -> str:
    """Update the valid TOML `text` to hold `table`. A comment whose key has gone moves to the end."""
    updated = _edit_in_place(text, table) or tomlkit.dumps(_toml_item(table))
    lost = Counter(_comments(text)) - Counter(_comments(updated))
    if not lost:
        return updated
    return "\n".join(
        [updated.rstrip("\n"), "", "# Of values that were changed or removed:", *lost.elements(), ""]
    )


def _edit_in_place(text: str, table: Table) -> str | None:
    """Update the text in place with tomlkit. Return None if tomlkit cannot change this layout correctly."""
    with suppress(TOMLKitError, LookupError, tomllib.TOMLDecodeError):
        document = tomlkit.parse(text)
        _update_table(document, normalise_keys(tomllib.loads(text), ORIGIN), table)
        updated = tomlkit.dumps(document).strip("\n") + "\n"
        if normalise_keys(tomllib.loads(updated), ORIGIN) == table:
            return updated
    return None


def _update_table(written: MutableMapping[str, Any], old: Table, new: Table) -> None:
    """Change the tomlkit table `written`, which holds the values `old`, so that it holds `new`."""
    spellings = {key_of(key): key for key in written}
    for key in old:
        if key not in new or isinstance(old[key], dict) != isinstance(new[key], dict):
            del written[spellings.pop(key)]
    for key, value in new.items():
        if key not in spellings:
            written[key] = _toml_item(value)
        elif isinstance(value, dict):
            _update_table(written[spellings[key]], old[key], value)
        elif value != old[key]:
            written[spellings[key]] = _toml_item(value)


def _toml_item(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _toml_item(inner) for key, inner in value.items()}
    if not (isinstance(value, list) and any(isinstance(inner, dict) for inner in value)):
        return value
    keys = tomlkit.array()
    for inner in value:
        keys.append(_inline_table(inner))
    return keys.multiline(len(value) > _MAX_KEYS_PER_LINE)


def _inline_table(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _TOML_COMMENT.findall(text) if comment]
