"""`measure`: the metrics of a video as it is."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import Any

from qvideo.files import StrPath
from qvideo.media.read.clip import Clip, changed_while_read, open_source, readings
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.frames import map_frames
from qvideo.metrics.consistency import Series, score
from qvideo.options.declared import Options
from qvideo.paths import input_path
from qvideo.watch import Progress, Watch


def measure(path: StrPath, *, stream: int | None = None, progress: Progress | None = None) -> dict[str, Any]:
    """The `file`, `frames`, `tc_mean`, `tc_std` and `cc_mean` of any video."""
    options, watch = Options(stream=stream), Watch(progress)
    with open_source(input_path(path), options.stream) as source:
        for clip in readings(source.over_black(), options.selection, watch):
            with suppress(Mispredicted):
                return {"file": str(path)} | _series(clip, watch).summary()
    raise changed_while_read(source.path)


def _series(clip: Clip, watch: Watch) -> Series:
    series = Series()
    watch.begin(len(clip))
    with closing(map_frames(lambda _, frame, before: score(frame, before), clip, watch)) as scores:
        for tc, cc in scores:
            series.add(tc, cc)
            watch.advance(1)
    return series
