"""How a batch knows a clip again: by its content, and by the recipe of each of its renders.

Renders of numbered images that earlier releases recorded with an empty recipe.

The jobs of a batch: which output each clip and preset gets, and whether it is still to do.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, count
from pathlib import Path
from typing import Any

from qvideo.batch.inputs import Input
from qvideo.errors import OutputError
from qvideo.files import alike, content_fingerprint, fitting_name
from qvideo.guard import Earlier, Guard
from qvideo.media.sequences import find_sequence
from qvideo.options.declared import Options
from qvideo.render.names import name_ending
from qvideo.render.recipe import recipe
from qvideo.results.batch_record import State
from qvideo.results.metrics_file import metrics_path

_LETTERS = 32


class Marks:
    """Of one clip. Numbered images are read once, however many presets there are. Raises OSError."""

    def __init__(self, clip: Input) -> None:
        self._clip = clip

    @cached_property
    def content(self) -> str:
        """It survives a copy."""
        if not self._clip.frames:
            return content_fingerprint(self._clip.path)
        return _hash({number: content_fingerprint(path) for number, path in self._clip.frames.items()})

    def recipe(self, options: Options) -> str:
        if not self._clip.frames:
            return recipe([self._clip.path], options)
        return _hash([recipe([], options), self.content, self._times])

    @cached_property
    def _times(self) -> list[int]:
        return [path.stat().st_mtime_ns for path in self._clip.files]


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:_LETTERS]


_FILLED_IN = {"codec", "crf", "encoder_preset"}  # a metrics file has what was used, where none was given


def is_up_to_date(output: Path, clip: Input, options: Options) -> bool:
    """Whether its metrics file has these settings, and no input is newer than the render."""
    try:
        stored = json.loads(metrics_path(output).read_bytes())
        then = _flat(Options.read({}).settings()) | _flat(stored["settings"])
        frames = stored["source"]["frames"]
        newest = max(path.stat().st_mtime_ns for path in (*clip.files, *options.files))
        if newest > output.stat().st_mtime_ns:
            return False
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False
    now = _flat(options.settings())
    del now["look.format_version"]  # every value is written out, so the format makes no difference
    asked = [key for key, value in now.items() if key not in _FILLED_IN or value is not None]
    same_length = options.selection.is_cut or frames == len(clip.frames)
    return same_length and all(then.get(key, now[key]) == now[key] for key in asked)


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


@dataclass
class Job:
    """One clip with one preset."""

    source: Path
    preset: str
    output: Path
    status: str = "to do"  # or "finished" (by an earlier run), "rendered" or "failed"
    cause: str | None = None  # of a failure
    notices: tuple[str, ...] = ()


@dataclass
class Task:
    job: Job
    options: Options
    clip: Input
    name: str  # the output in the state file
    key: str  # the source in the state file
    recipe: str
    guard: Guard

    @property
    def label(self) -> str:
        """The source in reports."""
        return self.clip.relative.as_posix()


def plan_tasks(inputs: list[Input], looks: list[Options], state: State, guard: Guard) -> list[Task]:
    namer, tasks = _Namer(state, guard), []
    for item in inputs:
        key, marks = _key(item.path, state.folder), Marks(item)
        for options in looks:
            wanted = ""
            with suppress(OSError):  # the render will say what is wrong with the file
                wanted = marks.recipe(options)
                state.clips[wanted] = marks.content
            name = namer.name_for(item, key, name_ending(options), wanted)
            made = set(state.outputs[name].made) if name in state.outputs else set()
            own_guard = guard.accepting(Earlier(partial(_has_content, made), "this batch did not make it"))
            job = Job(item.path, options.look.name, state.folder / name)
            tasks.append(Task(job, options.for_worker(), item, name, key, wanted, own_guard))
            _settle_status(tasks[-1], state)
    return tasks


def _has_content(marks: set[str], path: Path) -> bool:
    return content_fingerprint(path) in marks


def _settle_status(task: Task, state: State) -> None:
    job, made_with = task.job, state.recipe_of(task.name)
    if made_with == "" and is_up_to_date(job.output, task.clip, task.options):
        state.fill_in(task.name, task.recipe)
        made_with = task.recipe
    if made_with == task.recipe and metrics_path(job.output).is_file():
        job.status = "finished"
        return
    try:
        task.guard.check(job.output)
    except OutputError as error:
        job.status, job.cause = "failed", str(error)
        return
    if made_with is None or not task.recipe:
        return
    if made_with not in state.clips:
        job.notices = ("It replaces an earlier render, whose settings or source file were different.",)
    elif state.clips[made_with] != state.clips.get(task.recipe) and task.clip.frames:
        job.notices = (f"It replaces the render of other images, which were also called {job.source.name}.",)
    elif state.clips[made_with] != state.clips.get(task.recipe):
        job.notices = (
            f"It replaces the render of another clip, which was also called {job.source.name}. "
            "Give each camera card an output folder of its own to keep both.",
        )


class _Namer:
    """A name that an earlier run gave out stays with its clip, whatever is added beside it."""

    def __init__(self, state: State, guard: Guard) -> None:
        self._state, self._guard = state, guard
        self._earlier: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, record in state.outputs.items():
            self._earlier[record.source, record.ending].append(name)
        self._recorded = set(map(alike, state.outputs))
        self._given: set[str] = set()

    def name_for(self, item: Input, key: str, ending: str, wanted: str) -> str:
        """A clip has two earlier names if one was in the way. That of a finished render comes first."""
        earlier = self._earlier[key, ending]
        finished = []
        if len(earlier) > 1:  # asking reads the file
            finished = [name for name in earlier if self._state.recipe_of(name) == wanted]
        fresh = (name for name in _names(item, ending) if self._is_free(name, wanted))
        name = next(name for name in chain(finished, earlier, fresh) if not self._is_input(name))
        self._given.add(alike(name))
        return name

    def _is_input(self, name: str) -> bool:
        return self._guard.is_input(self._state.folder / name)

    def _is_free(self, name: str, wanted: str) -> bool:
        state = self._state
        if alike(name) in self._given:
            return False
        if name in state.outputs:
            source = state.folder / state.outputs[name].source
            moved = not os.path.lexists(source) and not find_sequence(source)
            return moved and state.recipe_of(name) in (wanted, None)
        return alike(name) not in self._recorded


def _key(source: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return source.resolve().as_posix()


def _names(item: Input, ending: str) -> Iterator[str]:
    kind = item.relative.suffix[1:].lower()
    for added in chain(["", f"_{kind}"], (f"_{kind}_{number}" for number in count(2))):
        yield (item.stem.parent / fitting_name(item.stem.name, added + ending)).as_posix()
