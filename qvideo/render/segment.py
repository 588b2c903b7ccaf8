"""Segments, and how they are rendered on this machine.

A segment is a run of frames that is encoded into one part file, by a thread here or by a worker elsewhere.
Threads are enough, because all the heavy work happens outside Python's lock.
"""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from qvideo import machine
from qvideo.effect.renderer import Renderer
from qvideo.files import content_fingerprint, remove, rename, unique_word, write_whole
from qvideo.kernel.points import SampledLight
from qvideo.media.frame import Frame, Picture
from qvideo.media.read.decode import LazyFrame, decode_runs
from qvideo.media.source import Source
from qvideo.media.timeline import Ints, Run
from qvideo.media.write.parts import images_in
from qvideo.media.write.target import Target
from qvideo.media.write.writer import Writer
from qvideo.metrics.consistency import MetricSeries, Score, score
from qvideo.monitor import Monitor
from qvideo.render.flashes import FlashShare, SegmentFlashCheck
from qvideo.render.pair import Pair
from qvideo.results.metrics_file import THUMBNAIL_SIDE
from qvideo.threads import pipeline, run_all

_THUMBNAIL_QUALITY = 80
_TIDY_SECONDS = 0.5  # the time that other segments get to stop after one fails


@dataclass(frozen=True, kw_only=True)
class Segment:
    """All that is needed to render one run of frames.

    If another segment follows, `runs` and `renderer` reach into it, for TC and flashes at the join.
    """

    source: Source
    runs: list[Run]
    renderer: Renderer
    first: int  # the frame of the clip at which it begins
    target: Target
    ticks: Ints  # each frame's start, and the last one's end
    rate: int
    fps: Fraction
    thumbnail: int  # the frame to keep a picture of, counted from `first`; it may lie outside this segment
    flashes: FlashShare | None
    part: Path

    def __len__(self) -> int:
        return len(self.ticks) - 1

    @property
    def pictures(self) -> Pair[Picture]:
        return Pair(self.source.shown, self.renderer.output)

    @property
    def record(self) -> Path:
        return self.part.with_suffix(".json")

    def finished(self) -> Pair[MetricSeries] | None:
        """Return the metrics of the source and of the output, or None unless the part is complete."""
        try:
            record = json.loads(self.record.read_bytes())
            if record["part"] == _fingerprint(self.part):
                return Pair(MetricSeries(**record["source"]), MetricSeries(**record["output"]))
        except (OSError, ValueError):
            pass
        return None


# Renders the segments somewhere, and returns when all are finished.
Executor = Callable[[Sequence[Segment], Monitor], None]


def render_segment(segment: Segment, monitor: Monitor, threads: int) -> None:
    steps = _FrameSteps(segment, threads)
    decoded = decode_runs(segment.source, segment.runs, monitor, threads)
    workers = machine.workers_for(threads, segment.source.picture.pixels)
    # The name is unique, since a worker that stopped answering may still be writing the same segment.
    partial = segment.part.with_name(f"partial-{unique_word()}")
    with closing(pipeline(decoded, steps.draw, steps.finish, workers)) as finished:
        frames = steps.collect(finished, monitor)
        steps.writer.write(frames, partial, segment.ticks, segment.rate, segment.fps, monitor)
    steps.finish_flashes(monitor, threads)
    monitor.check()
    if not segment.finished():
        remove(segment.part)
        rename(partial, segment.part)
        series = steps.series
        record = {
            "part": _fingerprint(segment.part),
            "source": vars(series.source),
            "output": vars(series.output),
        }
        write_whole(segment.record, json.dumps(record).encode())


class _Finished(NamedTuple):
    scores: Pair[Score] | None  # None from the second frame past the join on
    lights: Pair[SampledLight | None] | None
    prepared: Any  # for the encoder; None past the join


class _FrameSteps:
    """The steps that each frame goes through. An `index` counts from the segment's first frame.

    `draw` and `finish` run on many threads, and `collect` runs on the encoder's.
    """

    def __init__(self, segment: Segment, threads: int) -> None:
        self._segment = segment
        self._check = SegmentFlashCheck(segment.flashes, segment.pictures) if segment.flashes else None
        self.writer = Writer(segment.target, threads)
        self.series = Pair(MetricSeries(), MetricSeries())

    def draw(self, index: int, lazy_frame: LazyFrame) -> Pair[Frame]:
        frame, renderer = lazy_frame(), self._segment.renderer
        number = self._segment.first + index
        return Pair(renderer.crop(frame, number), renderer.draw(frame, number))

    def finish(self, index: int, frames: Pair[Frame], before: Pair[Frame] | None) -> _Finished:
        segment, scores = self._segment, None
        if index == segment.thumbnail:
            for series, frame, picture in zip(self.series, frames, segment.pictures, strict=True):
                series.thumbnail = _thumbnail(frame, picture)
        if index <= len(segment):
            source_before, output_before = before or (None, None)
            scores = Pair(score(frames.source, source_before), score(frames.output, output_before))
        lights = self._check.read(index, frames) if self._check else None
        return _Finished(scores, lights, self.writer.prepare(frames.output) if index < len(segment) else None)

    def collect(self, finished: Iterator[_Finished], monitor: Monitor) -> Iterator[Any]:
        for index, (scores, lights, prepared) in enumerate(finished):
            monitor.check()
            for series, (tc, cc) in zip(self.series, scores or (), strict=False):
                series.add(tc, None if prepared is None else cc)
            if self._check and lights:
                self._check.add(index, lights)
            if prepared is not None:
                yield prepared

    def finish_flashes(self, monitor: Monitor, threads: int) -> None:
        if self._check:
            found = self._check.finish(self._segment.source, monitor, threads)
            self.series.source.flashes, self.series.output.flashes = found


def _fingerprint(part: Path) -> str:
    return str(len(images_in(part))) if part.is_dir() else content_fingerprint(part)


def _thumbnail(frame: Frame, picture: Picture) -> str:
    from qvideo.media.image import to_image  # Pillow loads while the encoder is at work

    data = io.BytesIO()
    to_image(frame, picture, THUMBNAIL_SIDE).save(data, "JPEG", quality=_THUMBNAIL_QUALITY)
    return base64.b64encode(data.getvalue()).decode()


def run_locally(segments: Sequence[Segment], monitor: Monitor, *, sharing: int = 1) -> None:
    """Render the segments on threads. `sharing` is the number of renders that are using the machine."""
    at_once = 1
    if len(segments) > 1 and sharing == 1:
        at_once = min(len(segments), machine.segments_at_once(segments[0].source.picture.pixels))
    threads = machine.threads_each(at_once * sharing)
    run_all(
        lambda segment, inner: render_segment(segment, inner, threads),
        segments,
        at_once,
        monitor,
        grace=_TIDY_SECONDS,
    )
