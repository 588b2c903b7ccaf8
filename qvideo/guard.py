"""The guard through which every command writes, replaces and deletes the files that users see.

- An input is never replaced or deleted, under any of its names.
- Another file is replaced only with `overwrite`, or if it is known as an earlier output.
- Finished work that cannot take its name is kept under a nearby one.

The disk is asked which names are one file, since letter case and links make that impossible to tell from
their spelling. Only hidden `.qvideo-*` files and folders are written without the guard.
"""

from __future__ import annotations

import errno
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from qvideo import files
from qvideo.errors import OutputError, cannot_write

_HELD = "is open in another program, or locked"
_HELD_ERRORS = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)


class InTheWay(OutputError):
    """A file that may not or cannot be replaced."""


@dataclass(frozen=True)
class Placed:
    path: Path
    notices: tuple[str, ...] = ()  # with no folder in them: they go into reports


@dataclass(frozen=True)
class Earlier:
    """How to know an earlier output, which is replaced unasked."""

    test: Callable[[Path], bool]
    otherwise: str  # what to say of any other file


def nearby(path: Path, number: int) -> Path:
    return path.with_name(files.fitting_name(path.stem, f" ({number}){path.suffix}"))


@dataclass(frozen=True, kw_only=True)
class Guard:
    overwrite: bool
    inputs: frozenset[object] = frozenset()  # as `_keys` gives them
    earlier: Earlier | None = None

    def protecting(self, inputs: Iterable[Path]) -> Guard:
        return replace(self, inputs=self.inputs.union(*map(_keys, inputs)))

    def accepting(self, earlier: Earlier) -> Guard:
        return replace(self, earlier=earlier)

    def is_input(self, path: Path) -> bool:
        return not self.inputs.isdisjoint(_keys(path))

    def check(self, path: Path) -> None:
        """Raise if `path` may not be written."""
        place = _on_disk(path)
        if not os.path.lexists(place):
            return
        if self.is_input(place):
            raise InTheWay(
                f"{path}: is an input, and inputs are never replaced. Choose another name with -o."
            )
        if os.path.isdir(place):
            raise InTheWay(f"{path}: is a folder. Choose another name with -o.")
        if self.overwrite or self._is_earlier(place):
            return
        foreign = f", and {self.earlier.otherwise}" if self.earlier else ""
        raise InTheWay(
            f"{path}: already exists{foreign}. Add --overwrite to replace it, or name another with -o."
        )

    def check_free(self, path: Path) -> None:
        """Raise if `path` may not be written, or if it is plain already that it cannot be."""
        self.check(path)
        if files.is_held(path):
            raise InTheWay(f"{path}: {_HELD}. Close it there, and run this again.")

    def move(self, made: Path, path: Path) -> None:
        """Give a finished file its name, in one step."""
        self.check_free(path)
        _rename(made, path, at_risk=path)

    def move_all(self, made: Sequence[Path], paths: Sequence[Path]) -> None:
        """All get their names, or none does. The files that they replace end up where they came from."""
        with ExitStack() as undo:
            for file, path in zip(made, paths, strict=True):
                self.check_free(path)
                if os.path.lexists(path):
                    aside = file.with_suffix(".replaced")
                    _rename(path, aside, at_risk=path)
                    undo.callback(files.rename, aside, path)
                files.rename(file, path)
                undo.callback(files.rename, path, file)
            undo.pop_all()

    def delete_earlier(self, path: Path) -> bool:
        """Delete a file if it is an earlier output and no input. Returns whether it is gone."""
        if self._is_earlier(path) and not self.is_input(path):
            with suppress(OSError):
                path.unlink()
        return not os.path.lexists(path)

    def settle(
        self, path: Path, put: Callable[[Guard, Path], None], other_name: Callable[[Path, int], Path] = nearby
    ) -> Placed:
        """`put` finished work at `path`; or, if something is in the way by now, at a name that is free."""
        with suppress(InTheWay):
            put(self, path)
            return Placed(path)
        careful, numbers = replace(self, overwrite=False, earlier=None), count(2)
        while True:
            other = other_name(path, next(numbers))
            with suppress(InTheWay):
                put(careful, other)
                cause = "could not be replaced: another program has it open, or has just made it"
                return Placed(other, (f"{path.name} {cause}. The new one is kept as {other.name}.",))

    def keep(self, path: Path, data: bytes) -> Placed:
        """Write a small file whole, at `path` or nearby."""
        try:
            with files.draft_of(path, data) as draft:
                return self.settle(path, lambda guard, name: guard.move(draft, name))
        except OSError as error:
            raise cannot_write(path, error) from error

    def write(self, path: Path, data: bytes) -> None:
        """Like `keep`, for a caller that has no notices: another name is told as an error."""
        if notices := self.keep(path, data).notices:
            raise OutputError(notices[0])

    def _is_earlier(self, path: Path) -> bool:
        try:
            return self.earlier is not None and path.is_file() and self.earlier.test(path)
        except OSError:  # what cannot be read cannot be shown to be ours
            return False


def _on_disk(path: Path) -> Path:
    """Where `path` will be once its folders are made: `new/../in.mp4` does not exist until `new` does."""
    return Path(os.path.realpath(path.parent), path.name)


def _keys(path: Path) -> set[object]:
    """Two names of one file share a key. Some shares number a file anew for each spelling, hence two."""
    try:
        found = path.stat()
    except OSError:
        return set()
    spelling = files.alike(os.path.realpath(path))
    return {files.identity(path), (spelling, found.st_size, found.st_mtime_ns)}


def _rename(old: Path, new: Path, *, at_risk: Path) -> None:
    try:
        files.rename(old, new)
    except OSError as error:
        if error.errno in _HELD_ERRORS and os.path.lexists(at_risk):
            raise InTheWay(f"{at_risk}: {_HELD}.") from error
        raise
