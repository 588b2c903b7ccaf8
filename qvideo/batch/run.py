"""`run_batch`, which plans a batch, renders its jobs whatever single clips do, and writes its reports."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from qvideo import machine
from qvideo.batch import worker_calls
from qvideo.batch.estimates import estimate_sizes, is_video, stored_size
from qvideo.batch.inputs import Inputs, find_inputs
from qvideo.batch.jobs import Job, Task, plan_tasks
from qvideo.batch.listener import BatchListener
from qvideo.batch.pool import STOP_SECONDS, Pool, WorkerDied
from qvideo.errors import (
    ClusterError,
    InputError,
    OptionError,
    OutputError,
    QVideoError,
    explains_lack_of_memory,
    unexpected,
)
from qvideo.files import StrPath, content_fingerprint
from qvideo.guard import Guard
from qvideo.look.beats_file import read_beats, read_shots
from qvideo.look.cues import UNNAMED
from qvideo.look.path_file import read_path
from qvideo.look.presets import Preset, expand_all, named_presets, table_of
from qvideo.look.values import Number
from qvideo.media.program import find_ffmpeg
from qvideo.media.read.sound import scan_song
from qvideo.media.write.containers import container_of
from qvideo.media.write.ffmpeg import writing
from qvideo.monitor import Monitor, Progress, Stopped
from qvideo.options.declared import Options, takes_options
from qvideo.options.keywords import Keywords
from qvideo.options.readers import read_option
from qvideo.paths import as_path, one_or_many
from qvideo.render.names import name_ending
from qvideo.render.segment import Executor
from qvideo.render.workspace import remove_abandoned, workspace
from qvideo.results.batch_record import RECORD_FILE, REPORTS, BatchRecord, Failure, OutputEntry
from qvideo.results.metrics_file import metrics_path
from qvideo.threads import run_all

_MAX_JOBS = 1024
_NO_WORKERS_NOTICE = (
    "No worker process could be started, so clips were rendered in this one, where a crash ends all."
)


class Jobs(list[Job]):
    """The jobs of a batch, with the notices, skipped files and reports of the batch as a whole."""

    def __init__(self, jobs: Iterable[Job] = (), inputs: Inputs | None = None) -> None:
        super().__init__(jobs)
        self.notices: list[str] = list(inputs.notices) if inputs else []
        self.skipped: dict[str, list[Path]] = inputs.skipped if inputs else {}
        self.reports: list[Path] = []


class ReportError(OutputError):
    """The error of a batch whose jobs are done, but whose reports could not be written."""

    jobs: Jobs


@takes_options
@explains_lack_of_memory
def run_batch(
    inputs: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    presets: Preset | Sequence[Preset] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    preset: Preset | None = None,
    **options: Unpack[Keywords],
) -> Jobs:
    """Render each clip with each preset into the folder `output`, and write its reports.

    `inputs` are files, folders, globs and patterns of numbered images, and `options` are those of `rotate`.
    Stills are rendered if those give them a length. A clip that fails is a job with the status "failed",
    and does not raise, even if it crashes the process that renders it.
    `overwrite` lets the batch replace files that it did not make, but never an input.
    `preset` is used if there are no `presets`.
    """
    folder, looks = as_path(output), _looks(named_presets(presets) or named_presets(preset), options)
    if jobs is not None:
        read_option("jobs", Number(1, _MAX_JOBS), jobs)
    names = [os.fspath(name) for name in one_or_many(inputs)]
    listener = progress if isinstance(progress, BatchListener) else BatchListener(progress)
    return render_batch(
        names, folder, looks, listener, Monitor(), jobs, scheduler, overwrite=overwrite, dry_run=dry_run
    )


def render_batch(
    names: list[str],
    folder: Path,
    looks: list[Options],
    listener: BatchListener,
    monitor: Monitor,
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    overwrite: bool = False,
    dry_run: bool = False,
) -> Jobs:
    """Do the work of `run_batch`, for options that have been read. `monitor` can stop it."""
    with closing(Pool()) as pool:
        matte = _checked_matte(pool, looks[0])  # all the looks have the same
        found = find_inputs(
            names,
            folder,
            with_stills=all(look.selection.has_length for look in looks),
            matte=matte,
            is_video=partial(is_video, pool),
            size_of=partial(stored_size, pool),
        )
        read = [path for clip in found.clips for path in clip.files]
        read += [path for look in looks for path in look.inputs]
        guard = Guard(overwrite=overwrite).protecting(read)
        if dry_run:
            tasks = plan_tasks(found.clips, looks, BatchRecord(folder), guard)
            _announce_failures(tasks, listener)
            return Jobs((task.job for task in tasks), found)

        with writing(folder), workspace(folder / RECORD_FILE):
            record = BatchRecord(folder)
            tasks = plan_tasks(found.clips, looks, record, guard)
            _check_reports(folder, guard)
            _announce_failures(tasks, listener)
            if waiting := [task for task in tasks if task.job.status == "to do"]:
                _render_all(waiting, pool, record, jobs, scheduler, listener, monitor)
            done = _finish(tasks, found, record, guard)
        if waiting and not pool.isolated:
            done.notices.append(_NO_WORKERS_NOTICE)
        return done


def _looks(presets: list[Preset], options: Keywords) -> list[Options]:
    """Read and check the options for every preset, so that a mistake in the last one shows at once."""

    def tables(look: Options) -> list[dict[str, Any]]:
        return [cue.look.as_table() for cue in look.cue_list]

    looks: dict[str, Options] = {}
    named: Sequence[Preset | None] = expand_all(presets)
    for preset in named or [None]:
        look = Options.read({**options, "preset": preset})
        ending = name_ending(look)
        container_of(Path(ending), look.codec, look.crf)
        if tables(looks.setdefault(ending.casefold(), look)) != tables(look):
            raise OptionError(
                f"{table_of(preset, UNNAMED)[1]}: another preset of this batch is called '{look.name}' too. "
                "Rename one."
            )
    if look.audio:  # all the looks have the same
        scan_song(look.audio, Monitor(), salvage=look.salvage)
    if look.beats:
        read_beats(look.beats)
    if look.shots:
        read_shots(look.shots)
    if isinstance(look.follow, Path):
        read_path(look.follow)
    return list(looks.values())


def _checked_matte(pool: Pool, options: Options) -> list[Path]:
    """Return the name and the files of any matte. Raise here, and not for each clip, if it cannot be read."""
    if not options.matte:
        return []
    try:
        pool.call(worker_calls.check_matte, options.matte, options.selection, monitor=Monitor())
    except WorkerDied as error:
        raise InputError(f"{options.matte}: {error}") from None
    return [options.matte, *options.matte_files]


def _check_reports(folder: Path, guard: Guard) -> None:
    """Raise, before the work, if a report may not be written.

    A report that is only open in Excel passes, since it may well be closed by the end.
    """
    from qvideo.report.write import report_guard

    for name in REPORTS:
        report_guard(guard, folder / name).check(folder / name)


def _announce_failures(tasks: list[Task], listener: BatchListener) -> None:
    for task in tasks:
        if task.job.status == "failed":
            listener.ended(task.job)


def _render_all(
    tasks: list[Task],
    pool: Pool,
    record: BatchRecord,
    jobs: int | None,
    scheduler: str | None,
    listener: BatchListener,
    monitor: Monitor,
) -> None:
    find_ffmpeg()  # so that a missing FFmpeg is reported once, and not for each clip
    sizes = estimate_sizes(pool, tasks)
    largest = max(size.pixels for size in sizes.values())
    estimated_frames = {task.name: sizes[task.job.source].frames for task in tasks}
    with ExitStack() as stack:
        cluster = None
        if scheduler:
            from qvideo.render.cluster import connect

            cluster = stack.enter_context(connect(scheduler))
            suitable = machine.planners_at_once(cluster.slots() + 1)  # one more is planned or muxed meanwhile
        else:
            suitable = machine.clips_at_once(largest)
        at_once = min(jobs or suitable, len(tasks))
        listener.planned(jobs=len(tasks), frames=sum(estimated_frames.values()))
        runner = _Runner(pool, record, _FrameCounter(estimated_frames, listener), listener, cluster, at_once)
        run_all(runner.run, tasks, at_once, monitor, grace=STOP_SECONDS)


@dataclass(frozen=True)
class _Runner:
    """A runner of tasks on the workers, which keeps the batch record and the frame count up to date."""

    pool: Pool
    record: BatchRecord
    counter: _FrameCounter
    listener: BatchListener
    cluster: Executor | None
    at_once: int

    def run(self, task: Task, batch_monitor: Monitor) -> None:
        job = task.job
        self.listener.began(job)
        try:
            job.output, notices = self._render(
                task, Monitor(partial(self.counter.update, task.name), batch_monitor)
            )
            job.status, job.notices = "rendered", tuple(notices)
        except (Stopped, ClusterError):
            raise
        except WorkerDied as error:
            self._fail(task, f"{job.source}: {error}")
            remove_abandoned(job.output.parent)
        except QVideoError as error:
            self._fail(task, str(error))
        except Exception as error:  # even a bug that one clip triggers must not end the batch
            self._fail(task, f"{job.source}: {unexpected(error)}")
        self.listener.ended(job)

    def _render(self, task: Task, monitor: Monitor) -> Any:
        def claim(made: Path, output: Path) -> None:
            name = Path(task.name).with_name(output.name).as_posix()
            entry = OutputEntry(task.key, name_ending(task.options), {content_fingerprint(made): task.recipe})
            self.record.claim(name, entry)

        handlers: dict[str, Any] = {
            "claim": claim,
            "progress": lambda done, total: monitor.begin(total, done),
        }
        if cluster := self.cluster:
            handlers["execute"] = lambda segments: cluster(segments, monitor)
        sharing = None if self.cluster else self.at_once
        return self.pool.call(worker_calls.render_task, task, sharing, monitor=monitor, handlers=handlers)

    def _fail(self, task: Task, cause: str) -> None:
        task.job.status, task.job.cause, task.job.notices = "failed", cause, ()
        self.counter.drop(task.name)


class _FrameCounter:
    """One count of frames over all jobs. A job's total is an estimate until its clip has been scanned."""

    def __init__(self, estimated_frames: dict[str, int], progress: Progress) -> None:
        self._counts = {name: (0, frames) for name, frames in estimated_frames.items()}
        self._done, self._total = 0, sum(estimated_frames.values())
        self._progress, self._lock = progress, threading.Lock()

    def update(self, name: str, done: int, total: int) -> None:
        with self._lock:
            before, self._counts[name] = self._counts[name], (done, total)
            self._done, self._total = self._done + done - before[0], self._total + total - before[1]
            self._progress(self._done, self._total)

    def drop(self, name: str) -> None:
        """Take a failed job's remaining frames out of the total."""
        self.update(name, self._counts[name][0], self._counts[name][0])


