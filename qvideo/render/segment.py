"""A segment: a run of frames that is rendered into one part, by a thread here or a worker elsewhere."""

from __future__ import annotations

import base64
import io
import json
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from qvideo.files import content_mark, remove, rename, write_whole
from qvideo.media.colour import SDR
from qvideo.media.frame import Frame, Picture
from qvideo.media.image import to_image
from qvideo.media.read.convert import to_frame
from qvideo.media.read.decode import decode_run
from qvideo.media.source import Source
from qvideo.media.timeline import Ints, Run
from qvideo.media.write.parts import images_in
from qvideo.media.write.target import Target
from qvideo.media.write.writer import Writer
from qvideo.render.effect import Effect
from qvideo.render.metrics import Series, score
from qvideo.render.pipeline import pipeline, workers_for
from qvideo.watch import Watch

_THUMBNAIL_SIDE = 240


@dataclass(frozen=True)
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

    def finished(self) -> tuple[Series, Series] | None:
        """The metrics of the source and of the output, if the part is there and whole."""
        try:
            record = json.loads(self.record.read_bytes())
            if record["part"] == _mark(self.part):
                return Series(**record["source"]), Series(**record["output"])
        except (OSError, ValueError):
            pass
        return None


# Renders the segments somewhere, and returns when all are finished.
Executor = Callable[[Sequence[Segment], Watch], None]


def render_segment(segment: Segment, watch: Watch, threads: int) -> None:
    source, writer = segment.source, Writer(segment.target, threads)
    series = Series(), Series()

    def make(index: int, decoded: Any) -> tuple[Frame, Frame]:
        frame = to_frame(decoded, source)
        return frame, segment.effect.apply(frame, index)

    def finish(index: int, frames: tuple[Frame, Frame], before: tuple[Frame, Frame] | None) -> Any:
        if index == segment.thumbnail:
            series[0].thumbnail = _thumbnail(frames[0], source.picture, sdr=False)
            series[1].thumbnail = _thumbnail(frames[1], source.picture, sdr=bool(segment.effect.tone_map))
        scores = list(map(score, frames, before or (None, None)))
        return scores, writer.prepare(frames[1]) if index < len(segment) else None

    def ready() -> Iterator[Any]:
        for scores, frame in results:
            watch.check()
            for one, (tc, cc) in zip(series, scores, strict=True):
                one.add(tc, None if frame is None else cc)
            if frame is not None:
                yield frame
                watch.advance(1)

    # A name of its own: a worker that was given up for dead may still be writing the same segment.
    partial = segment.part.with_name(f"partial-{secrets.token_hex(6)}")
    workers = workers_for(threads, source.picture.width * source.picture.height)
    with closing(pipeline(decode_run(source, segment.run, watch, threads), make, finish, workers)) as results:
        writer.write(ready(), partial, segment.ticks, segment.rate, segment.fps, watch)
    watch.check()
    if not segment.finished():
        remove(segment.part)
        rename(partial, segment.part)
        record = {"part": _mark(segment.part), "source": vars(series[0]), "output": vars(series[1])}
        write_whole(segment.record, json.dumps(record).encode())


def _mark(part: Path) -> str:
    return str(len(images_in(part))) if part.is_dir() else content_mark(part)


def _thumbnail(frame: Frame, picture: Picture, *, sdr: bool) -> str:
    data = io.BytesIO()
    to_image(frame, replace(picture, colour=SDR) if sdr else picture, _THUMBNAIL_SIDE).save(
        data, "JPEG", quality=80
    )
    return base64.b64encode(data.getvalue()).decode()
