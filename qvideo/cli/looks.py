"""The commands about presets alone: presets, angles and tensor."""

import sys
from typing import Annotated

import typer

from qvideo.cli import flags
from qvideo.cli.console import printable, say
from qvideo.paths import as_path


def presets(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The preset to print.")] = None,
) -> None:
    """List the presets, or print one as a file to edit."""
    from qvideo.motion.presets import load_look, locate, read_text, shipped

    if name is not None:
        load_look(name)
        print(read_text(locate(name)[1]), end="")
        return
    width = max(map(len, shipped()))
    for known in shipped():
        print(f"{known:{width}}  {load_look(known).settings['description']}")


def angles(
    context: typer.Context,
    frames: flags.Frames,
    preset: flags.Preset = None,
    set: flags.Set = None,
    tensor: flags.Tensor = None,
    readout: flags.Readout = None,
    fps: flags.Fps = None,
    audio: flags.Audio = None,
) -> None:
    """Print each frame's angles, after QT-Polar, as CSV."""
    from qvideo.render.dry import angles_of

    rows = (angles_of(**flags.library_options(context)).round(9) + 0.0).tolist()
    print("frame,red,green,blue")
    sys.stdout.writelines(f"{n},{r:.9f},{g:.9f},{b:.9f}\n" for n, (r, g, b) in enumerate(rows))


def tensor(
    context: typer.Context,
    frames: flags.Frames,
    output: Annotated[str, flags.output("C.npy", "The file for the float array (2, 2, N, 4).")],
    preset: flags.Preset = None,
    set: flags.Set = None,
    angles: flags.Angles = None,
    fps: flags.Fps = None,
    audio: flags.Audio = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write a preset's rotation tensor C, for `rotate --tensor` or for the algebra."""
    from qvideo.render.dry import write_tensor

    path = as_path(output)
    for notice in write_tensor(path, **flags.library_options(context, "output")):
        say(f"Note: {notice}")
    print(printable(f"Wrote {path}"))
