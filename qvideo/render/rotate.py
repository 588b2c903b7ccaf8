"""`qvideo.rotate`, which renders one clip."""

from __future__ import annotations

from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from qvideo.errors import explains_lack_of_memory
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.look.presets import Preset
from qvideo.media.program import find_ffmpeg
from qvideo.monitor import Monitor, Notify, Progress
from qvideo.options.declared import Options, takes_options
from qvideo.options.keywords import Keywords
from qvideo.paths import input_path
from qvideo.render.names import output_path
from qvideo.results.result import Result
from qvideo.threads import start_detached

if TYPE_CHECKING:
    from qvideo.media.source import Source
    from qvideo.render.segment import Executor


@takes_options
@explains_lack_of_memory
def rotate(
    source: StrPath,
    output: StrPath | None = None,
    *,
    preset: Preset | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    notify: Notify | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Render a clip with a preset, and write its metrics file beside the output.

    The default output is `<stem>_<preset>.mp4` beside the source, or in the folder that `output` names.
    `options` are the flags of `qvideo rotate`, with `_` for `-`; `set` is a dictionary. `progress` is
    called with the frames done and the frames in all, possibly from another thread. `notify` is called
    with those of the notices that are known before the first frame.

        result = qvideo.rotate("in.mp4", "out.mp4", preset="sine", set={"strength": 0.5})
        print(result.metrics["output"]["tc_mean"])
    """
    path, checked = input_path(source), Options.read({"preset": preset, **options})
    target = output_path(path, output, checked)
    probing = _start_probe(path, checked.stream)
    from qvideo.render.job import render

    with _executor(scheduler) as execute:
        guard = Guard(overwrite=overwrite)
        return render(
            path, target, checked, execute, Monitor(progress, notify=notify), guard=guard, probing=probing
        )


def _start_probe(path: Path, stream: int | None) -> Future[Source]:
    """Check FFmpeg and probe the clip on another core, while this one imports the rest of the code."""
    start_detached(find_ffmpeg)  # the plan asks again, and gets the cached answer or the error
    from qvideo.media.read.probe import probe

    return start_detached(partial(probe, path, stream))


def _executor(scheduler: str | None) -> AbstractContextManager[Executor]:
    if not scheduler:
        from qvideo.render.segment import run_locally

        return nullcontext(run_locally)
    from qvideo.render.cluster import connect

    return connect(scheduler)
