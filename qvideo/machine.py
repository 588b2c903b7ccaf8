"""The cores and the memory that qvideo may use, within any container's quota."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

_CORES_PER_SEGMENT, _CORES_PER_CLIP = 4, 3  # the cores that one segment, or one clip, keeps busy
_BYTES_PER_RENDER, _BYTES_PER_PIXEL = 100_000_000, 250  # a render's memory: a fixed part, and per pixel
_MAX_THREADS = 12  # each thread of an encoder holds frames of its own
# With this many frame workers, `whirlpool` waits for the steps that cannot run in parallel, and not for them.
_MAX_WORKERS = 12
_WORKER_BYTES_PER_PIXEL = 27  # for the weave, which takes the most
_MAX_WORKERS_BYTES = 1_500_000_000  # for all of one render's workers
_FEW_WORKERS = 2  # so few are not worth a look at the free memory
_PLANNER_PIXELS = 500_000  # planning a clip is budgeted the memory of a render of this size

_MEMORY_INFO = Path("/proc/meminfo")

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
    """Return the bytes that can be allocated without swapping, within any container's limit."""
    import psutil

    free: int = psutil.virtual_memory().available
    return min([free, *_memory_left_in_quotas()])


def obtainable_memory() -> float:
    """Return the most bytes that this process could still get, even by swapping.

    Only Linux can tell. macOS and Windows enlarge their swap files on demand, so there it is infinite.
    """
    if sys.platform != "linux":
        return math.inf
    import psutil

    process = psutil.Process()
    left: int = free_memory() + _free_swap()
    addresses, _ = process.rlimit(psutil.RLIMIT_AS)  # the limit of `ulimit -v`
    if addresses != psutil.RLIM_INFINITY:
        left = min(left, addresses - process.memory_info().vms)
    return max(left, 0)


def segments_at_once(pixels: int) -> int:
    """Return how many segments of one clip to render at once, given the pixels in a frame."""
    return _limit_by_memory(cores() // _CORES_PER_SEGMENT, pixels)


def clips_at_once(pixels: int) -> int:
    """Return how many clips of a batch to render at once, given the pixels in the largest frame.

    Two cores already get two clips, so that one clip's scan and mux overlap the other's frames.
    """
    return _limit_by_memory(min(cores(), max(2, cores() // _CORES_PER_CLIP)), pixels)


def planners_at_once(wanted: int) -> int:
    """Return how many clips this machine can scan and mux at once for a cluster, each in its own process."""
    return _limit_by_memory(wanted, _PLANNER_PIXELS)


def threads_each(renders: int) -> int:
    """Return the threads that each render gets when `renders` of them share the machine."""
    return min(_MAX_THREADS, math.ceil(cores() / renders))


def workers_for(threads: int, pixels: int) -> int:
    """Return how many frames of this size to work on at once. They may take half of the free memory."""
    each = _WORKER_BYTES_PER_PIXEL * pixels
    wanted = max(1, min(threads, _MAX_WORKERS, _MAX_WORKERS_BYTES // each))
    if wanted <= _FEW_WORKERS:
        return wanted
    return max(_FEW_WORKERS, min(wanted, free_memory() // 2 // each))


def _limit_by_memory(wanted: int, pixels: int) -> int:
    if wanted <= 1:
        return 1
    return max(1, min(wanted, free_memory() // (_BYTES_PER_RENDER + _BYTES_PER_PIXEL * pixels)))


def _free_swap() -> int:
    """Return the free bytes of Linux's swap. psutil would warn in containers that hide /proc/vmstat."""
    lines = (line.split() for line in _MEMORY_INFO.read_text().splitlines())
    return sum(int(words[1]) * 1024 for words in lines if words[:1] == ["SwapFree:"])


def _core_quotas() -> Iterator[int]:
    for group, names in product(_control_groups("cpu"), _CPU_FILES):
        with suppress(OSError, ValueError):  # "max" is no quota, and so is -1
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            if quota > 0:
                yield math.ceil(quota / period)


def _memory_left_in_quotas() -> Iterator[int]:
    """Yield the bytes left under each memory limit.

    The file cache counts as free, since Linux gives it up when memory is needed.
    """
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
