"""`rotate`: the function for the common case."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

from qvideo.batch.local import run_locally
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.paths import as_path, input_path, is_folder_name
from qvideo.render.job import Result, default_name, render
from qvideo.render.options import Options
from qvideo.watch import Progress, Watch


def rotate(
    source: StrPath,
    output: StrPath | None = None,
    *,
    preset: StrPath | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Render a clip with a preset, and write its metrics file beside the output.

    The default output is `<stem>_<preset>.mp4` beside the source, or in the folder that `output` names.
    `options` are the flags of `qvideo rotate`, with `_` for `-`; `set` is a dictionary. `progress` is
    called with the frames done and the frames in all, possibly from another thread.

        result = qvideo.rotate("in.mp4", "out.mp4", preset="sine", set={"strength": 0.5})
        print(result.metrics["output"]["tc_mean"])
    """
    path, checked = input_path(source), Options(preset=preset, **options)
    if output is None:
        beside = path.resolve().parent if path.name in ("", "..") else path.parent
        target = beside / default_name(path, checked)
    elif is_folder_name(output):
        target = as_path(output) / default_name(path, checked)
    else:
        target = as_path(output)
    place: Any = nullcontext(run_locally)
    if scheduler:
        from qvideo.batch.cluster import connect

        place = connect(scheduler)
    with place as execute:
        return render(path, target, checked, execute, Watch(progress), guard=Guard(overwrite=overwrite))
