"""The studio's one folder: the files that the page may open from it, and saving and placing files there.

A name from the page is always a file's name, and never a path.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from qvideo.batch.inputs import VIDEO_SUFFIXES
from qvideo.errors import OptionError, OutputError, QVideoError
from qvideo.files import NOT_IN_A_NAME, fitting_name, identity, is_hidden, is_too_long
from qvideo.guard import BlockedError, EarlierOutput, Guard, Placed, numbered_name
from qvideo.look.path_file import path_text, read_path
from qvideo.look.values import shown
from qvideo.media.sequences import clip_name
from qvideo.render.destination import Destination
from qvideo.results.metrics_file import metrics_path
from qvideo.studio.asking import NeedsConsent
from qvideo.studio.draft import Document, Draft
from qvideo.studio.roles import role_of
from qvideo.studio.sheets import holds_cues, sheet_text
from qvideo.studio.subject_path import SubjectPath
from qvideo.studio.toml_text import written_into

_TOML = ".toml"


class NeedsOverwrite(OutputError, NeedsConsent):
    """An existing file that may be replaced if the artist agrees."""


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.abspath(path))
        self._guard = Guard(overwrite=False)
        self._known: dict[Path, bytes] = {}  # what presets and sheets held when opened or saved
        self._copy: Path | None = None  # the latest sheet that was written for a command

    def protect(self, inputs: Iterable[Path]) -> None:
        """Never replace these files. That lasts after others are opened, since Undo may return to them."""
        self._guard = self._guard.protecting(inputs)

    def listed(self) -> dict[str, Path]:
        """Return the files here that the page may open, by name."""
        return {path.name: path for path in _files_in(self.path) if role_of(path.name)}

    def place(self, name: str) -> Path:
        """Return the path for a name from the page. Raise OptionError unless it is a plain file name."""
        if NOT_IN_A_NAME.search(name) or name.startswith(" ") or is_too_long(name):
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
        inputs = filter(None, [draft.sheet.file, *draft.preset_files])
        guard = replace(self._guard, overwrite=overwrite).protecting(inputs)
        destination = partial(Destination, path=path, sequence=is_images, with_metrics=True)
        _check(path, guard, lambda one: destination(guard=one).check())
        return guard

    def place_for_batch(self, name: str, *, overwrite: bool) -> Path:
        """Return the folder for a batch. An existing one needs `overwrite`."""
        path = self.place(name)
        if os.path.lexists(path) and (path.is_symlink() or not path.is_dir()):
            raise BlockedError(f"{path}: is not a folder. Choose another name.")
        if path.exists() and not overwrite:
            raise NeedsOverwrite(f"{name} already exists. Replace the renders in it, or give another name.")
        return path

    def remember(self, file: Path | None) -> None:
        """Note a file's content, so that saving over it needs no confirmation unless it changes on disk."""
        if file:
            self._known[file] = file.read_bytes()

    def preset_name(self, document: Document) -> str:
        """Return the name to offer for saving a preset."""
        if document.file is None or document.is_shipped:
            return self.free_name(f"my-{document.name}{_TOML}")
        return self._name_for(document.file)

    def sheet_name(self, draft: Draft, source: Path) -> str:
        """Return the name to offer for saving a cue sheet."""
        if draft.sheet.file:
            return self._name_for(draft.sheet.file)
        return self.free_name(fitting_name(clip_name(source), f"_cues{_TOML}"))

    def save_preset(self, draft: Draft, name: str, *, overwrite: bool) -> Placed:
        """Save the selected cue's look."""
        document, table = draft.cue.document, draft.cue.table
        own, inputs = None if document.is_shipped else document.file, filter(None, [draft.sheet.file])
        placed = self._save(name, written_into(document.text, table), own, inputs, overwrite=overwrite)
        document.name, document.file = placed.path.stem, placed.path
        for cue in draft.cues:
            if cue.document.file == placed.path:
                cue.document.table = table
        if draft.sheet.file and not holds_cues(draft.sheet.file, draft.sheet.cues):
            draft.sheet.cues = ()  # the sheet names this preset, and so now means something else
        return placed

    def save_sheet(self, draft: Draft, name: str, *, overwrite: bool) -> Placed:
        text, sheet = sheet_text(draft, self.path), draft.sheet
        placed = self._save(name, text, sheet.file, draft.preset_files, overwrite=overwrite)
        sheet.file, sheet.cues = placed.path, draft.cues
        return placed

    def sheet_file(self, draft: Draft, source: Path) -> Path:
        """Return a sheet that holds the draft's cues. If there is none, write one under a free name."""
        for file in (draft.sheet.file, self._copy):
            if file and holds_cues(file, draft.cues):
                return file
        file = self.path / self.free_name(self.sheet_name(draft, source))
        data = sheet_text(draft, self.path).encode(errors="replace")
        self._copy = self._guard.write_with_fallback(file, data).path
        return self._copy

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

    def _name_for(self, file: Path) -> str:
        """Return a file's own name if it can be saved there again, and otherwise a free one like it."""
        is_here = file.parent == self.path and file.suffix == _TOML
        return file.name if is_here else self.free_name(f"{file.stem.removesuffix(_TOML)}{_TOML}")

    def _save(
        self, name: str, text: str, own: Path | None, inputs: Iterable[Path], *, overwrite: bool
    ) -> Placed:
        """Write a TOML file. It replaces `own` unasked, unless that has changed, and never `inputs`."""
        path = self.place(name)
        if path.suffix.lower() != _TOML:
            path = self.place(name + _TOML)

        def is_its_own(found: Path) -> bool:
            return path == own and found.read_bytes() == self._known.get(path)

        earlier = EarlierOutput(is_its_own, "is another file")
        guard = replace(self._guard, overwrite=overwrite, earlier=earlier).protecting(inputs)
        _check(path, guard, lambda one: one.check_free(path))
        placed = guard.write_with_fallback(path, text.encode(errors="replace"))
        self.remember(placed.path)
        return placed


def other_clips(folder: Path, draft: Draft) -> list[Path]:
    """Return the videos in a folder, without qvideo's own renders and the files that the draft uses."""
    used = set(map(identity, [draft.media.path, *draft.shown_options().files]))
    videos = (path for path in _files_in(folder) if path.suffix.lower() in VIDEO_SUFFIXES)
    return [path for path in videos if identity(path) not in used and not os.path.exists(metrics_path(path))]


def _files_in(folder: Path) -> list[Path]:
    """List a folder's visible files by name. One that is missing or cannot be read has none."""
    with suppress(OSError):
        files = (path for path in folder.iterdir() if os.path.isfile(path) and not is_hidden(path))
        return sorted(files, key=lambda path: path.name.casefold())
    return []


def _check(path: Path, guard: Guard, check: Callable[[Guard], None]) -> None:
    """Run a guard's check, and raise NeedsOverwrite if permission to overwrite would be enough."""
    check(replace(guard, overwrite=True))
    try:
        check(guard)
    except BlockedError:
        raise NeedsOverwrite(f"{path.name} already exists. Replace it, or give another name.") from None
