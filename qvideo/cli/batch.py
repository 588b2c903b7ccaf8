"""The command `batch`, with its progress display and its summary."""

from __future__ import annotations

import sys
import threading
from collections import Counter, defaultdict
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

import qvideo
from qvideo.batch.listener import BatchListener
from qvideo.batch.skipped import skipped_in_words
from qvideo.cli import flags
from qvideo.cli.console import USUAL_COLUMNS, ProgressBar, ProgressLog, note, printable, say, terminal_columns

if TYPE_CHECKING:
    from qvideo.batch.jobs import Job
    from qvideo.batch.run import Jobs


_BAR_COLUMNS = 56  # the room that the bar and its figures need on a line
_SHORTEST_NAME = 16


class BatchProgress(BatchListener):
    """A batch's progress. A bar names the newest running job, and a log gets a line for each job."""

    def __init__(self, *, quiet: bool) -> None:
        self._display = ProgressBar() if sys.stderr.isatty() else ProgressLog()
        self._quiet = quiet
        self._running: list[Job] = []
        self._begun = self._jobs = 0
        self._lock = threading.Lock()

    def __call__(self, done: int, total: int) -> None:
        if not self._quiet:
            with self._lock:
                self._display.count(done, total)

    def planned(self, *, jobs: int, frames: int) -> None:
        self._jobs = jobs
        self(0, frames)

    def began(self, job: Job) -> None:
        with self._lock:
            self._begun += 1
            self._running.append(job)
            if isinstance(self._display, ProgressLog) and not self._quiet:
                self._display.say(f"{self._begun} of {self._jobs}: {job.source} with {job.preset}")
            self._retitle()

    def ended(self, job: Job) -> None:
        with self._lock:
            self._running = [other for other in self._running if other is not job]
            if job.cause:
                self._display.say(f"Failed with {job.preset}: {job.cause}")
            self._retitle()

    def close(self) -> None:
        with self._lock:
            self._display.close()

    def _retitle(self) -> None:
        if isinstance(self._display, ProgressBar) and self._running and not self._quiet:
            job, place = self._running[-1], f"{self._begun} of {self._jobs}"
            room = (terminal_columns() or USUAL_COLUMNS) - _BAR_COLUMNS - len(place)
            name = f"{job.source.name}, {job.preset}"
            if len(name) > room:
                name = _shortened(job.source.name, max(room, _SHORTEST_NAME))
            self._display.title(f"{place} {name}")


def _shortened(name: str, room: int) -> str:
    """Cut a name in its middle, since a camera's names differ at their ends."""
    if len(name) <= room:
        return name
    start = (room - len("...")) // 3
    return f"{name[:start]}...{name[start + len('...') - room :]}"


@flags.with_options
def batch(
    *,
    inputs: Annotated[list[str], typer.Argument(metavar="IN|DIR...", help="Files, folders and globs.")],
    output: Annotated[str, flags.output("DIR", "The folder for the videos and the reports.")],
    presets: flags.Presets = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Clips at once. Default: what suits the cores and memory.")
    ] = None,
    scheduler: flags.Scheduler = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what would be done, and write nothing.")
    ] = False,
    options: flags.Given,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace files that it did not make.")
    ] = False,
    quiet: flags.Quiet = False,
) -> None:
    """Render many clips with many looks, and write a report.

    Run the same command again to render only what is left.

    Example: qvideo batch shoot --preset fringe --preset lens -o looks
    """
    from qvideo.batch.run import ReportError

    try:
        with closing(BatchProgress(quiet=quiet)) as progress:
            done = qvideo.run_batch(
                inputs,
                output,
                presets=presets or (),
                jobs=jobs,
                scheduler=scheduler,
                overwrite=overwrite,
                dry_run=dry_run,
                progress=progress,
                **options,
            )
    except ReportError as error:
        _summarise(error.jobs, dry_run=dry_run, quiet=quiet)
        raise
    _summarise(done, dry_run=dry_run, quiet=quiet)
    if any(job.status == "failed" for job in done):
        raise typer.Exit(qvideo.QVideoError.exit_code)


def _name_failures(done: Jobs) -> None:
    """List the clips that failed. Their causes have been printed already, and are in the report."""
    presets = defaultdict(list)
    for job in done:
        if job.status == "failed":
            presets[job.source].append(job.preset)
    for source, names in presets.items():
        print(printable(f"Failed: {source} ({', '.join(names)})"))


def _summarise(done: Jobs, *, dry_run: bool, quiet: bool) -> None:
    for job in done:
        if dry_run:
            print(printable(f"{job.status:8}  {job.source} -> {job.output}"))
        for notice in job.notices:
            say(f"Note on {job.output}: {notice}")
    for notice in done.notices:
        note(notice)
    if quiet:
        return
    if not dry_run:
        _name_failures(done)
    if skipped := skipped_in_words(done.skipped):
        print(skipped)
    counts = Counter(job.status for job in done)
    first = f"{counts['to do']} to render" if dry_run else f"{counts['rendered']} rendered"
    report = f" Report: {done.reports[0]}" if done.reports else ""
    print(printable(f"{first}, {counts['finished']} skipped as finished, {counts['failed']} failed.{report}"))
