"""Measuring the metrics of any video, without rendering it."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import Any

from qvideo.errors import explains_lack_of_memory
from qvideo.files import StrPath
from qvideo.kernel.points import SampledLight
from qvideo.media.frame import Frame
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted, map_frames
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.metrics.consistency import MetricSeries, Score, score
from qvideo.metrics.flashes.finder import FlashFinder, blocks_of
from qvideo.metrics.flashes.spans import join_flashes
from qvideo.monitor import Monitor, Progress
from qvideo.options.declared import Options
from qvideo.paths import input_path


@explains_lack_of_memory
def measure(path: StrPath, *, stream: int | None = None, progress: Progress | None = None) -> dict[str, Any]:
    """Measure any video, and return its `file`, `frames`, `tc_mean`, `tc_std`, `cc_mean` and `flashes`."""
    options, monitor = Options(stream=stream), Monitor(progress)
    with open_source(input_path(path), options.stream) as source:
        for clip in readings(source.over_black(), options.selection, monitor):
            with suppress(Mispredicted):
                return {"file": str(path)} | _measure_clip(clip, monitor)
    raise changed_while_read(source.path)


def _measure_clip(clip: Clip, monitor: Monitor) -> dict[str, Any]:
    series, finder = (
        MetricSeries(),
        FlashFinder(blocks_of(clip.seconds, clip.plays), clip.source.picture, len(clip)),
    )

    def measure_frame(number: int, frame: Frame, before: Frame | None) -> tuple[Score, SampledLight | None]:
        return score(frame, before), finder.read(number, frame)

    monitor.begin(len(clip))
    with closing(map_frames(measure_frame, clip, monitor)) as seen:
        for number, ((tc, cc), light) in enumerate(seen):
            series.add(tc, cc)
            finder.add(number, light)
            monitor.advance(1)
    return series.summary() | {"flashes": join_flashes([finder.finish()], clip.seconds)}
