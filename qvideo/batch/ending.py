"""How a batch ends: its reports, and what its caller is told."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qvideo.batch.inputs import Inputs
from qvideo.batch.jobs import Job, Task
from qvideo.errors import OutputError
from qvideo.guard import Guard
from qvideo.results.batch_record import REPORTS, Failure, State
from qvideo.results.metrics_file import metrics_path


class Jobs(list[Job]):
    """The jobs of a batch, with what concerns the batch as a whole."""

    def __init__(self, jobs: Iterable[Job] = (), inputs: Inputs | None = None) -> None:
        super().__init__(jobs)
        self.notices: list[str] = list(inputs.notices) if inputs else []
        self.skipped: dict[str, list[Path]] = inputs.skipped if inputs else {}
        self.reports: list[Path] = []


class Unreported(OutputError):
    """The jobs are done, but the reports could not be written."""

    jobs: Jobs


def check_reports(folder: Path, guard: Guard) -> None:
    """Before the work. A report that is only open in Excel may well be closed by the end."""
    from qvideo.report.write import report_guard

    for name in REPORTS:
        report_guard(guard, folder / name).check(folder / name)


def finish(tasks: list[Task], inputs: Inputs, state: State, guard: Guard) -> Jobs:
    from qvideo.report.write import report_bytes, report_guard
    from qvideo.results.gather import collect

    jobs = Jobs((task.job for task in tasks), inputs)
    try:
        state.set_failures([_failure(task) for task in tasks if task.job.cause])
        results = collect(state.folder)
        guard = guard.protecting(results.inputs)
        for path in (state.folder / name for name in REPORTS):
            placed = report_guard(guard, path).keep(path, report_bytes(results, path))
            jobs.reports.append(placed.path)
            jobs.notices += placed.notices
    except OutputError as error:
        unreported = Unreported(str(error))
        unreported.jobs = jobs
        raise unreported from error
    return jobs


def _failure(task: Task) -> Failure:
    """Without this machine's paths: reports are passed on."""
    job, cause = task.job, task.job.cause or ""
    names = {job.output: Path(task.name), metrics_path(job.output): metrics_path(Path(task.name))}
    for path in (job.source, *task.clip.frames.values()):
        names[path] = names[path.absolute()] = task.clip.relative.parent / path.name
    for path, name in names.items():
        if cause.startswith(f"{path}: "):
            return Failure(task.label, job.preset, name.as_posix() + cause.removeprefix(str(path)))
    return Failure(task.label, job.preset, cause)
