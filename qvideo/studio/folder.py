"""A look's values written into the text of the preset that it began as. Every comment is kept.

The one folder in which the studio writes. A name from the page is a file's name, and never a path.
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

from qvideo.errors import OptionError, OutputError
from qvideo.files import is_too_long
from qvideo.guard import Earlier, Guard, InTheWay, Placed, nearby
from qvideo.look.changes import normalise_keys
from qvideo.look.tables import Table
from qvideo.look.values import key_of, shown
from qvideo.render.destination import Destination
from qvideo.studio.draft import ORIGIN, Document, Draft

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\''''
_COMMENT = re.compile(rf"{_STRING}|(#[^\n]*)", re.DOTALL)
_MOST_IN_A_LINE = 2  # keyframes


def written_into(text: str, table: Table) -> str:
    """`text` is valid TOML. A comment whose key has gone moves to the end."""
    made = _edited(text, table) or tomlkit.dumps(_item(table))
    lost = Counter(_comments(text)) - Counter(_comments(made))
    if not lost:
        return made
    return "\n".join(
        [made.rstrip("\n"), "", "# Of values that were changed or removed:", *lost.elements(), ""]
    )


def _edited(text: str, table: Table) -> str | None:
    """None where the layout is one that tomlkit cannot change rightly."""
    with suppress(TOMLKitError, LookupError, tomllib.TOMLDecodeError):
        document = tomlkit.parse(text)
        _make_like(document, normalise_keys(tomllib.loads(text), ORIGIN), table)
        made = tomlkit.dumps(document).strip("\n") + "\n"
        if normalise_keys(tomllib.loads(made), ORIGIN) == table:
            return made
    return None


def _make_like(written: MutableMapping[str, Any], old: Table, new: Table) -> None:
    spelt = {key_of(key): key for key in written}
    for key in old:
        if key not in new or isinstance(old[key], dict) != isinstance(new[key], dict):
            del written[spelt.pop(key)]
    for key, value in new.items():
        if key not in spelt:
            written[key] = _item(value)
        elif isinstance(value, dict):
            _make_like(written[spelt[key]], old[key], value)
        elif value != old[key]:
            written[spelt[key]] = _item(value)


def _item(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _item(inner) for key, inner in value.items()}
    if not (isinstance(value, list) and any(isinstance(inner, dict) for inner in value)):
        return value
    keys = tomlkit.array()
    for inner in value:
        keys.append(_inline(inner))
    return keys.multiline(len(value) > _MOST_IN_A_LINE)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _COMMENT.findall(text) if comment]


PRESET_SUFFIX = ".toml"

_PLAIN_NAME = re.compile(r'(?![. ])[^\x00-\x1f\x7f/\\:*?"<>|\ud800-\udfff]+(?<![. ])')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)  # on Windows


class Exists(OutputError):
    """A file that the artist may be asked about."""


class Folder:
    def __init__(self, path: Path, inputs: list[Path]) -> None:
        self.path = Path(os.path.abspath(path))
        self._guard = Guard(overwrite=False).protecting(inputs)
        self._known: dict[Path, bytes] = {}  # what presets held when they were opened or saved

    def place(self, name: str) -> Path:
        if not _PLAIN_NAME.fullmatch(name) or _DEVICE.fullmatch(name) or is_too_long(name):
            raise OptionError(
                f"{shown(name)} is no plain name for a file. Give a short one that neither begins nor ends "
                'with a dot, and has none of / \\ : * ? " < > |.'
            )
        return self.path / name

    def free_name(self, name: str) -> str:
        names = (nearby(self.path / name, number) if number > 1 else self.path / name for number in count(1))
        return next(path.name for path in names if not os.path.lexists(path))

    def guard_for_render(self, path: Path, draft: Draft, *, is_images: bool, overwrite: bool) -> Guard:
        guard = replace(self._guard, overwrite=overwrite).protecting(filter(None, [draft.document.file]))
        destination = partial(Destination, path=path, sequence=is_images, with_metrics=True)
        _check(path, guard, lambda one: destination(guard=one).check())
        return guard

    def remember(self, document: Document) -> None:
        """So that saving over it needs no question, unless it is changed by another program."""
        if document.file and not document.is_shipped:
            self._known[document.file] = document.file.read_bytes()

    def preset_name(self, document: Document) -> str:
        """To offer for saving."""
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

        guard = replace(self._guard, overwrite=overwrite, earlier=Earlier(is_its_own, "is another file"))
        _check(path, guard, lambda one: one.check_free(path))
        placed = guard.keep(path, written_into(document.text, draft.table).encode(errors="replace"))
        document.name, document.file, document.table = placed.path.stem, placed.path, draft.table
        self.remember(document)
        return placed


def _check(path: Path, guard: Guard, check: Callable[[Guard], None]) -> None:
    """Raises Exists where leave to overwrite would be enough. The page has no flags to advise."""
    try:
        check(replace(guard, overwrite=True))
    except InTheWay as error:
        raise InTheWay(str(error).replace(" with -o", "")) from None
    try:
        check(guard)
    except InTheWay:
        raise Exists(f"{path.name} already exists. Replace it, or give another name.") from None
