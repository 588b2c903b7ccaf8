"""`qvideo.load` and `qvideo.save`, which read a clip as a quaternion tensor and write one as video."""

from __future__ import annotations

from contextlib import closing, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo import algebra as qa
from qvideo import machine
from qvideo.errors import TooLargeError, explains_lack_of_memory
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.look.values import Number
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.media.limits import MAX_SIDE
from qvideo.media.program import find_ffmpeg
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted, map_frames
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.timeline import DEFAULT_FPS, steady_timeline
from qvideo.media.write.containers import container_of
from qvideo.media.write.ffmpeg import writing
from qvideo.media.write.mux import assemble
from qvideo.media.write.parts import Parts
from qvideo.media.write.target import choose_target
from qvideo.media.write.writer import Writer
from qvideo.monitor import Monitor
from qvideo.options.declared import Options
from qvideo.options.readers import read_option
from qvideo.paths import as_path, input_path
from qvideo.render.destination import Destination
from qvideo.render.workspace import workspace
from qvideo.tensors.arrays import frames_from

_BYTES_PER_PIXEL = 32  # four doubles


@explains_lack_of_memory
def load(
    path: StrPath,
    *,
    start: float | None = None,
    duration: float | None = None,
    width: int | None = None,
    stream: int | None = None,
) -> qa.QTensor:
    """Read a clip as the pure tensor R·i + G·j + B·k, height × width × frames, on the 0–255 scale.

    `start` and `duration` are seconds, and `width` scales the picture. A pixel takes 32 bytes; a clip
    that free memory cannot hold is refused at once with TooLargeError.
    """
    options, monitor = Options(start=start, duration=duration, stream=stream), Monitor()
    with open_source(input_path(path), options.stream) as source:
        if width is not None:
            source = source.scaled(read_option("width", Number(1, MAX_SIDE), width) / source.picture.width)
        for clip in readings(source.over_black(), options.selection, monitor):
            _refuse_too_large(path, clip)
            with suppress(Mispredicted):
                return _as_tensor(clip, monitor)
    raise changed_while_read(source.path)


def _refuse_too_large(path: StrPath, clip: Clip) -> None:
    picture = clip.source.picture
    needed, free = len(clip) * picture.pixels * _BYTES_PER_PIXEL, machine.free_memory()
    if needed > free:
        raise TooLargeError(
            f"{path}: {len(clip):,} frames of {picture.width}×{picture.height} need "
            f"{needed / 1e9:,.1f} GB as a tensor, and {free / 1e9:,.1f} GB are free. "
            "Load a part with start= and duration=, or scale it with width=."
        )


def _as_tensor(clip: Clip, monitor: Monitor) -> qa.QTensor:
    picture = clip.source.picture
    components = np.zeros((len(clip), picture.height, picture.width, 4))

    def store(index: int, frame: Frame, _: Frame | None) -> None:
        for axis, plane in enumerate(frame.rgb, start=1):
            np.multiply(plane, EIGHT_BIT_PEAK / frame.peak, out=components[index, ..., axis])

    with closing(map_frames(store, clip, monitor)) as stored:
        for _ in stored:
            pass
    return qa.QTensor.from_components(np.moveaxis(components, 0, 2), copy=False)


@explains_lack_of_memory
def save(
    tensor: qa.QTensor | NDArray[Any],
    path: StrPath,
    *,
    fps: float | Fraction | str = DEFAULT_FPS,
    codec: str | None = None,
    crf: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a height × width × frames tensor as 8-bit video: x, y, z, rounded and clipped to 0–255.

    An array is taken as `apply` takes it, and keeps its depth and alpha where the codec can.
    """
    output = as_path(path)
    given = frames_from(tensor, str(output), exact=False)
    count, picture = len(given), given.picture
    options = Options.read({"fps": fps, "codec": codec, "crf": crf})
    container = container_of(output, options.codec, options.crf)
    target, _ = choose_target(container, picture, codec=options.codec, crf=options.crf)
    frame_rate = options.fps or DEFAULT_FPS
    timeline = steady_timeline(count, frame_rate)
    ticks, rate = container.ticks(timeline.seconds, timeline.rate)

    destination = Destination(
        path=output, guard=Guard(overwrite=overwrite), sequence=container.is_images, with_metrics=False
    )
    destination.check()
    destination.check_free(count)
    if not container.is_images:
        find_ffmpeg()
    with writing(output), workspace(output) as space:
        space.start("")
        part, writer, monitor = space.folder / "whole.bin", Writer(target, machine.cores()), Monitor()
        frames = (writer.prepare(given.frame(index, picture)) for index in range(count))
        writer.write(frames, part, ticks, rate, frame_rate, monitor)
        return destination.publish(
            assemble(Parts([part], [0], ticks, rate), target, None, monitor).files
        ).path
