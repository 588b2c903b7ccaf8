"""The commands that measure and report."""

import json as jsonlib
import os
from typing import Annotated

import typer

import qvideo
from qvideo.cli import flags
from qvideo.cli.console import metrics_table, printable, progress_bar, say
from qvideo.paths import input_path


@flags.with_options
def metrics(
    *,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Any videos.")],
    options: flags.Given,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Check videos for flashes, and measure them.

    The figures are temporal consistency (TC) and colour consistency (CC).

    Example: qvideo metrics in.mp4 out.mp4
    """
    rows = []
    for file in files:
        try:
            with progress_bar(quiet=quiet) as progress:
                rows.append(qvideo.measure(file, progress=progress, **options))
        except (qvideo.InputError, qvideo.TooLargeError) as error:
            say(f"qvideo: {error}")
    if json:
        print(jsonlib.dumps(rows, indent=2))
    elif rows:
        print(metrics_table([(row["file"], row) for row in rows]))
    if len(rows) < len(files):
        raise typer.Exit(qvideo.QVideoError.exit_code)


def report(
    *,
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="DIR|FILE...", help="Folders of renders, renders, or their metrics files."),
    ],
    output: Annotated[
        str | None,
        flags.output("FILE", "A .html, .csv or .json. Default: report.html, in the folder if one is named."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file even if it is not a qvideo report.")
    ] = False,
) -> None:
    """Write a report of finished renders, to pass on.

    Example: qvideo report looks -o report.html
    """
    first = input_path(inputs[0])
    default = first / "report.html" if len(inputs) == 1 and os.path.isdir(first) else "report.html"
    path = qvideo.write_report(inputs, output or default, overwrite=overwrite)
    print(printable(f"Wrote {path}"))
