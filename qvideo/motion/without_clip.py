"""A look's angles and tensor for a bare number of frames: the commands `angles` and `tensor`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from qvideo.guard import Guard
from qvideo.look.values import Number
from qvideo.media.limits import MAX_FRAMES
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.curves import curves_of
from qvideo.motion.geometry import motion_for, motion_of
from qvideo.motion.tensor import rotation_tensor, save_tensor, wrap
from qvideo.motion.timing import steady_clock
from qvideo.options.declared import Options
from qvideo.options.readers import read_option

_SAME_ANGLE = 0.1  # degrees


def angles_of(frames: int, **keywords: Any) -> Floats:
    options = Options.read(keywords)
    return motion_for(options, _clock(frames, options)).angles


def write_tensor(output: Path, frames: int, *, overwrite: bool = False, **keywords: Any) -> list[str]:
    """Write a look's tensor. Return a notice if the file alone would be read as other angles."""
    options = Options.read(keywords)
    clock = _clock(frames, options)
    curves = curves_of(options.look, clock)
    guard = Guard(overwrite=overwrite).protecting(options.inputs)
    guard.check_free(output)
    save_tensor(rotation_tensor(curves.angles, curves.stretch), output, guard)
    alone = motion_of(options.look, clock, "continuous", tensor=output, guided=False)
    if np.abs(wrap(alone.angles - curves.angles)).max() < _SAME_ANGLE:
        return []
    return [
        "Alone, this tensor reads as other angles. Give `rotate --tensor` the same --preset or --angles too."
    ]


def _clock(frames: int, options: Options) -> Clock:
    read_option("frames", Number(1, MAX_FRAMES), frames)
    return steady_clock(frames, options)
