"""`measure`: the metrics of a video as it is."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import Any

from qvideo.files import StrPath
from qvideo.kernel.points import Light
from qvideo.media.frame import Frame
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.frames import map_frames
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.metrics.consistency import Score, Series, score
from qvideo.metrics.flashes.blocks import blocks_of
from qvideo.metrics.flashes.finder import Finder
from qvideo.metrics.flashes.spans import joined
from qvideo.options.declared import Options
from qvideo.paths import input_path
from qvideo.watch import Progress, Watch


def measure(path: StrPath, *, stream: int | None = None, progress: Progress | None = None) -> dict[str, Any]:
    """The `file`, `frames`, `tc_mean`, `tc_std`, `cc_mean` and `flashes` of any video."""
    options, watch = Options(stream=stream), Watch(progress)
    with open_source(input_path(path), options.stream) as source:
        for clip in readings(source.over_black(), options.selection, watch):
            with suppress(Mispredicted):
                return {"file": str(path)} | _figures(clip, watch)
    raise changed_while_read(source.path)


def _figures(clip: Clip, watch: Watch) -> dict[str, Any]:
    series, finder = Series(), Finder(blocks_of(clip.seconds, clip.plays), clip.source.picture, len(clip))

    def look_at(number: int, frame: Frame, before: Frame | None) -> tuple[Score, Light | None]:
        return score(frame, before), finder.read(number, frame)

    watch.begin(len(clip))
    with closing(map_frames(look_at, clip, watch)) as seen:
        for number, ((tc, cc), light) in enumerate(seen):
            series.add(tc, cc)
            finder.add(number, light)
            watch.advance(1)
    return series.summary() | {"flashes": joined([finder.finish()], clip.seconds)}
