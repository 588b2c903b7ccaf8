"""The way from a report to a rendered file."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote

from qvideo.files import identity


def link_to(file: Path, report: Path) -> str | None:
    """A relative URL, which holds when the two are moved together. None if they are on two drives."""
    folder = os.path.realpath(report.parent)
    try:
        way = os.path.relpath(file, report.parent)
        if identity(Path(os.path.normpath(os.path.join(folder, way)))) != identity(file):
            way = os.path.relpath(os.path.realpath(file), folder)  # ".." leads elsewhere from a linked folder
    except ValueError:
        return None
    return quote(os.fsencode(Path(way).as_posix()))
