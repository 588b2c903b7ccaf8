"""Running a batch to its end, whatever single clips do."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from qvideo import machine
from qvideo.batch.inputs import find_inputs
from qvideo.batch.jobs import Job, Task, plan_tasks
from qvideo.batch.local import run_all, run_locally
from qvideo.batch.state import STATE_FILE, Failure, Record, State
from qvideo.errors import ClusterError, InputError, OptionError, QVideoError, unexpected
from qvideo.files import StrPath, content_mark
from qvideo.media.formats import container_of
from qvideo.media.probe import glance, probe_sound
from qvideo.motion.values import number
from qvideo.render.job import name_ending, render, writing
from qvideo.render.options import Options, read_option
from qvideo.render.segment import Executor
from qvideo.render.workspace import workspace
from qvideo.watch import Progress, Stopped, Watch

REPORTS = ("report.html", "report.csv")


def run_batch(
    inputs: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    presets: Sequence[StrPath] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> list[Job]:
    """Render each clip with each preset into the folder `output`, and write its reports.

    `inputs` are files, folders and globs, and `options` are those of `rotate`. A clip that fails is
    a job with the status "failed", and does not raise. `overwrite` lets the batch replace files
    that it did not make.
    """
    folder, looks = Path(output), _looks(presets, options)
    if jobs is not None:
        read_option("jobs", number(1, 1024), jobs)
    names = [os.fspath(name) for name in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    found = find_inputs(names, folder)
    if not found:
        raise InputError(f"{', '.join(names)}: no video is there. Check the path.")
    if dry_run:
        return [task.job for task in plan_tasks(found, looks, State(folder), overwrite)]

    with writing(folder), workspace(folder / STATE_FILE), ExitStack() as stack:
        state = State(folder)
        tasks = plan_tasks(found, looks, state, overwrite)
        _check_reports(folder, overwrite)
        waiting = [task for task in tasks if task.job.status == "to do"]
        sizes = {path: glance(path) for path in dict.fromkeys(task.job.source for task in waiting)}
        execute: Executor
        if scheduler:
            from qvideo.batch.cluster import connect

            execute = cluster = stack.enter_context(connect(scheduler))
            at_once = jobs or cluster.slots() + 1  # one more is planned or muxed meanwhile
        else:
            pixels = max((pixels for pixels, _ in sizes.values()), default=1)
            at_once = max(1, min(jobs or machine.clips_at_once(pixels), len(waiting)))
            execute = partial(run_locally, sharing=at_once)
        tally = _Tally({task.name: sizes[task.job.source][1] for task in waiting}, progress)
        run_all(partial(_run, execute, state, tally, overwrite), waiting, at_once, Watch(), grace=1.2)
        state.set_failures([_failure(task) for task in tasks if task.job.cause])

        from qvideo.report.write import collect, write

        results = collect(folder)
        for name in REPORTS:
            write(results, folder / name, overwrite=overwrite)
    return [task.job for task in tasks]


def _looks(presets: Sequence[StrPath], options: dict[str, Any]) -> list[Options]:
    """Every preset is read first, so that a slip in the last one does not wait until morning."""
    looks: dict[str, Options] = {}
    names: Any = [presets] if isinstance(presets, str | os.PathLike) else presets or [options.get("preset")]
    for preset in names:
        look = Options(**options | {"preset": preset})
        ending = name_ending(look)
        container_of(Path(ending), look.codec, look.crf)
        if looks.setdefault(ending.casefold(), look).look.as_table() != look.look.as_table():
            raise OptionError(
                f"{preset}: another preset of this batch is called '{look.look.name}' too. Rename one."
            )
        if look.audio:
            probe_sound(look.audio)
    return list(looks.values())


def _check_reports(folder: Path, overwrite: bool) -> None:
    from qvideo.report.write import check_replaceable

    for name in REPORTS:
        check_replaceable(folder / name, overwrite=overwrite)


def _failure(task: Task) -> Failure:
    """Without this machine's paths: reports are passed on."""
    job, cause = task.job, task.job.cause or ""
    for path, name in (
        (job.source.absolute(), task.label),
        (job.source, task.label),
        (job.output, task.name),
    ):
        cause = f"{name}: {cause.removeprefix(f'{path}: ')}" if cause.startswith(f"{path}: ") else cause
    return Failure(task.label, job.preset, cause)


class _Tally:
    """One count of frames over all jobs. A header's guess stands for a job until its scan knows better."""

    def __init__(self, guesses: dict[str, int], progress: Progress | None) -> None:
        self._counts = {name: (0, guess) for name, guess in guesses.items()}
        self._done, self._total = 0, sum(guesses.values())
        self._progress, self._lock = progress, threading.Lock()

    def update(self, name: str, done: int, total: int) -> None:
        with self._lock:
            before, self._counts[name] = self._counts[name], (done, total)
            self._done, self._total = self._done + done - before[0], self._total + total - before[1]
            if self._progress:
                self._progress(self._done, self._total)

    def drop(self, name: str) -> None:
        self.update(name, self._counts[name][0], self._counts[name][0])


def _run(execute: Executor, state: State, tally: _Tally, overwrite: bool, task: Task, watch: Watch) -> None:
    job = task.job

    def claim(made: Path) -> None:
        state.claim(task.name, Record(task.key, name_ending(task.options), {content_mark(made): task.recipe}))

    try:
        result = render(
            job.source,
            job.output,
            task.options,
            execute,
            Watch(partial(tally.update, task.name), watch),
            overwrite=overwrite or state.recipe_of(task.name) is not None,
            label=task.label,
            before_publishing=claim,
        )
        job.status, job.notices = "rendered", tuple(result.notices)
    except (Stopped, ClusterError):
        raise
    except Exception as error:  # even a fault of ours in one clip must not cost the night
        job.status = "failed"
        job.cause = str(error) if isinstance(error, QVideoError) else f"{job.source}: {unexpected(error)}"
        tally.drop(task.name)
