"""`qvideo.apply`, which puts a look on frames in memory."""

from __future__ import annotations

import os
from contextlib import closing, suppress
from dataclasses import fields, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, Unpack

from numpy.typing import NDArray

from qvideo import algebra as qa
from qvideo import machine
from qvideo.cuts.shots import shot_starts
from qvideo.effect.renderer import Renderer
from qvideo.errors import OptionError, explains_lack_of_memory
from qvideo.files import StrPath
from qvideo.kernel import buffers
from qvideo.look.presets import Preset
from qvideo.media.frame import Frame
from qvideo.media.read.decode import LazyFrame, Mispredicted, add_mattes
from qvideo.media.read.matte import with_matte
from qvideo.media.read.opening import changed_while_read, select_clip
from qvideo.media.source import Source, at_size
from qvideo.media.timeline import DEFAULT_FPS, steady_timeline
from qvideo.monitor import Monitor
from qvideo.motion.paths import anchors_for
from qvideo.motion.planning import plan_cues
from qvideo.motion.timing import Timing
from qvideo.options.declared import Options, takes_options
from qvideo.options.keywords import ApplyKeywords
from qvideo.tensors.arrays import frames_from
from qvideo.tensors.mattes import matte_from
from qvideo.threads import pipeline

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


@takes_options
@explains_lack_of_memory
def apply(
    frames: ArrayOrTensor,
    *,
    preset: Preset | None = None,
    fps: float | Fraction | str = 25,
    matte: NDArray[Any] | StrPath | None = None,
    **options: Unpack[ApplyKeywords],
) -> ArrayOrTensor:
    """Return the frames with a look on them, as a lossless render would. They are not checked for flashes.

    `frames` are an RGB or RGBA array (frames × height × width × channels; uint8, uint16, or float from 0
    to 1) or a pure `QTensor` on the 0–255 scale, and the result is of the same kind. `options` are those of
    `rotate` that shape the picture. `matte` is a file, or an array of one picture (height × width) or of one
    for each frame: bool, uint8, uint16, or float from 0 to 1.

        turned = qvideo.apply(frames, preset="fringe", fps=30)
    """
    is_array = not isinstance(matte, str | os.PathLike | None)
    is_inverted = is_array and options.pop("invert_matte", False)
    checked = Options.read({"preset": preset, "fps": fps, "matte": None if is_array else matte, **options})
    _refuse_unusable(checked)
    given, monitor = frames_from(frames, _NAME, exact=True), Monitor()
    size = given.picture.display_size
    whole = Source(path=Path(_NAME), picture=given.picture, first_size=size, display_size=size)
    source = at_size(whole, checked.size, draft=checked.draft)
    matte_of = matte_from(matte, source, len(given), is_inverted=is_inverted) if is_array else None
    timeline = steady_timeline(len(given), checked.fps or DEFAULT_FPS)
    clip = select_clip(source, timeline, checked.selection, monitor)
    find_shots = partial(shot_starts, clip, monitor, partial(given.frame, picture=given.picture))
    timing = Timing(clip, checked, monitor, find_shots)
    renderer = Renderer.of(plan_cues(checked, timing), source, anchors_for(checked, timing.clock), sdr=False)
    result = given.allocate(len(clip), source.shown)
    workers = machine.workers_for(machine.cores(), source.picture.pixels)

    def frame_at(number: int, sized: Source) -> Frame:
        frame = given.frame(number, sized.picture)
        return replace(frame, matte=matte_of(number)) if matte_of else frame

    def draw(index: int, lazy_frame: LazyFrame) -> None:
        given.store(renderer.draw(lazy_frame(), index), result[index])

    try:
        for reading in with_matte([clip], checked.selection, monitor):
            unsized = (partial(frame_at, number) for number in clip.frame_map.frames.tolist())
            lazy_frames = add_mattes(unsized, source, reading.runs(0, len(clip)), monitor, workers)
            with (
                suppress(Mispredicted),
                closing(pipeline(lazy_frames, draw, lambda *_: None, workers)) as drawn,
            ):
                list(drawn)
                return given.wrap(result)
    finally:
        buffers.release()
    raise changed_while_read(checked.matte or source.path)


def _refuse_unusable(options: Options) -> None:
    for field in fields(options):
        if field.name in _FOR_FILES and getattr(options, field.name) != field.default:
            raise OptionError(f"{_NAME}: '{field.name}' is for files. Leave it out, or use rotate().")
    if options.flashes not in ("warn", "off"):
        raise OptionError(
            f"{_NAME}: does not check for flashes. Use rotate(), or measure() on the saved clip."
        )
