"""A look's angles and tensor for a number of frames, with no clip."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from qvideo.guard import Guard
from qvideo.media.read.probe import probe_sound
from qvideo.media.timeline import DEFAULT_FPS
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.curves import curves_of
from qvideo.motion.geometry import motion_of
from qvideo.motion.readout import wrap
from qvideo.motion.tensor import MAX_FRAMES, rotation_tensor, save_tensor
from qvideo.motion.values import number
from qvideo.render.clip import sound_levels
from qvideo.render.options import Options, read_option
from qvideo.watch import Watch


def _clock(frames: int, options: Options) -> Clock:
    read_option("frames", number(1, MAX_FRAMES), frames)
    clock = Clock.steady(frames, float(options.fps or DEFAULT_FPS))
    if not (path := options.audio):
        return clock
    track = probe_sound(path)[0]
    return replace(
        clock, sound=cache(lambda: sound_levels(path, track.index, track.start, clock.duration, Watch()))
    )


def angles_of(frames: int, **given: Any) -> Floats:
    options = Options(**given)
    return options.motion(_clock(frames, options)).angles


def write_tensor(output: Path, frames: int, overwrite: bool, **given: Any) -> list[str]:
    """Returns a notice if the file alone does not tell which of its two readings was meant."""
    options = Options(**given)
    clock = _clock(frames, options)
    curves = curves_of(options.look, clock)
    guard = Guard(overwrite=overwrite).protecting(options.inputs)
    guard.check_free(output)
    save_tensor(rotation_tensor(curves.angles, curves.stretch), output, guard)
    alone = motion_of(options.look, clock, "continuous", tensor=output, guided=False)
    if np.abs(wrap(alone.angles - curves.angles)).max() < 0.1:
        return []
    return [
        "Alone, this tensor reads as other angles. Give `rotate --tensor` the same --preset or --angles too."
    ]
