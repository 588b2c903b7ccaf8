"""A segment: a run of frames that is rendered into one part, by a thread here or a worker elsewhere.

Running segments on this machine. Threads are enough: all the heavy work is outside Python's lock.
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
from qvideo.effect.effect import Effect
from qvideo.files import content_fingerprint, remove, rename, unique_word, write_whole
from qvideo.kernel.points import Light
from qvideo.machine import threads_each
from qvideo.media.frame import Frame, Picture
from qvideo.media.read.decode import LazyFrame, decode_runs
from qvideo.media.source import Source
from qvideo.media.timeline import Ints, Run
from qvideo.media.write.parts import images_in
from qvideo.media.write.target import Target
from qvideo.media.write.writer import Writer
from qvideo.metrics.consistency import Score, Series, score
from qvideo.monitor import Monitor
from qvideo.render.flashes import FlashShare, SegmentFlashCheck
from qvideo.render.pair import Pair
from qvideo.results.metrics_file import THUMBNAIL_SIDE
from qvideo.threads import pipeline, run_all, workers_for

_THUMBNAIL_QUALITY = 80


@dataclass(frozen=True, kw_only=True)
class Segment:
    """Where another segment follows, `runs` and `effect` go on into it, for TC and flashes at the join."""

    source: Source
    runs: list[Run]
    effect: Effect
    target: Target
    ticks: Ints  # each frame's start, and the last one's end
    rate: int
    fps: Fraction
    thumbnail: int  # the frame to keep a picture of; it may lie outside this segment
    flashes: FlashShare | None
    part: Path

    def __len__(self) -> int:
        return len(self.ticks) - 1

    @property
    def pictures(self) -> Pair[Picture]:
        return Pair(self.source.shown, self.effect.result(self.source.picture))

    @property
    def record(self) -> Path:
        return self.part.with_suffix(".json")

    def finished(self) -> Pair[Series] | None:
        """The metrics of the source and of the output, if the part is there and whole."""
        try:
            record = json.loads(self.record.read_bytes())
            if record["part"] == _mark(self.part):
                return Pair(Series(**record["source"]), Series(**record["output"]))
        except (OSError, ValueError):
            pass
        return None


# Renders the segments somewhere, and returns when all are finished.
Executor = Callable[[Sequence[Segment], Monitor], None]


def render_segment(segment: Segment, monitor: Monitor, threads: int) -> None:
    stages = _Stages(segment, threads)
    decoded = decode_runs(segment.source, segment.runs, monitor, threads)
    workers = workers_for(threads, segment.source.picture.pixels)
    # A name of its own: a worker that was given up for dead may still be writing the same segment.
    partial = segment.part.with_name(f"partial-{unique_word()}")
    with closing(pipeline(decoded, stages.draw, stages.finish, workers)) as finished:
        frames = stages.collect(finished, monitor)
        stages.writer.write(frames, partial, segment.ticks, segment.rate, segment.fps, monitor)
    stages.finish_flashes(monitor, threads)
    monitor.check()
    if not segment.finished():
        remove(segment.part)
        rename(partial, segment.part)
        series = stages.series
        record = {"part": _mark(segment.part), "source": vars(series.source), "output": vars(series.output)}
        write_whole(segment.record, json.dumps(record).encode())


class _Finished(NamedTuple):
    scores: Pair[Score] | None  # None from the second frame past the join on
    lights: Pair[Light | None] | None
    prepared: Any  # for the encoder; None past the join


class _Stages:
    """What happens to each frame. `draw` and `finish` run on many threads, and `collect` on the encoder's."""

    def __init__(self, segment: Segment, threads: int) -> None:
        self._segment = segment
        self._check = SegmentFlashCheck(segment.flashes, segment.pictures) if segment.flashes else None
        self.writer = Writer(segment.target, threads)
        self.series = Pair(Series(), Series())

    def draw(self, index: int, pending: LazyFrame) -> Pair[Frame]:
        frame, effect = pending(), self._segment.effect
        return Pair(effect.framed(frame), effect.apply(frame, index))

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


def _mark(part: Path) -> str:
    return str(len(images_in(part))) if part.is_dir() else content_fingerprint(part)


def _thumbnail(frame: Frame, picture: Picture) -> str:
    from qvideo.media.image import to_image  # Pillow loads while the encoder is at work

    data = io.BytesIO()
    to_image(frame, picture, THUMBNAIL_SIDE).save(data, "JPEG", quality=_THUMBNAIL_QUALITY)
    return base64.b64encode(data.getvalue()).decode()


_TIDY_SECONDS = 0.5  # that the other segments get after an error


def run_locally(segments: Sequence[Segment], monitor: Monitor, *, sharing: int = 1) -> None:
    """`sharing` is how many renders are using the machine."""
    at_once = 1
    if len(segments) > 1 and sharing == 1:
        at_once = min(len(segments), machine.segments_at_once(segments[0].source.picture.pixels))
    threads = threads_each(at_once * sharing)
    run_all(
        lambda segment, inner: render_segment(segment, inner, threads),
        segments,
        at_once,
        monitor,
        grace=_TIDY_SECONDS,
    )
