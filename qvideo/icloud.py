"""Files that are only in iCloud. macOS lists such a `name.mov` as the hidden file `.name.mov.icloud`."""

from __future__ import annotations

import os
from pathlib import Path

from qvideo.errors import InputError

_BEFORE, _AFTER = ".", ".icloud"


def placeholder_of(path: Path) -> Path:
    return path.parent / f"{_BEFORE}{path.name}{_AFTER}"


def name_in_finder(name: str) -> str:
    """Return the name of the file that a placeholder stands for. Any other name stays."""
    if name.startswith(_BEFORE) and name.endswith(_AFTER):
        return name[len(_BEFORE) : -len(_AFTER)] or name
    return name


def is_only_in_icloud(path: Path) -> bool:
    return not os.path.lexists(path) and os.path.isfile(placeholder_of(path))


def refuse_if_only_in_icloud(path: Path) -> None:
    if is_only_in_icloud(path):
        raise InputError(
            f"{path}: is not yet downloaded from iCloud. In Finder, right-click it and choose Download Now."
        )
