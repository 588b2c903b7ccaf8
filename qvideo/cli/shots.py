"""The command that lists a clip's shots: shots."""

from typing import Annotated

import typer

from qvideo.cli import flags
from qvideo.cli.console import note, progress_bar
from qvideo.monitor import Monitor
from qvideo.options.declared import Options
from qvideo.paths import input_path


@flags.with_options
def shots(
    *,
    source: Annotated[
        str, typer.Argument(metavar="IN", help="A video, or numbered images such as shot_%04d.png.")
    ],
    options: flags.Given,
    quiet: flags.Quiet = False,
) -> None:
    """Print the time at which each shot begins.

    These are the shots of `rotate --between shots`. To correct them, save the lines in a file, edit it, and
    give it to --shots.

    Example: qvideo shots in.mp4 > shots.txt
    """
    from qvideo.cuts.shots import shot_times

    path, given = input_path(source), Options.read(options)
    with progress_bar(quiet=quiet) as progress:
        monitor = Monitor(progress, notify=note)
        times = shot_times(path, given.stream, given.selection, monitor)
    print("\n".join(f"{time:.5f}" for time in times), flush=True)
