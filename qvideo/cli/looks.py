"""The commands that need no clip: presets, beats, angles and tensor."""

from typing import Annotated

import typer

from qvideo.cli import flags
from qvideo.cli.console import note, printable, say
from qvideo.look.presets import load_look, locate, shipped
from qvideo.look.text import read_text
from qvideo.paths import as_path, input_path

_DECIMALS = 9


def presets(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="The preset to print.", autocompletion=flags.complete_preset),
    ] = None,
) -> None:
    """List the looks, or print one as a file to edit.

    Example: qvideo presets whirlpool
    """
    if name is not None:
        load_look(name)
        print(read_text(locate(name)[1]), end="")
        return
    width = max(map(len, shipped()))
    for known in shipped():
        print(f"{known:{width}}  {load_look(known).description}")


@flags.with_options
def beats(
    *,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A song, or a video with sound.")],
    bars: Annotated[
        bool, typer.Option("--bars", help="Add a second column: each beat's place in its bar, from 1.")
    ] = False,
    options: flags.Given,
) -> None:
    """Print the times of a song's beats.

    You can save them in a file, correct them, and give the file to --beats. The tempo goes to standard error.

    Example: qvideo beats song.mp3 > beats.txt
    """
    from qvideo.monitor import Monitor
    from qvideo.motion.soundtrack import BEAT_DECIMALS, beats_of_file, bpm_of, places_of_file

    monitor = Monitor(notify=note)
    path = input_path(file)
    times = beats_of_file(path, monitor, **options)
    lines = [f"{time:.{BEAT_DECIMALS}f}" for time in times]
    if bars:
        places = places_of_file(path, times, monitor)
        lines = [f"{line}\t{place}" for line, place in zip(lines, places, strict=True)]
    print("\n".join(lines))
    say(f"{bpm_of(times):.1f} BPM")


@flags.with_options
def angles(
    *,
    frames: flags.FrameCount,
    options: flags.Given,
) -> None:
    """Print a look's angles in each frame, as CSV.

    These are the angles that a render draws.

    Example: qvideo angles --preset vortex --frames 100
    """
    from qvideo.motion.without_clip import angles_of

    degrees = angles_of(frames, note, **options)
    rows = (degrees.round(_DECIMALS) + 0.0).tolist()  # the sum turns −0 into 0
    print("frame,red,green,blue")
    for frame, (red, green, blue) in enumerate(rows):
        print(f"{frame},{red:.{_DECIMALS}f},{green:.{_DECIMALS}f},{blue:.{_DECIMALS}f}")


@flags.with_options
def tensor(
    *,
    frames: flags.FrameCount,
    output: Annotated[str, flags.output("C.npy", "The file for the float array (2, 2, N, 4).")],
    options: flags.Given,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a look's rotation tensor to a NumPy file.

    This is the paper's C, for `rotate --tensor` or for qvideo.algebra.

    Example: qvideo tensor --preset vortex --frames 100 -o vortex.npy
    """
    from qvideo.motion.without_clip import write_tensor

    path = as_path(output)
    for notice in write_tensor(path, frames, overwrite=overwrite, **options):
        note(notice)
    print(printable(f"Wrote {path}"))
