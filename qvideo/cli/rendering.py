"""The commands that make pictures of one clip: rotate, preview and studio."""

import json as jsonlib
from typing import Annotated

import typer

import qvideo
from qvideo.cli import flags
from qvideo.cli.console import metrics_table, note, printable, progress_bar, say
from qvideo.options.declared import Options

_METRICS_KEY = (
    "TC is temporal consistency (not timecode): 1 means that nothing changes between frames.\n"
    "CC is colour consistency: 1 means flat colour within a frame. Higher is not better."
)
_NO_PRESET = "No --preset was given, so this is sine, the paper's look. `qvideo presets` lists the others."


@flags.with_options
def rotate(
    *,
    source: flags.SourceArgument,
    output: Annotated[
        str | None,
        flags.output(
            "OUT", "A .mp4, .mov, .mkv, .webm, .gif or .png. Default: <stem>_<preset>.mp4 beside IN."
        ),
    ] = None,
    options: flags.Given,
    scheduler: flags.Scheduler = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Put a look on a clip.

    It writes the video and a file of its metrics, and checks it for flashes.

    Example: qvideo rotate in.mp4 --preset whirlpool -o out.mp4
    """
    told = set()

    def tell(notice: str) -> None:
        if notice not in told:
            told.add(notice)
            note(notice)

    with progress_bar(quiet=quiet) as progress:
        result = qvideo.rotate(
            source,
            output,
            overwrite=overwrite,
            scheduler=scheduler,
            progress=progress,
            notify=tell,
            **options,
        )
    for notice in result.notices:
        tell(notice)
    if json:
        print(jsonlib.dumps(result.metrics))
    elif not quiet:
        print(printable(f"Wrote {result.output} and {result.metrics_file.name}"))
        print(metrics_table([(side, result.metrics[side]) for side in ("source", "output")]))
        print(_METRICS_KEY, flush=True)
        if Options.read(options).shows_default_preset:
            say(_NO_PRESET)


@flags.with_options
def preview(
    *,
    source: flags.SourceArgument,
    output: Annotated[
        str | None, flags.output("SHEET", "A .png or .jpg. Default: <stem>_preview.png.")
    ] = None,
    presets: flags.Presets = None,
    moments: Annotated[int, typer.Option(metavar="N", help="How many moments, spread over the clip.")] = 4,
    at: Annotated[
        list[str] | None, typer.Option(metavar="T", help="Show this moment instead. Repeatable.")
    ] = None,
    size: Annotated[
        str,
        typer.Option(metavar="SIZE", help="Each picture's longer side. 9:16 or 1080x1920 shows that crop."),
    ] = "360",
    options: flags.Given,
    overwrite: flags.Overwrite = False,
    quiet: flags.Quiet = False,
) -> None:
    """Compare looks on your clip, side by side in one picture.

    It has a row for each preset and a column for each moment. With no preset, it shows the paper's five.

    Example: qvideo preview in.mp4 --preset all
    """
    sheet = qvideo.preview(
        source,
        output,
        presets=presets or (),
        moments=moments,
        at=at or (),
        size=size,
        overwrite=overwrite,
        notify=note,
        **options,
    )
    if not quiet:
        print(printable(f"Wrote {sheet}"))


@flags.with_options
def studio(
    *,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[IN]", help="A video, a still image or numbered images. Default: the sample."
        ),
    ] = None,
    output: Annotated[
        str | None, flags.output("FOLDER", "Where presets and renders are written. Default: beside IN.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", help="The port on 127.0.0.1. Default: a free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    options: flags.Given,
) -> None:
    """Make a look in your browser, while you see and hear it.

    Example: qvideo studio in.mp4 --preset impact --audio song.mp3
    """
    import webbrowser

    from qvideo.studio.server import serving
    from qvideo.studio.state import unsaved_command
    from qvideo.threads import start_detached

    with serving(source, options, output, port) as running:
        try:
            print(running.address)
            print(
                printable(f"It saves and renders in {running.session.folder.path}. Ctrl-C stops it."),
                flush=True,
            )
            if not no_browser:
                start_detached(lambda: webbrowser.open(running.address))
            running.wait()
        finally:
            if command := unsaved_command(running.session):
                for line in f"Not all of your work was saved. This command renders it: {command}".split("\n"):
                    say(line)
