"""The one folder in which the studio writes. A name from the page is a file's name, and never a path."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from qvideo.errors import OptionError, OutputError
from qvideo.files import is_too_long
from qvideo.guard import Earlier, Guard, InTheWay, Placed, nearby
from qvideo.look.values import shown
from qvideo.render.destination import Destination
from qvideo.studio.draft import Document, Draft
from qvideo.studio.preset_text import written_into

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
