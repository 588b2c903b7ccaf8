"""Whole clips as quaternion tensors, and the metrics of a video as it is."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from qvideo import algebra as qa
from qvideo import machine
from qvideo.errors import OptionError, TooLargeError
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.media import colour as colours
from qvideo.media.frame import Frame, Picture
from qvideo.media.read.convert import to_frame
from qvideo.media.read.decode import decode_run
from qvideo.media.source import Source
from qvideo.media.timeline import DEFAULT_FPS, steady_timeline
from qvideo.media.write.containers import container_of
from qvideo.media.write.faults import writing
from qvideo.media.write.ffmpeg import find_ffmpeg
from qvideo.media.write.mux import assemble
from qvideo.media.write.parts import Parts
from qvideo.media.write.target import choose_target
from qvideo.media.write.writer import Writer
from qvideo.motion.values import number
from qvideo.paths import as_path, input_path
from qvideo.render.clip import Clip, with_clip
from qvideo.render.destination import Destination
from qvideo.render.metrics import Series, score
from qvideo.render.options import Options, read_option
from qvideo.render.pipeline import pipeline, workers_for
from qvideo.render.workspace import workspace
from qvideo.watch import Progress, Watch

_BYTES_A_PIXEL = 32


def _each_frame(clip: Clip, use: Callable[[int, Frame, Frame | None], Any]) -> Generator[Any, None, None]:
    source, threads = clip.source, machine.cores()
    decoded = decode_run(source, clip.run(0, len(clip)), clip.watch, threads)
    workers = workers_for(threads, source.picture.width * source.picture.height)
    return pipeline(decoded, lambda _, frame: to_frame(frame, source), use, workers)


def measure(path: StrPath, *, stream: int | None = None, progress: Progress | None = None) -> dict[str, Any]:
    """The `file`, `frames`, `tc_mean`, `tc_std` and `cc_mean` of any video."""

    def use(clip: Clip) -> dict[str, Any]:
        series = Series()
        clip.watch.begin(len(clip))
        with closing(_each_frame(clip, lambda _, frame, before: score(frame, before))) as scores:
            for tc, cc in scores:
                series.add(tc, cc)
                clip.watch.advance(1)
        return {"file": str(path)} | series.summary()

    return with_clip(input_path(path), Options(stream=stream), Watch(progress), use)


def load(
    path: StrPath,
    *,
    start: float | None = None,
    duration: float | None = None,
    width: int | None = None,
    stream: int | None = None,
) -> qa.QTensor:
    """A clip as the pure tensor R·i + G·j + B·k, height × width × frames, on the 0–255 scale.

    `start` and `duration` are seconds, and `width` scales the picture. A pixel takes 32 bytes; a clip
    that free memory cannot hold is refused at once with TooLargeError.
    """

    def adapt(source: Source) -> Source:
        if width is None:
            return source
        return source.scaled(read_option("width", number(1, 16_384), width) / source.picture.width)

    def use(clip: Clip) -> qa.QTensor:
        shape = len(clip), clip.source.picture.height, clip.source.picture.width
        needed, free = shape[0] * shape[1] * shape[2] * _BYTES_A_PIXEL, machine.free_memory()
        if needed > free:
            raise TooLargeError(
                f"{path}: {shape[0]:,} frames of {shape[2]}×{shape[1]} need {needed / 1e9:,.1f} GB as a "
                "tensor, and "
                f"{free / 1e9:,.1f} GB are free. "
                "Load a part with start= and duration=, or scale it with width=."
            )
        components = np.zeros((*shape, 4))

        def store(index: int, frame: Frame, _: Frame | None) -> None:
            for axis, plane in enumerate(frame.rgb, 1):
                np.multiply(plane, 255 / frame.peak, out=components[index, ..., axis])

        with closing(_each_frame(clip, store)) as stored:
            for _ in stored:
                pass
        return qa.QTensor.from_components(np.moveaxis(components, 0, 2), copy=False)

    return with_clip(
        input_path(path), Options(start=start, duration=duration, stream=stream), Watch(), use, adapt
    )


def save(
    tensor: qa.QTensor,
    path: StrPath,
    *,
    fps: float | Fraction | str = DEFAULT_FPS,
    codec: str | None = None,
    crf: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a height × width × frames tensor as 8-bit video: x, y, z, rounded and clipped to 0–255."""
    output, (height, width, count) = as_path(path), tensor.shape
    checked: dict[str, Any] = {"fps": fps, "codec": codec, "crf": crf}
    options = Options(**checked)
    if not height * width:
        raise OptionError(
            f"{output}: a tensor of shape {tensor.shape} holds no picture. Give one with pixels."
        )
    container = container_of(output, options.codec, options.crf)
    colour = colours.as_players_read(colours.RGB, colours.BT709, colours.BT709, width, height)
    target, _ = choose_target(
        container, Picture(width, height, colour), options.codec, options.crf, None, False
    )
    timeline = steady_timeline(count, options.fps or DEFAULT_FPS)
    ticks, rate = container.ticks(timeline.seconds, timeline.rate)
    components, writer = tensor.components(copy=False), Writer(target, machine.cores())

    def frame(index: int) -> Frame:
        planes = (components[:, :, index, axis] for axis in (1, 2, 3))
        return Frame([np.rint(plane.clip(0, 255)).astype(np.uint8, order="C") for plane in planes], 8)

    destination = Destination(
        path=output,
        guard=Guard(overwrite=overwrite),
        sequence=container.muxer == "image2",
        with_metrics=False,
    )
    destination.check()
    destination.check_free(count)
    if target.name != "png":
        find_ffmpeg()
    with writing(output), workspace(output) as space:
        space.start("")
        part = space.folder / "whole.bin"
        writer.write(
            map(writer.prepare, map(frame, range(count))),
            part,
            ticks,
            rate,
            options.fps or DEFAULT_FPS,
            Watch(),
        )
        return destination.publish(assemble(Parts([part], [0], ticks, rate), target, None, Watch())).path
