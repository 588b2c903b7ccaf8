"""The jobs of a batch: which output each clip and preset gets, and whether it still has to be rendered.

A batch recognises a clip by a fingerprint of its content, and a finished render by its recipe.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain, count
from pathlib import Path

from qvideo.batch.earlier import is_same_render
from qvideo.batch.inputs import Input
from qvideo.errors import OutputError
from qvideo.files import change_fingerprint, content_fingerprint, fitting_name, fold_name
from qvideo.guard import EarlierOutput, Guard
from qvideo.media.sequences import find_sequence
from qvideo.options.declared import Options
from qvideo.render.names import name_ending
from qvideo.render.recipe import recipe
from qvideo.results.batch_record import BatchRecord
from qvideo.results.metrics_file import metrics_path

_HASH_DIGITS = 32


@dataclass
class Job:
    """One clip with one preset."""

    source: Path
    preset: str
    output: Path
    status: str = "to do"  # or "finished" (by an earlier run), "rendered" or "failed"
    cause: str | None = None  # why it failed
    notices: tuple[str, ...] = ()


@dataclass
class Task:
    """A job, with everything that a worker needs to render it."""

    job: Job
    options: Options
    clip: Input
    name: str  # the output's name in the batch record
    key: str  # the source's path in the batch record
    recipe: str
    guard: Guard

    @property
    def label(self) -> str:
        """The source's name in reports."""
        return self.clip.relative.as_posix()


def plan_tasks(inputs: list[Input], looks: list[Options], record: BatchRecord, guard: Guard) -> list[Task]:
    """Make a task for each clip with each preset, and set its job's status."""
    namer, tasks = _Namer(record, guard), []
    looks = [options.for_worker() for options in looks]
    read_once = cache(change_fingerprint)
    for item in inputs:
        key, fingerprints = _source_key(item.path, record.folder), _ClipFingerprints(item, read_once)
        for options in looks:
            wanted_recipe = ""
            with suppress(OSError):  # the render will say what is wrong with the file
                wanted_recipe = fingerprints.recipe(options)
                record.clips[wanted_recipe] = fingerprints.content
            name = namer.name_for(item, key, name_ending(options), wanted_recipe)
            made = set(record.outputs[name].made) if name in record.outputs else set()
            own_guard = guard.accepting(
                EarlierOutput(partial(_has_content, made), "this batch did not make it")
            )
            job = Job(item.path, options.name, record.folder / name)
            tasks.append(Task(job, options, item, name, key, wanted_recipe, own_guard))
            _set_status(tasks[-1], record, fingerprints)
    return tasks


def _has_content(fingerprints: set[str], path: Path) -> bool:
    return content_fingerprint(path) in fingerprints


def _set_status(task: Task, record: BatchRecord, fingerprints: _ClipFingerprints) -> None:
    """Mark a job as finished or failed if it is, or add a notice if it will replace a different render."""
    job, earlier_recipe = task.job, record.recipe_of(task.name)
    if (
        earlier_recipe is not None
        and earlier_recipe != task.recipe
        and is_same_render(earlier_recipe, job.output, task.clip, task.options, fingerprints.recipe)
    ):
        record.set_recipe(task.name, task.recipe)
        earlier_recipe = task.recipe
    if earlier_recipe == task.recipe and metrics_path(job.output).is_file():
        job.status = "finished"
        return
    try:
        task.guard.check(job.output)
    except OutputError as error:
        job.status, job.cause = "failed", str(error)
        return
    if earlier_recipe is None or not task.recipe:
        return
    if earlier_recipe not in record.clips:
        job.notices = ("It replaces an earlier render, whose settings or source file were different.",)
    elif record.clips[earlier_recipe] != record.clips.get(task.recipe) and task.clip.frames:
        job.notices = (f"It replaces the render of other images, which were also called {job.source.name}.",)
    elif record.clips[earlier_recipe] != record.clips.get(task.recipe):
        job.notices = (
            f"It replaces the render of another clip, which was also called {job.source.name}. "
            "Give each camera card an output folder of its own to keep both.",
        )


class _ClipFingerprints:
    """The content fingerprint and the recipes of one clip. Computing either may raise OSError.

    Numbered images are read once, however many presets there are.
    """

    def __init__(self, clip: Input, fingerprint: Callable[[Path], str]) -> None:
        self._clip, self._fingerprint = clip, fingerprint

    @cached_property
    def content(self) -> str:
        """A fingerprint of the clip's content, which a copy shares."""
        if not self._clip.frames:
            return content_fingerprint(self._clip.path)
        return _hash({number: content_fingerprint(path) for number, path in self._clip.frames.items()})

    def recipe(self, options: Options) -> str:
        if not self._clip.frames:
            return recipe([self._clip.path], options, self._fingerprint)
        return _hash([recipe([], options, self._fingerprint), self.content, self._modification_times])

    @cached_property
    def _modification_times(self) -> list[int]:
        return [path.stat().st_mtime_ns for path in self._clip.files]


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:_HASH_DIGITS]


class _Namer:
    """A chooser of output names. A clip keeps its name from an earlier run, whatever is added later."""

    def __init__(self, record: BatchRecord, guard: Guard) -> None:
        self._record, self._guard = record, guard
        self._earlier: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, entry in record.outputs.items():
            self._earlier[entry.source, entry.ending].append(name)
        self._recorded = set(map(fold_name, record.outputs))
        self._given: set[str] = set()

    def name_for(self, item: Input, key: str, ending: str, wanted_recipe: str) -> str:
        """Return the name of one output, relative to the output folder.

        A clip has two earlier names if the first was once blocked. That of a finished render is preferred.
        """
        earlier = self._earlier[key, ending]
        finished = []
        if len(earlier) > 1:  # `recipe_of` reads the file, so it is called only if there is a choice
            finished = [name for name in earlier if self._record.recipe_of(name) == wanted_recipe]
        fresh = (name for name in _candidate_names(item, ending) if self._is_free(name, wanted_recipe))
        name = next(name for name in chain(finished, earlier, fresh) if not self._is_input(name))
        self._given.add(fold_name(name))
        return name

    def _is_input(self, name: str) -> bool:
        return self._guard.is_input(self._record.folder / name)

    def _is_free(self, name: str, wanted_recipe: str) -> bool:
        """Return True if no other clip has this name. A name passes on from a source that has moved away."""
        record = self._record
        if fold_name(name) in self._given:
            return False
        if name in record.outputs:
            source = record.folder / record.outputs[name].source
            moved = not os.path.lexists(source) and not find_sequence(source)
            return moved and record.recipe_of(name) in (wanted_recipe, None)
        return fold_name(name) not in self._recorded


def _source_key(source: Path, folder: Path) -> str:
    """Return the source's path as the batch record stores it."""
    try:
        return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return source.resolve().as_posix()


def _candidate_names(item: Input, ending: str) -> Iterator[str]:
    """Yield the names to try in turn: `a_sine.mp4`, `a_mov_sine.mp4`, `a_mov_2_sine.mp4` and so on."""
    kind = item.relative.suffix[1:].lower()
    for added in chain(["", f"_{kind}"], (f"_{kind}_{number}" for number in count(2))):
        yield (item.stem.parent / fitting_name(item.stem.name, added + ending)).as_posix()
