"""The commands that make pictures: rotate, preview and batch."""

import json as jsonlib
from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

import qvideo
from qvideo.cli import flags
from qvideo.cli.console import metrics_table, printable, progress_bar, say

if TYPE_CHECKING:
    from qvideo.batch.ending import Jobs


def rotate(
    context: typer.Context,
    source: flags.Source,
    output: Annotated[
        str | None,
        flags.output(
            "OUT", "A .mp4, .mov, .mkv, .webm, .gif or .png. Default: <stem>_<preset>.mp4 beside IN."
        ),
    ] = None,
    preset: flags.Preset = None,
    set: flags.Set = None,
    angles: flags.Angles = None,
    tensor: flags.Tensor = None,
    readout: flags.Readout = None,
    no_stretch: flags.NoStretch = False,
    edge: flags.Edge = None,
    fit: flags.Fit = None,
    audio: flags.Audio = None,
    no_audio: flags.NoAudio = False,
    start: flags.Start = None,
    duration: flags.Duration = None,
    fps: flags.Fps = None,
    stream: flags.Stream = None,
    salvage: flags.Salvage = False,
    codec: flags.Codec = None,
    crf: flags.Crf = None,
    encoder_preset: flags.EncoderPreset = None,
    sdr: flags.Sdr = False,
    draft: flags.Draft = False,
    keep_location: flags.KeepLocation = False,
    segment_seconds: flags.SegmentSeconds = None,
    scheduler: flags.Scheduler = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Render a clip with a preset, and measure it."""
    with progress_bar(quiet) as progress:
        result = qvideo.rotate(**flags.library_options(context, "json", "quiet"), progress=progress)
    for notice in result.notices:
        say(f"Note: {notice}")
    if json:
        print(jsonlib.dumps(result.metrics))
    elif not quiet:
        print(printable(f"Wrote {result.output} and {result.metrics_file.name}"))
        print(metrics_table([(side, result.metrics[side]) for side in ("source", "output")]))


def preview(
    context: typer.Context,
    source: flags.Source,
    output: Annotated[
        str | None, flags.output("SHEET", "A .png or .jpg. Default: <stem>_preview.png.")
    ] = None,
    presets: flags.Presets = None,
    moments: Annotated[int, typer.Option(metavar="N", help="How many moments, spread over the clip.")] = 4,
    at: Annotated[
        list[str] | None, typer.Option(metavar="T", help="Show this moment instead. Repeatable.")
    ] = None,
    size: Annotated[int, typer.Option(metavar="PIXELS", help="The longer side of each picture.")] = 360,
    set: flags.Set = None,
    readout: flags.Readout = None,
    no_stretch: flags.NoStretch = False,
    edge: flags.Edge = None,
    fit: flags.Fit = None,
    audio: flags.Audio = None,
    start: flags.Start = None,
    duration: flags.Duration = None,
    fps: flags.Fps = None,
    stream: flags.Stream = None,
    salvage: flags.Salvage = False,
    overwrite: flags.Overwrite = False,
    quiet: flags.Quiet = False,
) -> None:
    """Write a contact sheet of presets by moments. By default it shows the paper's five."""
    sheet = qvideo.preview(**flags.library_options(context, "quiet"))
    if not quiet:
        print(printable(f"Wrote {sheet}"))


def batch(
    context: typer.Context,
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
    set: flags.Set = None,
    readout: flags.Readout = None,
    no_stretch: flags.NoStretch = False,
    edge: flags.Edge = None,
    fit: flags.Fit = None,
    audio: flags.Audio = None,
    no_audio: flags.NoAudio = False,
    start: flags.Start = None,
    duration: flags.Duration = None,
    fps: flags.Fps = None,
    stream: flags.Stream = None,
    salvage: flags.Salvage = False,
    codec: flags.Codec = None,
    crf: flags.Crf = None,
    encoder_preset: flags.EncoderPreset = None,
    sdr: flags.Sdr = False,
    draft: flags.Draft = False,
    keep_location: flags.KeepLocation = False,
    segment_seconds: flags.SegmentSeconds = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace files that it did not make.")
    ] = False,
    quiet: flags.Quiet = False,
) -> None:
    """Render many clips with many presets, and write a report. A rerun does only what is left."""
    from qvideo.batch.ending import Unreported

    try:
        with progress_bar(quiet) as progress:
            done = qvideo.run_batch(**flags.library_options(context, "quiet"), progress=progress)
    except Unreported as error:
        _summarise(error.jobs, dry_run=dry_run, quiet=quiet)
        raise
    _summarise(done, dry_run=dry_run, quiet=quiet)
    raise typer.Exit(1 if any(job.status == "failed" for job in done) else 0)


def _summarise(done: "Jobs", *, dry_run: bool, quiet: bool) -> None:
    for job in done:
        if dry_run:
            print(printable(f"{job.status:8}  {job.source} -> {job.output}"))
        for notice in job.notices:
            say(f"Note on {job.output}: {notice}")
    for job in done:
        if job.cause:
            say(f"Failed with {job.preset}: {job.cause}")
    for notice in done.notices:
        say(f"Note: {notice}")
    if quiet:
        return
    counts = Counter(job.status for job in done)
    first = f"{counts['to do']} to render" if dry_run else f"{counts['rendered']} rendered"
    report = f" Report: {done.reports[0]}" if done.reports else ""
    print(printable(f"{first}, {counts['finished']} skipped as finished, {counts['failed']} failed.{report}"))
