"""What kind of file a batch has found, mostly by its name.

Runs of numbered images, and whether a run is the frames of a clip or a set of pictures.

Which of the files that a batch has found it renders, and as what: videos, numbered images or stills.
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
from qvideo.batch.skipped import OTHER, OWN, PROXIES, STILLS, skipped_in_words, some_of, stills_need_a_length
from qvideo.errors import InputError
from qvideo.files import is_only_in_icloud
from qvideo.media.sequences import clip_name, find_sequence, is_image_name, join_pattern
from qvideo.render.names import sheet_path
from qvideo.results.batch_record import REPORTS, STATE_FILE
from qvideo.results.metrics_file import METRICS_SUFFIX, metrics_path
from qvideo.results.stamps import is_stamped

# A file with one of these endings is meant as a clip, so if it is broken the batch must say so.
_VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".gif", ".mts", ".m2ts", ".ts", ".mpg", ".mpeg"),
    *(".wmv", ".flv", ".ogv", ".3gp", ".mxf", ".vob", ".dv", ".y4m", ".ivf"),
}
_PROXY_SUFFIXES = {".lrv", ".lrf"}
_OFTEN_ANIMATED = {".webp", ".avif", ".heif"}
_PLAYLIST_SUFFIXES = {".m3u8", ".m3u", ".ffconcat", ".mpd"}
# Where a proxy's name differs from its clip's: GL010042 and GX010042, or LRV_…_01_042 and VID_…_00_042.
_GOPRO_LETTER = re.compile(r"(?<=^g)[hlsx](?=\w\w\d{4}$)")
_INSTA360_PARTS = re.compile(r"(lrv|vid)(?=_\d{8}_)|(?<=_\d{6}_)\d\d(?=_)")


class Kind(Enum):
    VIDEO = auto()  # or a name that matches nothing, which is to fail with its cause
    PATTERN = auto()  # of numbered images
    IMAGE = auto()
    PROXY = auto()
    PAPERWORK = auto()  # what qvideo leaves beside a render
    OTHER = auto()


def kind_of(item: Found, is_video: Callable[[Path], bool]) -> Kind:
    """`is_video` is asked about the files whose endings do not tell."""
    path, suffix = item.path, item.path.suffix.lower()
    if not os.path.exists(path) and not is_only_in_icloud(path):
        return Kind.PATTERN if find_sequence(path) else Kind.VIDEO
    if suffix in _VIDEO_SUFFIXES or path.is_dir():
        return Kind.VIDEO
    if suffix in _PROXY_SUFFIXES:
        return Kind.PROXY
    if is_image_name(path):
        return Kind.VIDEO if suffix in _OFTEN_ANIMATED and is_video(path) else Kind.IMAGE
    if path.name.endswith(METRICS_SUFFIX) or (path.name in REPORTS and path.with_name(STATE_FILE).exists()):
        return Kind.PAPERWORK
    media_type = mimetypes.guess_type(f"x{suffix}")[0] or ""
    if suffix in _PLAYLIST_SUFFIXES or media_type.startswith(("text/", "audio/")):
        return Kind.OTHER
    return Kind.VIDEO if is_video(path) else Kind.OTHER


def take_of(path: Path) -> tuple[Path, str]:
    """Equal for a camera's clip and its proxy."""
    return path.parent, _INSTA360_PARTS.sub("", _GOPRO_LETTER.sub("", path.stem.lower()))


def is_rendered(path: Path, image: Path) -> bool:
    """Whether qvideo made the still or the numbered images at `path`, of which `image` is one."""
    with suppress(OSError):
        return os.path.isfile(metrics_path(path)) or (os.path.isfile(image) and is_stamped(image))
    return False


SizeOf = Callable[[Path], tuple[int, int] | None]

_FEWEST_FRAMES = 3
_MOST_COMPARED = 8  # of a run's images, in size
_LAST_NUMBER = re.compile(r"(?P<before>.*?)(?P<number>[0-9]+)(?P<after>[^0-9]*)", re.DOTALL)
_CAMERA_NAME = re.compile(
    r"(IMG_E?|_MG_|DSC[_FN]?|_DS[CF]|DJI_|PXL_|GOPR|PICT|IMGP|CIMG|SAM_)\d{4,5}|[PG]\d{7}"
)
_CAMERA_SUFFIXES = {".heic", ".heif"}


@dataclass(frozen=True)
class ImageRun:
    """Images of one folder whose names differ only in their last number."""

    pattern: Path
    images: dict[int, Found]  # in order

    @property
    def first(self) -> Found:
        return next(iter(self.images.values()))


def runs_among(images: Iterable[Found]) -> list[ImageRun]:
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
                runs.append(ImageRun(folder / name, {int(number): group[number] for number in numbers}))
    return runs


def _by_padding(numbers: Sequence[str]) -> dict[int, list[str]]:
    """01 and 001 belong to two patterns; 99 and 100 to one."""
    paddings = {len(number) for number in numbers if number.startswith("0")} | {min(map(len, numbers))}
    padded: dict[int, list[str]] = defaultdict(list)
    for number in sorted(numbers, key=int):
        padded[max(digits for digits in paddings if digits <= len(number))].append(number)
    return padded


def why_no_clip(run: ImageRun, size_of: SizeOf) -> str | None:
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


@dataclass(frozen=True, kw_only=True)
class Input:
    path: Path  # a file, or the pattern of numbered images
    relative: Path  # below the folder or glob that it was found by
    stem: Path  # how the names of its outputs begin, below the output folder
    frames: dict[int, Path] = field(default_factory=dict)  # of a pattern
    is_still: bool = False

    @property
    def files(self) -> list[Path]:
        return list(self.frames.values()) or [self.path]


