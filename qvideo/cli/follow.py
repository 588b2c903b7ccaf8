"""The command that makes a subject's path: follow."""

from collections.abc import Sequence
from typing import Annotated

import typer

from qvideo.cli import flags
from qvideo.cli.console import note, progress_bar, say
from qvideo.errors import OptionError
from qvideo.look.path_file import path_text
from qvideo.look.values import Number, WrongValue
from qvideo.media.formatting import clock_time
from qvideo.monitor import Monitor
from qvideo.options.declared import Options
from qvideo.options.option import HelpGroup
from qvideo.paths import input_path

_RADIUS = Number(0.005, 1, "picture heights")
_MOST_NOTICES = 10
_MARK_HELP = (
    "Where the subject is at the time T, as in 2.5=0.4,0.3. X and Y are shares of the picture, from 0,0 at "
    "the top left to 1,1 at the bottom right. Repeatable."
)
_RADIUS_HELP = (
    "The subject's radius in picture heights: 0.1 for a face that is a fifth as high as the picture. "
    "Default: a guess from the colours round each mark."
)


@flags.with_options
def follow(
    *,
    source: Annotated[
        str, typer.Argument(metavar="IN", help="A video, or numbered images such as shot_%04d.png.")
    ],
    mark: Annotated[
        list[str] | None,
        typer.Option("--mark", metavar="T=X,Y", help=_MARK_HELP, rich_help_panel=HelpGroup.EVERYDAY),
    ] = None,
    radius: Annotated[
        str | None,
        typer.Option("--radius", metavar="R", help=_RADIUS_HELP, rich_help_panel=HelpGroup.EVERYDAY),
    ] = None,
    options: flags.Given,
    quiet: flags.Quiet = False,
) -> None:
    """Print the path of a subject that you mark.

    Save the lines of "time x y" in a file for `rotate --follow`. If it loses the subject, it says from when,
    and another mark there mends the path.

    Example: qvideo follow in.mp4 --mark 0=0.5,0.4 > path.txt
    """
    from qvideo.tracking.follow import follow_in_file
    from qvideo.tracking.marks import read_mark

    path = input_path(source)
    try:
        marks = list(map(read_mark, mark or []))
    except WrongValue as error:
        raise OptionError(f"{path}: --mark {error}") from None
    try:
        heights = None if radius is None else _RADIUS.read(radius)
    except WrongValue as error:
        raise OptionError(f"{path}: --radius {error} It is in picture heights, such as 0.1.") from None
    with progress_bar(quiet=quiet) as progress:
        monitor = Monitor(progress, notify=note)
        followed = follow_in_file(path, marks, heights, Options.read(options), monitor)
    print(path_text(followed.points), end="", flush=True)
    _tell_unsure(followed.unsure)


def _tell_unsure(spans: Sequence[tuple[float, float]]) -> None:
    for start, end in spans[:_MOST_NOTICES]:
        say(
            f"Note: Unsure of the subject from {clock_time(start)} to {clock_time(end)}. "
            "Another --mark there, at a moment when the subject shows, will mend the path."
        )
    if later := spans[_MOST_NOTICES:]:
        say(f"Note: Also unsure from {', '.join(clock_time(start) for start, _ in later)}.")
