"""`save`: a quaternion tensor as video."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from qvideo import algebra as qa
from qvideo import machine
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.media.program import find_ffmpeg
from qvideo.media.timeline import DEFAULT_FPS, steady_timeline
from qvideo.media.write.containers import container_of
from qvideo.media.write.faults import writing
from qvideo.media.write.mux import assemble
from qvideo.media.write.parts import Parts
from qvideo.media.write.target import choose_target
from qvideo.media.write.writer import Writer
from qvideo.options.declared import Options
from qvideo.paths import as_path
from qvideo.render.destination import Destination
from qvideo.render.workspace import workspace
from qvideo.tensors.held import held
from qvideo.watch import Watch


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
    given = held(tensor, str(output), exact=False)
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
        part, writer, watch = space.folder / "whole.bin", Writer(target, machine.cores()), Watch()
        frames = (writer.prepare(given.frame(index, picture)) for index in range(count))
        writer.write(frames, part, ticks, rate, frame_rate, watch)
        return destination.publish(assemble(Parts([part], [0], ticks, rate), target, None, watch).files).path