@dataclass
class Inputs:
    clips: list[Input] = field(default_factory=list)
    skipped: dict[str, list[Path]] = field(default_factory=dict)  # by the kinds of skipped.py
    notices: list[str] = field(default_factory=list)

    def skip(self, kind: str, items: Iterable[Found]) -> None:
        for item in items:
            self.skipped.setdefault(kind, []).append(item.path)


def find_inputs(
    names: Sequence[str],
    output: Path,
    *,
    with_stills: bool,
    is_video: Callable[[Path], bool],
    size_of: SizeOf,
) -> Inputs:
    """Videos come first, so that they keep the plainest names. Raises InputError if there is no clip.

    `is_video` and `size_of` open a file, and are asked only what its name does not tell.
    """
    found: dict[Kind, list[Found]] = defaultdict(list)
    for item in search(names, output):
        found[kind_of(item, is_video)].append(item)

    inputs = Inputs([_input(item) for item in found[Kind.VIDEO]])
    inputs.skip(OTHER, found[Kind.OTHER])
    _add_proxies(inputs, found[Kind.PROXY])
    images = _add_patterns(inputs, found[Kind.PATTERN], found[Kind.IMAGE])
    stills = _without_own(inputs, _add_runs(inputs, images, size_of))
    if with_stills:
        inputs.clips += [_input(item, is_still=True) for item in stills]
    else:
        _skip_stills(inputs, stills, is_video)
    if not inputs.clips:
        raise _nothing_to_render(names, inputs)
    return inputs


def _input(item: Found, *, is_still: bool = False) -> Input:
    stem = item.relative.parent / clip_name(item.path)
    frames = {} if os.path.exists(item.path) else find_sequence(item.path)
    return Input(path=item.path, relative=item.relative, stem=stem, frames=frames, is_still=is_still)


def _add_proxies(inputs: Inputs, proxies: list[Found]) -> None:
    """One that is named beside its clip has most likely come with a shell's `*`."""
    takes = {take_of(clip.path) for clip in inputs.clips}
    for proxy in proxies:
        if proxy.is_named and take_of(proxy.path) not in takes:
            inputs.clips.append(_input(proxy))
        else:
            inputs.skip(PROXIES, [proxy])


def _add_patterns(inputs: Inputs, patterns: list[Found], images: list[Found]) -> list[Found]:
    """A pattern is a clip, whatever its images are. Returns the images that belong to none."""
    clips = [_input(item) for item in patterns]
    inputs.clips += clips
    taken = {file_key(path) for clip in clips for path in clip.files}
    return [image for image in images if file_key(image.path) not in taken]


def _add_runs(inputs: Inputs, images: list[Found], size_of: SizeOf) -> list[Found]:
    """Returns the images that are no frames."""
    films: list[ImageRun] = []
    doubted: dict[str, list[Path]] = defaultdict(list)
    for run in runs_among(images):
        if reason := why_no_clip(run, size_of):
            doubted[reason].append(run.pattern)
        else:
            films.append(run)
    inputs.notices += [
        f"{some_of(patterns)}: these images count as stills, since {reason}. "
        "To make one clip of them, give such a pattern as an input."
        for reason, patterns in doubted.items()
    ]

    paths = [*(clip.path for clip in inputs.clips), *(run.pattern for run in films)]
    clips_below = Counter(folder for path in paths for folder in path.absolute().parents)
    for run in films:
        _add_film(inputs, run, alone=clips_below[run.pattern.absolute().parent] == 1)
    frames = {image for run in films for image in run.images.values()}
    return [image for image in images if image not in frames]


def _add_film(inputs: Inputs, run: ImageRun, *, alone: bool) -> None:
    """A folder with these frames `alone` is itself the clip, as it is to `rotate`."""
    first, folder = run.first, run.first.relative.parent
    is_asked_for = alone and (first.is_named or folder == Path())
    if not is_asked_for and is_rendered(run.pattern, first.path):
        inputs.skip(OWN, run.images.values())
        return
    if not alone or first.way is not FoundBy.WALKED:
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


def _without_own(inputs: Inputs, images: list[Found]) -> list[Found]:
    """Less the contact sheets of this batch's sources, and the rendered pictures that were only found."""
    sources = [*(clip.path for clip in inputs.clips), *(image.path for image in images)]
    sources += {clip.path.parent for clip in inputs.clips if clip.frames}
    sheets = {sheet_path(path) for path in sources}
    stills = []
    for image in images:
        if image.path in sheets or (not image.is_named and is_rendered(image.path, image.path)):
            inputs.skip(OWN, [image])
        else:
            stills.append(image)
    return stills


def _skip_stills(inputs: Inputs, stills: list[Found], is_video: Callable[[Path], bool]) -> None:
    """A named still does not fail the batch, since a shell's `*` names every picture beside the clips."""
    named = []
    for still in stills:
        if still.is_named and still.path.suffix.lower() == ".png" and is_video(still.path):
            inputs.clips.append(_input(still))  # it is animated
            continue
        inputs.skip(STILLS, [still])
        if still.is_named:
            named.append(still.path)
    if named:
        inputs.notices.append(stills_need_a_length(named))


def _nothing_to_render(names: Sequence[str], inputs: Inputs) -> InputError:
    if len(inputs.notices) == 1 and list(map(Path, names)) == inputs.skipped.get(STILLS):
        return InputError(inputs.notices[0])  # it names them, and says what they need
    advice = skipped_in_words(inputs.skipped) or "Check the path."
    if inputs.skipped.keys() & {PROXIES, OWN}:
        advice += " To render one of them, name it by itself."
    where = some_of(names) if names else "no input"
    return InputError(" ".join([f"{where}: no video is there.", advice, *inputs.notices]))
