"""The jobs of a batch: which output each clip and preset gets, and whether it is still to do."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path

from qvideo.batch.inputs import Input
from qvideo.batch.state import State
from qvideo.files import identity
from qvideo.render.destination import metrics_path
from qvideo.render.job import name_ending
from qvideo.render.options import Options
from qvideo.render.recipe import recipe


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
    label: str  # the source in reports
    name: str  # the output in the state file
    key: str  # the source in the state file
    recipe: str = ""


def plan_tasks(inputs: list[Input], looks: list[Options], state: State, overwrite: bool) -> list[Task]:
    """A name that an earlier run gave out stays with its clip, whatever is added beside it."""
    folder, tasks = state.folder, list[Task]()
    given = {(record.source, record.ending): name for name, record in state.outputs.items()}
    taken = set(map(_alike, state.outputs))
    sources = {identity(item.path) for item in inputs} - {None}

    def free_name(item: Input, ending: str, wanted: str) -> str:
        def free(name: str) -> bool:
            if name in state.outputs and name not in {task.name for task in tasks}:
                moved = not os.path.lexists(folder / state.outputs[name].source)
                return moved and state.recipe_of(name) in (wanted, None)
            return _alike(name) not in taken and identity(folder / name) not in sources

        return next(filter(free, _names(item, ending)))

    for item, options in product(inputs, looks):
        key, ending = _key(item.path, folder), name_ending(options)
        try:
            wanted = recipe([item.path], options)
        except OSError:
            wanted = ""  # the render will say what is wrong with the file
        name = given.get((key, ending)) or free_name(item, ending, wanted)
        taken.add(_alike(name))
        job, made_with = Job(item.path, options.look.name, folder / name), state.recipe_of(name)
        if made_with is None and os.path.lexists(job.output) and not overwrite:
            job.status = "failed"
            job.cause = (
                f"{job.output}: already exists, and this batch did not make it. Move it, or add --overwrite."
            )
        elif made_with == wanted and metrics_path(job.output).is_file():
            job.status = "finished"
        tasks.append(Task(job, options, item.relative.as_posix(), name, key, wanted))
    return tasks


def _key(source: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return source.resolve().as_posix()


def _alike(name: str) -> str:
    """Names that macOS and Windows would take for one."""
    return unicodedata.normalize("NFC", name).casefold()


def _names(item: Input, ending: str) -> Iterator[str]:
    stem, kind = (item.relative.parent / item.relative.stem).as_posix(), item.relative.suffix[1:].lower()
    yield f"{stem}{ending}"
    yield f"{stem}_{kind}{ending}"
    yield from (f"{stem}_{kind}_{number}{ending}" for number in count(2))
