"""The commands that make pictures of one clip: rotate and preview.

The command that opens the studio.
"""

import json as jsonlib
from typing import Annotated

import typer

import qvideo
from qvideo.cli import flags
from qvideo.cli.console import metrics_table, printable, progress_bar, say


@flags.with_options
def rotate(
    *,
    source: flags.Source,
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
    """Render a clip with a preset, and measure it."""
    told = set()

    def tell(notice: str) -> None:
        if notice not in told:
            told.add(notice)
            say(f"Note: {notice}")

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


@flags.with_options
def preview(
    *,
    source: flags.Source,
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
        typer.Option(metavar="SIDE|WxH", help="Each picture's longer side; or a size whose crop to show."),
    ] = "360",
    options: flags.Given,
    overwrite: flags.Overwrite = False,
    quiet: flags.Quiet = False,
) -> None:
    """Write a contact sheet of presets by moments. By default it shows the paper's five."""
    sheet = qvideo.preview(
        source,
        output,
        presets=presets or (),
        moments=moments,
        at=at or (),
        size=size,
        overwrite=overwrite,
        notify=lambda notice: say(f"Note: {notice}"),
        **options,
    )
    if not quiet:
        print(printable(f"Wrote {sheet}"))


@flags.with_options
def studio(
    *,
    source: Annotated[
        str | None, typer.Argument(metavar="[IN]", help="Whatever rotate takes. Default: the sample.")
    ] = None,
    output: Annotated[
        str | None, flags.output("FOLDER", "Where presets and renders are written. Default: beside IN.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", help="The port on 127.0.0.1. Default: a free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    options: flags.Given,
) -> None:
    """Open a page in the browser, on which you see and hear a look while you make it."""
    import webbrowser

    from qvideo.studio.server import serving
    from qvideo.studio.state import unsaved_command
    from qvideo.threads import ahead

    with serving(source, options, output, port) as running:
        try:
            print(running.address)
            print(
                printable(f"It saves and renders in {running.session.folder.path}. Ctrl-C stops it."),
                flush=True,
            )
            if not no_browser:
                ahead(lambda: webbrowser.open(running.address))
            running.wait()
        finally:
            if command := unsaved_command(running.session):
                say(f"Not all of your work is in a preset file. This command renders it: {command}")
