"""`rotate`: the function for the common case."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Unpack

from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.options.declared import Options
from qvideo.options.keywords import Keywords
from qvideo.options.signature import takes_options
from qvideo.paths import input_path
from qvideo.render.job import render
from qvideo.render.local import run_locally
from qvideo.render.names import output_path
from qvideo.render.segment import Executor
from qvideo.results.result import Result
from qvideo.watch import Progress, Watch


@takes_options
def rotate(
    source: StrPath,
    output: StrPath | None = None,
    *,
    preset: StrPath | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Render a clip with a preset, and write its metrics file beside the output.

    The default output is `<stem>_<preset>.mp4` beside the source, or in the folder that `output` names.
    `options` are the flags of `qvideo rotate`, with `_` for `-`; `set` is a dictionary. `progress` is
    called with the frames done and the frames in all, possibly from another thread.

        result = qvideo.rotate("in.mp4", "out.mp4", preset="sine", set={"strength": 0.5})
        print(result.metrics["output"]["tc_mean"])
    """
    path, checked = input_path(source), Options.read({"preset": preset, **options})
    target = output_path(path, output, checked)
    with _executor(scheduler) as execute:
        return render(path, target, checked, execute, Watch(progress), guard=Guard(overwrite=overwrite))


def _executor(scheduler: str | None) -> AbstractContextManager[Executor]:
    if not scheduler:
        return nullcontext(run_locally)
    from qvideo.render.cluster import connect

    return connect(scheduler)
