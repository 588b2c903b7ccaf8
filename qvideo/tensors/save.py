"""`save`: a quaternion tensor as video."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from qvideo import algebra as qa
from qvideo import machine
from qvideo.errors import OptionError
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.media import colour as colours
from qvideo.media.frame import EIGHT_BIT_PEAK, EIGHT_BITS, Frame, Picture
from qvideo.media.timeline import DEFAULT_FPS, steady_timeline
from qvideo.media.write.containers import container_of
from qvideo.media.write.faults import writing
from qvideo.media.write.ffmpeg import find_ffmpeg
from qvideo.media.write.mux import assemble
from qvideo.media.write.parts import Parts
from qvideo.media.write.target import choose_target
from qvideo.media.write.writer import Writer
from qvideo.options.declared import Options
from qvideo.paths import as_path
from qvideo.render.destination import Destination
from qvideo.render.workspace import workspace
from qvideo.watch import Watch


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
    options = Options.read({"fps": fps, "codec": codec, "crf": crf})
    if height == 0 or width == 0:
        raise OptionError(
            f"{output}: a tensor of shape {tensor.shape} holds no picture. Give one with pixels."
        )
    container = container_of(output, options.codec, options.crf)
    colour = colours.as_players_read(colours.RGB, colours.BT709, colours.BT709, width, height)
    target, _ = choose_target(container, Picture(width, height, colour), codec=options.codec, crf=options.crf)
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
        part, writer, watch = space.folder / "whole.bin", Writer(target, machine.cores()), Watch()
        writer.write(map(writer.prepare, _frames(tensor)), part, ticks, rate, frame_rate, watch)
        return destination.publish(assemble(Parts([part], [0], ticks, rate), target, None, watch).files).path


def _frames(tensor: qa.QTensor) -> Iterator[Frame]:
    for _, *rgb in tensor.components(copy=False).transpose(2, 3, 0, 1):
        planes = [np.rint(plane.clip(0, EIGHT_BIT_PEAK)).astype(np.uint8, order="C") for plane in rgb]
        yield Frame(planes, EIGHT_BITS)
