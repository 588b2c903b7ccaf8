"""The command that opens the studio."""

from typing import Annotated

import typer

from qvideo.cli import flags
from qvideo.cli.console import printable, say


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

    from qvideo.studio.serve import serving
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
