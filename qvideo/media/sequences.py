"""Numbered image files: `shot_%04d.png`, or a folder of them."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from pathlib import Path

from qvideo.errors import InputError
from qvideo.files import fitting_name, fold_name, name_in_finder

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".tga", ".exr", ".dpx", ".webp", ".ppm"}

_RARER_SUFFIXES = {".heic", ".heif", ".avif", ".hdr", ".psd"}  # in a folder, used only if it has no other run
_OUTPUT_DIGITS = 5
_COUNTER = re.compile(r"%(0\d)?d")


def find_sequence(path: Path) -> dict[int, Path]:
    """Return the images of a folder or a pattern, by number. The result is empty for an ordinary file."""
    if os.path.isdir(path):
        return _sequence_in_folder(path)
    pattern = None if os.path.exists(path) else split_pattern(path.name)
    return numbered(path.parent, *pattern) if pattern else {}


def _sequence_in_folder(folder: Path) -> dict[int, Path]:
    runs: dict[tuple[str, str], dict[int, Path]] = defaultdict(dict)
    for name in map(name_in_finder, os.listdir(folder)):
        match = re.fullmatch(r"(?!\.)(?P<stem>.*?)(?P<number>[0-9]+)(?P<suffix>\.\w+)", name)
        if match and match["suffix"].lower() in IMAGE_SUFFIXES | _RARER_SUFFIXES:
            runs[match["stem"], match["suffix"]][int(match["number"])] = folder / name
    runs = {key: run for key, run in runs.items() if key[1].lower() in IMAGE_SUFFIXES} or runs
    if len(runs) != 1:
        raise InputError(
            f"{folder}: is a folder with {'several runs' if runs else 'no run'} of numbered images. "
            "Name a clip or a pattern such as shot_%04d.png, or use `qvideo batch` for a folder of clips."
        )
    return dict(sorted(runs.popitem()[1].items()))


def numbered(folder: Path, before: str, digits: int, after: str) -> dict[int, Path]:
    """Return the existing files that match a pattern, by number and in order.

    The file system decides whether case matters.
    """
    pattern = re.compile(f"{re.escape(fold_name(before))}([0-9]+){re.escape(fold_name(after))}")
    listed = set(map(name_in_finder, os.listdir(folder))) if os.path.isdir(folder) else set()
    numbers = sorted({int(match[1]) for name in listed if (match := pattern.fullmatch(fold_name(name)))})
    paths = {number: folder / f"{before}{number:0{digits}d}{after}" for number in numbers}
    return {number: path for number, path in paths.items() if path.name in listed or os.path.lexists(path)}


def split_pattern(name: str) -> tuple[str, int, str] | None:
    """Split a name at its last `%d` or `%04d`, into (text before, minimum digits, text after)."""
    if not (found := list(_COUNTER.finditer(name))):
        return None
    return name[: found[-1].start()], int(found[-1][1] or 1), name[found[-1].end() :]


def join_pattern(before: str, digits: int, after: str) -> str | None:
    """Return the name that `split_pattern` would split into these parts, or None if there is none."""
    counter = "%d" if digits == 1 else f"%0{digits}d"
    name = f"{before}{counter}{after}"
    return name if split_pattern(name) == (before, digits, after) else None


def output_pattern(output: Path) -> tuple[str, int, str]:
    """Return the pattern that numbers the images of a render to `output`, split as by `split_pattern`."""
    if pattern := split_pattern(output.name):
        return pattern
    ending = "0" * _OUTPUT_DIGITS + output.suffix
    return fitting_name(output.stem, f"_{ending}").removesuffix(ending), _OUTPUT_DIGITS, output.suffix


def is_image_name(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES | _RARER_SUFFIXES


def clip_name(path: Path) -> str:
    """Return the stem that the outputs of this input are named after."""
    if os.path.isdir(path):
        return path.resolve().name
    if not os.path.exists(path) and (pattern := split_pattern(path.stem)):
        return (pattern[0] + pattern[2]).strip("_-. ") or path.resolve().parent.name
    return path.stem
