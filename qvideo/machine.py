"""What this machine has to work with."""

from __future__ import annotations

import os
from pathlib import Path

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
    """How many segments of one clip suit the machine. One keeps about four cores busy."""
    return _fitting(cores() // 4, pixels)


def clips_at_once(pixels: int) -> int:
    """At least two where there are two cores: one clip's scan and mux then overlap another's frames."""
    return _fitting(min(cores(), max(2, cores() // 3)), pixels)


def planners_at_once(wanted: int) -> int:
    """How many clips this machine can scan and mux at once for a farm. Each has a process."""
    return _fitting(wanted, _PLANNER_PIXELS)


def _fitting(wanted: int, pixels: int) -> int:
    return 1 if wanted <= 1 else max(1, min(wanted, free_memory() // (100_000_000 + 250 * pixels)))
