"""Conversion of file names, as users type or paste them, to paths. Every name enters qvideo here."""

from __future__ import annotations

import glob
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from qvideo.errors import OptionError
from qvideo.files import StrPath, name_in_finder, placeholder_of

# Characters that pasting leaves around a name. Windows' file properties put U+202A in front.
_STRAY_CHARACTERS = "\"'“”‘’ \t\r\n\u202a\u202c"
_ON_WINDOWS = sys.platform == "win32"
_HOME = re.compile(r"~($|[/\\])")


def as_path(name: StrPath) -> Path:
    """Convert a user's file name to a Path, expanding a leading `~` to the home folder.

    A shell does not expand `~` after `=`, in quotes or on Windows.
    """
    if not isinstance(name, str | os.PathLike):
        advice = (
            "For frames in memory, use qvideo.apply." if hasattr(name, "shape") else "Give a text or a Path."
        )
        raise OptionError(
            f"a file's name is needed here, not a value of type {type(name).__name__}. {advice}"
        )
    text = os.fspath(name)
    if _ON_WINDOWS:  # no name there can hold a double quote
        text = text.replace('"', "")
    if _HOME.match(text):
        text = os.path.expanduser(text)
    path = Path(text)
    return path.absolute() if path.parts[:1] == ("~",) else path  # ./~ must not become ~


def input_path(name: StrPath) -> Path:
    """Convert the name of an input to a Path, like `as_path`, but forgive stray quotes around it.

    They are stripped only if no file has the name as given. An iCloud placeholder stands for its file.
    """
    path = as_path(name)
    bare = os.fspath(name).strip(_STRAY_CHARACTERS)
    if bare and not os.path.lexists(path) and os.path.lexists(as_path(bare)):
        path = as_path(bare)
    return _resolve_placeholder(path)


def one_or_many(names: StrPath | Iterable[StrPath] | None) -> list[StrPath]:
    if names is None:
        return []
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    return [name if isinstance(name, str) else as_path(name) for name in listed]


def is_folder_name(name: StrPath) -> bool:
    """Return True if `name` is an existing folder or ends in a slash."""
    return os.path.isdir(as_path(name)) or os.fspath(name).rstrip('"').endswith(("/", os.sep))


def expand_glob(pattern: Path) -> tuple[Path, list[Path]]:
    """Return the folder that a glob starts from, and the matches relative to that folder.

    Windows' shells leave globs to the program. Brackets are common in names, so they count as a character
    class only if they match nothing literally.
    """
    root = next((folder for folder in pattern.parents if os.path.isdir(folder)), pattern.parent)
    rest = str(pattern.relative_to(root))
    for spelling in (rest.replace("[", "[[]"), rest):
        in_icloud = map(_resolve_placeholder, _glob(placeholder_of(Path(spelling)), root))
        matches = {*_glob(spelling, root), *(path for path in in_icloud if not path.name.startswith("."))}
        if matches:
            return root, sorted(matches, key=str)
    return root, []


def shipped_folder(name: str) -> Path:
    """Return a data folder that comes with qvideo: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


def _resolve_placeholder(path: Path) -> Path:
    return path.parent / name_in_finder(path.name)


def _glob(pattern: StrPath, root: Path) -> list[Path]:
    return [Path(match) for match in glob.glob(os.fspath(pattern), root_dir=root, recursive=True)]