def _finish(tasks: list[Task], inputs: Inputs, record: BatchRecord, guard: Guard) -> Jobs:
    """Record the failures, write the reports, and return the jobs."""
    from qvideo.report.write import report_bytes, report_guard
    from qvideo.results.read import collect

    jobs = Jobs((task.job for task in tasks), inputs)
    try:
        record.set_failures([_failure(task) for task in tasks if task.job.cause])
        results = collect(record.folder)
        guard = guard.protecting(results.inputs)
        for path in (record.folder / name for name in REPORTS):
            placed = report_guard(guard, path).write_with_fallback(path, report_bytes(results, path))
            jobs.reports.append(placed.path)
            jobs.notices += placed.notices
    except OutputError as error:
        report_error = ReportError(str(error))
        report_error.jobs = jobs
        raise report_error from error
    return jobs


def _failure(task: Task) -> Failure:
    """Describe a failed task without this machine's paths, since reports are passed on to other people."""
    job, cause = task.job, task.job.cause or ""
    names = {job.output: Path(task.name), metrics_path(job.output): metrics_path(Path(task.name))}
    for path in (job.source, *task.clip.frames.values()):
        names[path] = names[path.absolute()] = task.clip.relative.parent / path.name
    if matte := task.options.matte:
        for path in (matte, *task.options.matte_files):
            names[path] = names[path.absolute()] = Path(path.name)
    for path in task.options.look_files:
        cause = cause.replace(str(path), path.name)
    for path, name in names.items():
        if cause.startswith(f"{path}: "):
            return Failure(task.label, job.preset, name.as_posix() + cause.removeprefix(str(path)))
    return Failure(task.label, job.preset, cause)
