"""Runs of numbered images, and whether a run is the frames of a clip or a set of pictures."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from qvideo.batch.search import Found
from qvideo.media.sequences import join_pattern

SizeOf = Callable[[Path], tuple[int, int] | None]

_FEWEST_FRAMES = 3
_MOST_COMPARED = 8  # of a run's images, in size
_LAST_NUMBER = re.compile(r"(?P<before>.*?)(?P<number>[0-9]+)(?P<after>[^0-9]*)", re.DOTALL)
_CAMERA_NAME = re.compile(
    r"(IMG_E?|_MG_|DSC[_FN]?|_DS[CF]|DJI_|PXL_|GOPR|PICT|IMGP|CIMG|SAM_)\d{4,5}|[PG]\d{7}"
)
_CAMERA_SUFFIXES = {".heic", ".heif"}


@dataclass(frozen=True)
class Run:
    """Images of one folder whose names differ only in their last number."""

    pattern: Path
    images: dict[int, Found]  # in order

    @property
    def first(self) -> Found:
        return next(iter(self.images.values()))


def runs_among(images: Iterable[Found]) -> list[Run]:
    """Two pictures are no run, and nor are poster1 to poster9, or the copies "a (2)" and on."""
    groups: dict[tuple[Path, str, str], dict[str, Found]] = defaultdict(dict)
    for image in images:
        match = _LAST_NUMBER.fullmatch(image.path.stem)
        if match and not match["after"].startswith(")"):
            key = image.path.parent, match["before"], match["after"] + image.path.suffix
            groups[key][match["number"]] = image
    runs = []
    for (folder, before, after), group in groups.items():
        for digits, numbers in _by_padding(list(group)).items():
            name = join_pattern(before, digits, after)
            if name and len(numbers) >= _FEWEST_FRAMES and max(map(len, numbers)) > 1:
                runs.append(Run(folder / name, {int(number): group[number] for number in numbers}))
    return runs


def _by_padding(numbers: Sequence[str]) -> dict[int, list[str]]:
    """01 and 001 belong to two patterns; 99 and 100 to one."""
    paddings = {len(number) for number in numbers if number.startswith("0")} | {min(map(len, numbers))}
    padded: dict[int, list[str]] = defaultdict(list)
    for number in sorted(numbers, key=int):
        padded[max(digits for digits in paddings if digits <= len(number))].append(number)
    return padded


def why_no_clip(run: Run, size_of: SizeOf) -> str | None:
    """What shows that these are pictures of their own. A few missing numbers do not: those are damage."""
    first = run.first.path
    if _CAMERA_NAME.fullmatch(first.stem) or first.suffix.lower() in _CAMERA_SUFFIXES:
        return "they are named like a camera's photos"
    gaps = [after for before, after in pairwise(run.images) if after != before + 1]
    if len(gaps) > (len(run.images) - 1) / 2:
        return "most of their numbers do not follow on"
    paths = [image.path for image in run.images.values()]
    places = {place * (len(paths) - 1) // (_MOST_COMPARED - 1) for place in range(_MOST_COMPARED)}
    if len({size_of(paths[place]) for place in places} - {None}) > 1:
        return "they differ in size"
    return None
