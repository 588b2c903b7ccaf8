"""Deciding which of the files that a batch has found are clips: videos, numbered images or stills.

A file's kind comes mostly from its name. A run of numbered images may be the frames of one clip or a set of
separate pictures.
"""

from __future__ import annotations

import mimetypes
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise
from pathlib import Path

from qvideo.batch.search import Found, FoundBy, file_key, search
from qvideo.batch.skipped import (
    MATTE,
    OTHER,
    OWN,
    PROXIES,
    STILLS,
    skipped_in_words,
    stills_notice,
    summarise_names,
)
from qvideo.errors import InputError
from qvideo.files import is_only_in_icloud
from qvideo.media.sequences import clip_name, find_sequence, is_image_name, join_pattern
from qvideo.render.names import sheet_path
from qvideo.results.batch_record import RECORD_FILE, REPORTS
from qvideo.results.metrics_file import METRICS_SUFFIX, metrics_path
from qvideo.results.stamps import is_stamped

SizeOf = Callable[[Path], tuple[int, int] | None]

# A file with one of these endings is meant as a clip, so if it is broken the batch must say so.
VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".gif", ".mts", ".m2ts", ".ts", ".mpg", ".mpeg"),
    *(".wmv", ".flv", ".ogv", ".3gp", ".mxf", ".vob", ".dv", ".y4m", ".ivf"),
}
_PROXY_SUFFIXES = {".lrv", ".lrf"}
_OFTEN_ANIMATED = {".webp", ".avif", ".heif"}
_PLAYLIST_SUFFIXES = {".m3u8", ".m3u", ".ffconcat", ".mpd"}
# The parts in which a proxy's name differs from its clip's:
# GL010042 and GX010042, or LRV_…_01_042 and VID_…_00_042.
_GOPRO_LETTER = re.compile(r"(?<=^g)[hlsx](?=\w\w\d{4}$)")
_INSTA360_PARTS = re.compile(r"(lrv|vid)(?=_\d{8}_)|(?<=_\d{6}_)\d\d(?=_)")

_MIN_FRAMES = 3
_MAX_COMPARED = 8  # the sizes of at most this many of a run's images are compared
_LAST_NUMBER = re.compile(r"(?P<before>.*?)(?P<number>[0-9]+)(?P<after>[^0-9]*)", re.DOTALL)
_CAMERA_NAME = re.compile(
    r"(IMG_E?|_MG_|DSC[_FN]?|_DS[CF]|DJI_|PXL_|GOPR|PICT|IMGP|CIMG|SAM_)\d{4,5}|[PG]\d{7}"
)
_CAMERA_SUFFIXES = {".heic", ".heif"}


@dataclass(frozen=True, kw_only=True)
class Input:
    """One clip of a batch."""

    path: Path  # a file, or the pattern of numbered images
    relative: Path  # to the folder or glob that it was found through
    stem: Path  # the start of its outputs' names, relative to the output folder
    frames: dict[int, Path] = field(default_factory=dict)  # a pattern's images, by number
    is_still: bool = False

    @property
    def files(self) -> list[Path]:
        return list(self.frames.values()) or [self.path]


@dataclass
class Inputs:
    """The clips of a batch, the files that it skips, and its notices about them."""

    clips: list[Input] = field(default_factory=list)
    skipped: dict[str, list[Path]] = field(default_factory=dict)  # by the kinds of skipped.py
    notices: list[str] = field(default_factory=list)

    def skip(self, kind: str, items: Iterable[Found]) -> None:
        for item in items:
            self.skipped.setdefault(kind, []).append(item.path)


class FileKind(Enum):
    VIDEO = auto()  # or a name that matches nothing, so that it fails with a cause
    PATTERN = auto()  # a name such as shot_%04d.png
    IMAGE = auto()
    PROXY = auto()
    MATTE = auto()
    SIDECAR = auto()  # a metrics file or a batch's report
    OTHER = auto()


@dataclass(frozen=True)
class ImageRun:
    """Images of one folder whose names differ only in their last number."""

    pattern: Path
    images: dict[int, Found]  # by number, in order

    @property
    def first(self) -> Found:
        return next(iter(self.images.values()))


