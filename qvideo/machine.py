"""What this machine has to work with."""

from __future__ import annotations

import math
import os
from pathlib import Path

_CORES_A_SEGMENT, _CORES_A_CLIP = 4, 3  # that one keeps busy
_BYTES_A_RENDER, _BYTES_A_PIXEL = 100_000_000, 250
_MOST_THREADS = 12  # each thread of an encoder holds frames of its own
_PLANNER_PIXELS = 500_000  # a clip that is only planned here is allowed the memory of a render this small


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_memory() -> int:
    """Bytes that can be taken without swapping, within any container's limit."""
    import psutil

    free: int = psutil.virtual_memory().available
    try:
        return min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free


def segments_at_once(pixels: int) -> int:
    """How many segments of one clip suit the machine."""
    return _fitting(cores() // _CORES_A_SEGMENT, pixels)


def clips_at_once(pixels: int) -> int:
    """At least two where there are two cores: one clip's scan and mux then overlap another's frames."""
    return _fitting(min(cores(), max(2, cores() // _CORES_A_CLIP)), pixels)


def planners_at_once(wanted: int) -> int:
    """How many clips this machine can scan and mux at once for a farm. Each has a process."""
    return _fitting(wanted, _PLANNER_PIXELS)


def _fitting(wanted: int, pixels: int) -> int:
    if wanted <= 1:
        return 1
    return max(1, min(wanted, free_memory() // (_BYTES_A_RENDER + _BYTES_A_PIXEL * pixels)))


def threads_each(renders: int) -> int:
    return min(_MOST_THREADS, math.ceil(cores() / renders))
