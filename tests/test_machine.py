"""Cores and memory within a container's quota, on a host that has 64 cores and 100 GB free."""

import math
import os
import sys
from types import SimpleNamespace

import psutil
import pytest

from qvideo import machine

GB = 10**9
CONTAINERS = {
    "none": ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64, 100),
    "Docker": (
        "0::/",
        {
            "cpu.max": "250000 100000",
            "memory.max": 8 * GB,
            "memory.current": 6 * GB,
            "memory.stat": f"anon {3 * GB}\nactive_file {GB}\ninactive_file {2 * GB}",
        },
        3,
        5,
    ),
    "a quota on a group above ours": (
        "0::/farm/job",
        {"farm/cpu.max": "50000 100000", "farm/job/cpu.max": "max 100000", "farm/memory.max": 2 * GB},
        1,
        2,
    ),
    "version 1, which names our group but shows it at the top": (
        "4:memory:/docker/a1\n2:cpu,cpuacct:/docker/a1\n1:name=systemd:/",
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 400_000,
            "cpu,cpuacct/cpu.cfs_period_us": 100_000,
            "memory/memory.limit_in_bytes": 4 * GB,
            "memory/memory.usage_in_bytes": 3 * GB,
            "memory/memory.stat": f"inactive_file 0\ntotal_inactive_file {GB}",
        },
        4,
        2,
    ),
    "version 1 with no quota": (
        "4:memory:/\n2:cpu:/",
        {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000, "memory/memory.limit_in_bytes": 2**63},
        64,
        100,
    ),
    "not Linux": (None, {}, 64, 100),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_quotas(tmp_path, monkeypatch, kind):
    own_groups, files, cores, gigabytes = CONTAINERS[kind]
    for name, content in (files | {"own": own_groups} if own_groups else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_GROUPS_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    assert (machine.cores(), machine.free_memory()) == (cores, gigabytes * GB)


@pytest.mark.skipif(sys.platform != "linux", reason="psutil reads limits only on Linux")
@pytest.mark.parametrize(("addresses", "gigabytes"), [(None, 3.024), (50 * GB, 3.024), (2 * GB, 1.5), (1, 0)])
def test_obtainable_memory_counts_swap_and_the_limit_of_addresses(
    tmp_path, monkeypatch, addresses, gigabytes
):
    (tmp_path / "meminfo").write_text("SwapTotal:       8000000 kB\nSwapFree:        1000000 kB\n")
    process = SimpleNamespace(
        rlimit=lambda _: (addresses or psutil.RLIM_INFINITY, psutil.RLIM_INFINITY),
        memory_info=lambda: SimpleNamespace(vms=GB // 2),
    )
    monkeypatch.setattr(machine, "_MEMORY_INFO", tmp_path / "meminfo")
    monkeypatch.setattr(machine, "free_memory", lambda: 2 * GB)
    monkeypatch.setattr(psutil, "Process", lambda: process)
    assert machine.obtainable_memory() / GB == gigabytes


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_swap_that_grows_sets_no_limit(monkeypatch, platform):
    monkeypatch.setattr(machine, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(machine, "free_memory", lambda: 0)
    assert machine.obtainable_memory() == math.inf


@pytest.mark.parametrize(
    ("threads", "size", "gigabytes", "workers"),
    [
        (1, (1920, 1080), 16, 1),
        (8, (1920, 1080), 16, 8),
        (64, (1920, 1080), 16, 12),
        (12, (3840, 2160), 16, 6),
        (12, (3840, 2160), 2, 4),
        (12, (3840, 2160), 0, 2),
        (12, (16384, 16384), 100, 1),
    ],
)
def test_frame_workers_follow_the_cores_and_the_memory(monkeypatch, threads, size, gigabytes, workers):
    monkeypatch.setattr(machine, "free_memory", lambda: gigabytes * GB)
    assert machine.workers_for(threads, math.prod(size)) == workers
