"""`qvideo.apply`, which puts a look on frames in memory."""

from __future__ import annotations

from dataclasses import fields
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar, Unpack

from numpy.typing import NDArray

from qvideo import algebra as qa
from qvideo import machine
from qvideo.effect.renderer import Renderer
from qvideo.errors import OptionError
from qvideo.kernel import buffers
from qvideo.look.presets import Preset
from qvideo.media.read.opening import select_clip
from qvideo.media.source import Source, at_size
from qvideo.media.timeline import DEFAULT_FPS, steady_timeline
from qvideo.monitor import Monitor
from qvideo.motion.geometry import cues_for
from qvideo.motion.paths import anchors_for
from qvideo.motion.timing import clock_of
from qvideo.options.declared import Options, takes_options
from qvideo.options.keywords import ApplyKeywords
from qvideo.tensors.arrays import frames_from
from qvideo.threads import run_all, workers_for

ArrayOrTensor = TypeVar("ArrayOrTensor", NDArray[Any], qa.QTensor)

_NAME = "apply()"
_FOR_FILES = {
    "stream",
    "salvage",
    "codec",
    "crf",
    "encoder_preset",
    "sdr",
    "keep_location",
    "segment_seconds",
}
_TIDY_SECONDS = 0.5


@takes_options
def apply(
    frames: ArrayOrTensor,
    *,
    preset: Preset | None = None,
    fps: float | Fraction | str = 25,
    **options: Unpack[ApplyKeywords],
) -> ArrayOrTensor:
    """Return the frames with a look on them, as a lossless render would. They are not checked for flashes.

    `frames` are an RGB or RGBA array (frames × height × width × channels; uint8, uint16, or float from 0
    to 1) or a pure `QTensor` on the 0–255 scale, and the result is of the same kind. `options` are those of
    `rotate` that shape the picture.

        turned = qvideo.apply(frames, preset="fringe", fps=30)
    """
    checked, monitor = Options.read({"preset": preset, "fps": fps, **options}), Monitor()
    _refuse_unusable(checked)
    given = frames_from(frames, _NAME, exact=True)
    source = at_size(Source(path=Path(_NAME), picture=given.picture), checked.size, draft=checked.draft)
    timeline = steady_timeline(len(given), checked.fps or DEFAULT_FPS)
    clip = select_clip(source, timeline, checked.selection, monitor)
    clock = clock_of(clip, checked, monitor)
    renderer = Renderer.of(cues_for(checked, clock), source, anchors_for(checked, clock), sdr=False)
    result = given.allocate(len(clip), source.shown)
    workers = workers_for(machine.cores(), source.picture.pixels)

    def draw(first: int, inner: Monitor) -> None:
        for index in range(first, len(clip), workers):
            inner.check()
            frame = given.frame(clip.frame_map.frames[index], source.picture)
            given.store(renderer.draw(frame, None, index), result[index])

    try:
        run_all(draw, range(workers), workers, monitor, grace=_TIDY_SECONDS)
    finally:
        buffers.release()
    return given.wrap(result)


def _refuse_unusable(options: Options) -> None:
    for field in fields(options):
        if field.name in _FOR_FILES and getattr(options, field.name) != field.default:
            raise OptionError(f"{_NAME}: '{field.name}' is for files. Leave it out, or use rotate().")
    if options.flashes not in ("warn", "off"):
        raise OptionError(
            f"{_NAME}: does not check for flashes. Use rotate(), or measure() on the saved clip."
        )
