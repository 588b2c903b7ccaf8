"""From a name as a user typed or pasted it to the path that was meant. Every name enters through here."""

from __future__ import annotations

import glob
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from qvideo.errors import OptionError
from qvideo.files import StrPath, name_in_finder, placeholder_of

# What pasting leaves round a name. Windows' file properties put U+202A in front.
_PASTED = "\"'“”‘’ \t\r\n\u202a\u202c"
_ON_WINDOWS = sys.platform == "win32"
_HOME = re.compile(r"~($|[/\\])")


def as_path(name: StrPath) -> Path:
    """A leading `~` is the home folder, which a shell does not expand after `=`, in quotes or on Windows."""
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
    """Like `as_path`; but where no file has the name, one that has it without stray quotes is taken.

    An iCloud placeholder stands for its file.
    """
    path = as_path(name)
    bare = os.fspath(name).strip(_PASTED)
    if bare and not os.path.lexists(path) and os.path.lexists(as_path(bare)):
        path = as_path(bare)
    return _in_finder(path)


def _in_finder(path: Path) -> Path:
    return path.parent / name_in_finder(path.name)


def shipped_folder(name: str) -> Path:
    """It lies inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


def one_or_many(names: StrPath | Iterable[StrPath] | None) -> list[StrPath]:
    if names is None:
        return []
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    return [name if isinstance(name, str) else as_path(name) for name in listed]


def is_folder_name(name: StrPath) -> bool:
    """Whether it names a folder that exists, or ends in a slash."""
    return os.path.isdir(as_path(name)) or os.fspath(name).rstrip('"').endswith(("/", os.sep))


def expand_glob(pattern: Path) -> tuple[Path, list[Path]]:
    """The folder that a glob starts from, and its matches below that. Windows leaves globs to us.

    Brackets are common in names, so they are a set of letters only where they match nothing as they stand.
    """
    root = next((folder for folder in pattern.parents if os.path.isdir(folder)), pattern.parent)
    rest = str(pattern.relative_to(root))
    for spelling in (rest.replace("[", "[[]"), rest):
        in_icloud = map(_in_finder, _glob(placeholder_of(Path(spelling)), root))
        matches = {*_glob(spelling, root), *(path for path in in_icloud if not path.name.startswith("."))}
        if matches:
            return root, sorted(matches, key=str)
    return root, []


def _glob(pattern: StrPath, root: Path) -> list[Path]:
    return [Path(match) for match in glob.glob(os.fspath(pattern), root_dir=root, recursive=True)]
