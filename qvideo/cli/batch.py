"""The command batch, and what it tells on the way and at the end."""

from collections import Counter, defaultdict
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

import qvideo
from qvideo.batch.skipped import skipped_in_words
from qvideo.cli import flags
from qvideo.cli.batch_progress import BatchProgress
from qvideo.cli.console import printable, say

if TYPE_CHECKING:
    from qvideo.batch.ending import Jobs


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
    """Render many clips with many presets, and write a report. A rerun does only what is left."""
    from qvideo.batch.ending import Unreported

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
    except Unreported as error:
        _summarise(error.jobs, dry_run=dry_run, quiet=quiet)
        raise
    _summarise(done, dry_run=dry_run, quiet=quiet)
    if any(job.status == "failed" for job in done):
        raise typer.Exit(qvideo.QVideoError.exit_code)


def _name_failures(done: "Jobs") -> None:
    """Their causes were told as they came, and are in the report."""
    presets = defaultdict(list)
    for job in done:
        if job.status == "failed":
            presets[job.source].append(job.preset)
    for source, names in presets.items():
        print(printable(f"Failed: {source} ({', '.join(names)})"))


def _summarise(done: "Jobs", *, dry_run: bool, quiet: bool) -> None:
    for job in done:
        if dry_run:
            print(printable(f"{job.status:8}  {job.source} -> {job.output}"))
        for notice in job.notices:
            say(f"Note on {job.output}: {notice}")
    for notice in done.notices:
        say(f"Note: {notice}")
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