def find_inputs(
    names: Sequence[str],
    output: Path,
    *,
    with_stills: bool,
    matte: Iterable[Path],
    is_video: Callable[[Path], bool],
    size_of: SizeOf,
) -> Inputs:
    """Find the clips among the named files, folders and globs. Raise InputError if there are none.

    Videos come first, so that they get the plainest output names. `is_video` and `size_of` open a file, so
    they are called only where its name is not enough. `matte` names the files of a matte, which are no clips.
    """
    found: dict[FileKind, list[Found]] = defaultdict(list)
    matte_keys = set(map(file_key, matte))
    for item in search(names, output):
        found[FileKind.MATTE if file_key(item.path) in matte_keys else _classify(item, is_video)].append(item)

    inputs = Inputs([_as_input(item) for item in found[FileKind.VIDEO]])
    inputs.skip(MATTE, found[FileKind.MATTE])
    inputs.skip(OTHER, found[FileKind.OTHER])
    _add_proxies(inputs, found[FileKind.PROXY])
    images = _add_patterns(inputs, found[FileKind.PATTERN], found[FileKind.IMAGE])
    stills = _skip_own_images(inputs, _add_runs(inputs, images, size_of))
    if with_stills:
        inputs.clips += [_as_input(item, is_still=True) for item in stills]
    else:
        _skip_stills(inputs, stills, is_video)
    if not inputs.clips:
        raise _nothing_to_render(names, inputs)
    return inputs


def _classify(item: Found, is_video: Callable[[Path], bool]) -> FileKind:
    """Classify a file. `is_video` is called only if its extension does not settle that."""
    path, suffix = item.path, item.path.suffix.lower()
    if not os.path.exists(path) and not is_only_in_icloud(path):
        return FileKind.PATTERN if find_sequence(path) else FileKind.VIDEO
    if suffix in VIDEO_SUFFIXES or path.is_dir():
        return FileKind.VIDEO
    if suffix in _PROXY_SUFFIXES:
        return FileKind.PROXY
    if is_image_name(path):
        return FileKind.VIDEO if suffix in _OFTEN_ANIMATED and is_video(path) else FileKind.IMAGE
    if path.name.endswith(METRICS_SUFFIX) or (path.name in REPORTS and path.with_name(RECORD_FILE).exists()):
        return FileKind.SIDECAR
    media_type = mimetypes.guess_type(f"x{suffix}")[0] or ""
    if suffix in _PLAYLIST_SUFFIXES or media_type.startswith(("text/", "audio/")):
        return FileKind.OTHER
    return FileKind.VIDEO if is_video(path) else FileKind.OTHER


def _as_input(item: Found, *, is_still: bool = False) -> Input:
    stem = item.relative.parent / clip_name(item.path)
    frames = {} if os.path.exists(item.path) else find_sequence(item.path)
    return Input(path=item.path, relative=item.relative, stem=stem, frames=frames, is_still=is_still)


def _add_proxies(inputs: Inputs, proxies: list[Found]) -> None:
    """Add each proxy that was named without its clip, and skip the others.

    A proxy that is named along with its clip has most likely come from a shell's `*`.
    """
    takes = {_take_key(clip.path) for clip in inputs.clips}
    for proxy in proxies:
        if proxy.is_named and _take_key(proxy.path) not in takes:
            inputs.clips.append(_as_input(proxy))
        else:
            inputs.skip(PROXIES, [proxy])


def _take_key(path: Path) -> tuple[Path, str]:
    """Return a key that a camera's clip and its proxy share."""
    return path.parent, _INSTA360_PARTS.sub("", _GOPRO_LETTER.sub("", path.stem.lower()))


def _add_patterns(inputs: Inputs, patterns: list[Found], images: list[Found]) -> list[Found]:
    """Add each pattern as a clip, whatever its images are. Return the images that belong to no pattern."""
    clips = [_as_input(item) for item in patterns]
    inputs.clips += clips
    taken = {file_key(path) for clip in clips for path in clip.files}
    return [image for image in images if file_key(image.path) not in taken]


def _add_runs(inputs: Inputs, images: list[Found], size_of: SizeOf) -> list[Found]:
    """Add each run of images that looks like a clip. Return the images that are left."""
    sequences: list[ImageRun] = []
    rejected: dict[str, list[Path]] = defaultdict(list)
    for run in _find_runs(images):
        if reason := _why_not_a_clip(run, size_of):
            rejected[reason].append(run.pattern)
        else:
            sequences.append(run)
    inputs.notices += [
        f"{summarise_names(patterns)}: these images count as stills, since {reason}. "
        "To make one clip of them, give such a pattern as an input."
        for reason, patterns in rejected.items()
    ]

    paths = [*(clip.path for clip in inputs.clips), *(run.pattern for run in sequences)]
    clips_below = Counter(folder for path in paths for folder in path.absolute().parents)
    for run in sequences:
        _add_sequence(inputs, run, alone=clips_below[run.pattern.absolute().parent] == 1)
    frames = {image for run in sequences for image in run.images.values()}
    return [image for image in images if image not in frames]


def _find_runs(images: Iterable[Found]) -> list[ImageRun]:
    """Group images into numbered runs.

    These are not runs: just two pictures, single digits as in poster1 to poster9, and copies such as "a (2)".
    """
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
            if name and len(numbers) >= _MIN_FRAMES and max(map(len, numbers)) > 1:
                runs.append(ImageRun(folder / name, {int(number): group[number] for number in numbers}))
    return runs


