"""The cores and the memory that qvideo may use, within any container's quota."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

_CORES_A_SEGMENT, _CORES_A_CLIP = 4, 3  # that one keeps busy
_BYTES_A_RENDER, _BYTES_A_PIXEL = 100_000_000, 250
_MOST_THREADS = 12  # each thread of an encoder holds frames of its own
_PLANNER_PIXELS = 500_000  # a clip that is only planned here is allowed the memory of a render this small

# Linux keeps a container's quotas in its control groups, whose files have two versions.
_OWN_GROUPS, _GROUPS_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_CPU_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
_MEMORY_FILES = (  # the limit, the use, and the key in memory.stat of the file cache
    ("memory.max", "memory.current", "{}_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_{}_file"),
)


def cores() -> int:
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([present, *_core_quotas()])


def free_memory() -> int:
    """Bytes that can be taken without swapping, within any container's limit."""
    import psutil

    free: int = psutil.virtual_memory().available
    return min([free, *_memory_left_in_quotas()])


def _core_quotas() -> Iterator[int]:
    for group, names in product(_control_groups("cpu"), _CPU_FILES):
        with suppress(OSError, ValueError):  # "max" is no quota, and so is -1
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            if quota > 0:
                yield math.ceil(quota / period)


def _memory_left_in_quotas() -> Iterator[int]:
    """The file cache counts as free, since Linux gives it up when memory is needed."""
    for group, (limit, use, cache_key) in product(_control_groups("memory"), _MEMORY_FILES):
        with suppress(OSError, ValueError):
            left = int((group / limit).read_text())
            with suppress(OSError):
                left -= int((group / use).read_text())
                stats = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
                left += sum(int(stats.get(cache_key.format(kind), 0)) for kind in ("active", "inactive"))
            yield max(left, 0)


def _control_groups(controller: str) -> list[Path]:
    """Return the folders of this process's control group and of those above it. Each may set a quota."""
    folders = []
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", maxsplit=2)
            if not controllers or controller in controllers.split(","):  # version 2 names none
                group = Path(name.lstrip("/"))
                folders += [_GROUPS_ROOT / controllers / folder for folder in (group, *group.parents)]
    return folders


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
