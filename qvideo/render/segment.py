"""A segment: a run of frames that is rendered into one part, by a thread here or a worker elsewhere."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from qvideo.effect.effect import Effect
from qvideo.files import content_mark, remove, rename, unique_word, write_whole
from qvideo.media.colour import SDR
from qvideo.media.frame import Frame, Picture
from qvideo.media.image import to_image
from qvideo.media.read.decode import Pending, decode_run
from qvideo.media.source import Source
from qvideo.media.timeline import Ints, Run
from qvideo.media.write.parts import images_in
from qvideo.media.write.target import Target
from qvideo.media.write.writer import Writer
from qvideo.metrics.consistency import Score, Series, score
from qvideo.pipeline import pipeline, workers_for
from qvideo.results.metrics_file import THUMBNAIL_SIDE
from qvideo.watch import Watch

_THUMBNAIL_QUALITY = 80

T = TypeVar("T")


class Pair(NamedTuple, Generic[T]):
    source: T
    output: T


@dataclass(frozen=True, kw_only=True)
class Segment:
    """Where another segment follows, `run` and `effect` go one frame on, for the TC across the join."""

    source: Source
    run: Run
    effect: Effect
    target: Target
    ticks: Ints  # each frame's start, and the last one's end
    rate: int
    fps: Fraction
    thumbnail: int  # the frame to keep a picture of; it may lie outside this segment
    part: Path

    def __len__(self) -> int:
        return len(self.ticks) - 1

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
Executor = Callable[[Sequence[Segment], Watch], None]


def render_segment(segment: Segment, watch: Watch, threads: int) -> None:
    stages = _Stages(segment, threads)
    decoded = decode_run(segment.source, segment.run, watch, threads)
    workers = workers_for(threads, segment.source.picture.pixels)
    # A name of its own: a worker that was given up for dead may still be writing the same segment.
    partial = segment.part.with_name(f"partial-{unique_word()}")
    with closing(pipeline(decoded, stages.draw, stages.finish, workers)) as finished:
        frames = stages.collect(finished, watch)
        stages.writer.write(frames, partial, segment.ticks, segment.rate, segment.fps, watch)
    watch.check()
    if not segment.finished():
        remove(segment.part)
        rename(partial, segment.part)
        series = stages.series
        record = {"part": _mark(segment.part), "source": vars(series.source), "output": vars(series.output)}
        write_whole(segment.record, json.dumps(record).encode())


class _Finished(NamedTuple):
    scores: Pair[Score]
    prepared: Any  # for the encoder; None for the frame past the join


class _Stages:
    """What happens to each frame. `draw` and `finish` run on many threads, and `collect` on the encoder's."""

    def __init__(self, segment: Segment, threads: int) -> None:
        self._segment = segment
        self.writer = Writer(segment.target, threads)
        self.series = Pair(Series(), Series())

    def draw(self, index: int, pending: Pending) -> Pair[Frame]:
        frame = pending()
        return Pair(frame, self._segment.effect.apply(frame, index))

    def finish(self, index: int, frames: Pair[Frame], before: Pair[Frame] | None) -> _Finished:
        if index == self._segment.thumbnail:
            self._keep_thumbnails(frames)
        source_before, output_before = before or (None, None)
        scores = Pair(score(frames.source, source_before), score(frames.output, output_before))
        return _Finished(scores, self.writer.prepare(frames.output) if index < len(self._segment) else None)

    def collect(self, finished: Iterator[_Finished], watch: Watch) -> Iterator[Any]:
        for scores, prepared in finished:
            watch.check()
            for series, (tc, cc) in zip(self.series, scores, strict=True):
                series.add(tc, None if prepared is None else cc)
            if prepared is not None:
                yield prepared
                watch.advance(1)

    def _keep_thumbnails(self, frames: Pair[Frame]) -> None:
        picture = self._segment.source.picture
        self.series.source.thumbnail = _thumbnail(frames.source, picture)
        if self._segment.effect.tone_map:
            picture = replace(picture, colour=SDR)
        self.series.output.thumbnail = _thumbnail(frames.output, picture)


def _mark(part: Path) -> str:
    return str(len(images_in(part))) if part.is_dir() else content_mark(part)


def _thumbnail(frame: Frame, picture: Picture) -> str:
    data = io.BytesIO()
    to_image(frame, picture, THUMBNAIL_SIDE).save(data, "JPEG", quality=_THUMBNAIL_QUALITY)
    return base64.b64encode(data.getvalue()).decode()
