"""A look's angles and tensor for a bare number of frames: the commands `angles` and `tensor`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from qvideo.errors import explains_lack_of_memory
from qvideo.guard import Guard
from qvideo.look.values import Number
from qvideo.media.limits import MAX_FRAMES
from qvideo.monitor import Monitor, Notify
from qvideo.motion.clock import Floats
from qvideo.motion.curves import Curves, curves_of
from qvideo.motion.geometry import motion_for, motion_of
from qvideo.motion.planning import QT_POLAR_BYTES, refuse_too_large
from qvideo.motion.pulses import pulse_notices
from qvideo.motion.tensor import rotation_tensor, save_tensor, wrap
from qvideo.motion.timing import steady_clock
from qvideo.options.declared import Options
from qvideo.options.readers import read_option

_SAME_ANGLE = 0.1  # degrees


def angles_of(frames: int, notify: Notify | None = None, **keywords: Any) -> Floats:
    options = Options.read(keywords)
    return motion_for(options.look, _curves(frames, options, notify), options, frames).angles


@explains_lack_of_memory
def write_tensor(output: Path, frames: int, *, overwrite: bool = False, **keywords: Any) -> list[str]:
    """Write a look's tensor and return the notices, as when the file alone would be read as other angles."""
    options, notices = Options.read(keywords), list[str]()
    curves = _curves(frames, options, notices.append)
    guard = Guard(overwrite=overwrite).protecting(options.inputs)
    guard.check_free(output)
    tensor = rotation_tensor(curves.angles, curves.stretch)
    alone = motion_of(options.look, curves, tensor=tensor, guided=False)
    save_tensor(tensor, output, guard)
    if np.abs(wrap(alone.angles - curves.angles)).max() < _SAME_ANGLE:
        return notices
    return [
        *notices,
        "Alone, this tensor reads as other angles. Give `rotate --tensor` the same --preset or --angles too.",
    ]


def _curves(frames: int, options: Options, notify: Notify | None) -> Curves:
    read_option("frames", Number(1, MAX_FRAMES), frames)
    refuse_too_large(options.look.origin, frames, frames * QT_POLAR_BYTES, "Ask for fewer --frames")
    clock = steady_clock(frames, options)
    curves = curves_of(options.look, clock)
    Monitor(notify=notify).tell(pulse_notices(clock.counting.with_lengths(options.look), clock))
    return curves
