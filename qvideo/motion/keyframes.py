"""The easing between keyframes."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from qvideo.look.keyframes import Ease, Keyframe
from qvideo.look.schedules import Keyframes
from qvideo.motion.clock import ROUNDING, Clock, Floats

EASINGS: dict[Ease, Callable[[Floats], Floats]] = {
    "linear": lambda x: x,
    "in": lambda x: x**3,
    "out": lambda x: 1 - (1 - x) ** 3,
    "in-out": lambda x: x * x * (3 - 2 * x),
    "hold": lambda x: np.floor(x + ROUNDING),
}


def interpolate(schedule: Keyframes, clock: Clock) -> Floats:
    """A key's easing shapes the way to it. Before the first key and after the last, the value holds."""
    length = float(clock.seconds[-1])

    def moment(key: Keyframe) -> float:
        return key.seconds(length)

    ordered = sorted(schedule.keys, key=moment)
    result = np.full(len(clock.seconds), ordered[0].value, np.float64)
    for before, key in pairwise(ordered):
        begin, end = moment(before), moment(key)
        first, last = np.searchsorted(clock.seconds, [begin, end])
        way = EASINGS[key.ease or schedule.ease]((clock.seconds[first:last] - begin) / (end - begin or 1))
        result[first:last] = before.value + (key.value - before.value) * way
        if length:  # a lone frame is the clip's beginning, not its end
            result[last:] = key.value
    return result