def _by_padding(numbers: Sequence[str]) -> dict[int, list[str]]:
    """Group numbers by their zero padding: 01 and 001 belong to two patterns, but 99 and 100 to one."""
    paddings = {len(number) for number in numbers if number.startswith("0")} | {min(map(len, numbers))}
    padded: dict[int, list[str]] = defaultdict(list)
    for number in sorted(numbers, key=int):
        padded[max(digits for digits in paddings if digits <= len(number))].append(number)
    return padded


def _why_not_a_clip(run: ImageRun, size_of: SizeOf) -> str | None:
    """Return the reason to treat a run as separate pictures, or None if it is a clip.

    A few missing numbers are no reason: they mean a damaged clip.
    """
    first = run.first.path
    if _CAMERA_NAME.fullmatch(first.stem) or first.suffix.lower() in _CAMERA_SUFFIXES:
        return "they are named like a camera's photos"
    gaps = [after for before, after in pairwise(run.images) if after != before + 1]
    if len(gaps) > (len(run.images) - 1) / 2:
        return "most of their numbers do not follow on"
    paths = [image.path for image in run.images.values()]
    indices = {index * (len(paths) - 1) // (_MAX_COMPARED - 1) for index in range(_MAX_COMPARED)}
    if len({size_of(paths[index]) for index in indices} - {None}) > 1:
        return "they differ in size"
    return None


def _add_sequence(inputs: Inputs, run: ImageRun, *, alone: bool) -> None:
    """Add a run of images as a clip, unless qvideo rendered it and the user did not ask for it.

    `alone` says that its folder holds no other clip. The folder is then the clip, as it is for `rotate`.
    """
    first, folder = run.first, run.first.relative.parent
    is_asked_for = alone and (first.is_named or folder == Path())
    if not is_asked_for and _is_rendered(run.pattern, first.path):
        inputs.skip(OWN, run.images.values())
        return
    if not alone or first.found_by is not FoundBy.WALKED:
        stem = folder / clip_name(run.pattern)
    elif folder.name in ("", ".."):
        stem = Path(clip_name(run.pattern.parent))
    else:
        stem = folder
    frames = find_sequence(run.pattern)
    inputs.clips.append(Input(path=run.pattern, relative=folder / run.pattern.name, stem=stem, frames=frames))
    if len(frames) > len(run.images):
        inputs.notices.append(
            f"{run.pattern}: the clip is all {len(frames):,} of these images, though {len(run.images):,} "
            "were given. For a part of it, use --start and --duration."
        )


def _skip_own_images(inputs: Inputs, images: list[Found]) -> list[Found]:
    """Skip the sources' contact sheets, and rendered pictures that were not named. Return the rest."""
    sources = [*(clip.path for clip in inputs.clips), *(image.path for image in images)]
    sources += {clip.path.parent for clip in inputs.clips if clip.frames}
    sheets = {sheet_path(path) for path in sources}
    stills = []
    for image in images:
        if image.path in sheets or (not image.is_named and _is_rendered(image.path, image.path)):
            inputs.skip(OWN, [image])
        else:
            stills.append(image)
    return stills


def _is_rendered(path: Path, image: Path) -> bool:
    """Return True if qvideo made the still or the numbered images at `path`, of which `image` is one."""
    with suppress(OSError):
        return os.path.isfile(metrics_path(path)) or (os.path.isfile(image) and is_stamped(image))
    return False


def _skip_stills(inputs: Inputs, stills: list[Found], is_video: Callable[[Path], bool]) -> None:
    """Skip stills, since they have no length, but add a named PNG that turns out to be animated.

    A named still does not fail the batch, since a shell's `*` names every picture beside the clips.
    """
    named = []
    for still in stills:
        if still.is_named and still.path.suffix.lower() == ".png" and is_video(still.path):
            inputs.clips.append(_as_input(still))  # it is animated
            continue
        inputs.skip(STILLS, [still])
        if still.is_named:
            named.append(still.path)
    if named:
        inputs.notices.append(stills_notice(named))


def _nothing_to_render(names: Sequence[str], inputs: Inputs) -> InputError:
    if len(inputs.notices) == 1 and list(map(Path, names)) == inputs.skipped.get(STILLS):
        return InputError(inputs.notices[0])  # that notice names the stills and asks for --duration
    advice = skipped_in_words(inputs.skipped) or "Check the path."
    if inputs.skipped.keys() & {PROXIES, OWN}:
        advice += " To render one of them, name it by itself."
    where = summarise_names(names) if names else "no input"
    return InputError(" ".join([f"{where}: no video is there.", advice, *inputs.notices]))
