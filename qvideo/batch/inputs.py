"""Which of the files that a batch has found it renders, and as what: videos, numbered images or stills."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qvideo.batch.kinds import Kind, is_rendered, kind_of, take_of
from qvideo.batch.runs import Run, SizeOf, runs_among, why_no_clip
from qvideo.batch.search import Found, Way, file_key, search
from qvideo.batch.skipped import OTHER, OWN, PROXIES, STILLS, skipped_in_words, some_of, stills_need_a_length
from qvideo.errors import InputError
from qvideo.media.sequences import clip_name, find_sequence
from qvideo.render.names import sheet_path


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
    films: list[Run] = []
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


def _add_film(inputs: Inputs, run: Run, *, alone: bool) -> None:
    """A folder with these frames `alone` is itself the clip, as it is to `rotate`."""
    first, folder = run.first, run.first.relative.parent
    is_asked_for = alone and (first.is_named or folder == Path())
    if not is_asked_for and is_rendered(run.pattern, first.path):
        inputs.skip(OWN, run.images.values())
        return
    if not alone or first.way is not Way.WALKED:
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
