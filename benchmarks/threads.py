"""What cannot run in parallel in a render, and what more frame workers cost. It needs Linux's `perf`.

The render is told that it has 16 cores, so that it starts the threads that it would have there. Processor
time is counted, and not the clock's, so the machine need not have those cores.
"""

from __future__ import annotations

import re
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

from timing import QVIDEO, Command, rotate, run, table

_PRESETS = ("fixed-step", "sine", "whirlpool", "impact", "halo")
_CORES = 16
_SAMPLES_A_SECOND = 1000
# Code that runs under Python's lock. NumPy lets go of it for large arrays, so this counts a little too much.
_LOCKED = re.compile(r"python|cpython|abi3|libffi")


def as_on_many_cores(command: Command, *patches: str) -> Command:
    lines = ["from qvideo import cli, machine", f"machine.cores = lambda: {_CORES}", *patches]
    return [sys.executable, "-c", "; ".join([*lines, "cli.main()"]), *command[len(QVIDEO) :]]


def serial_times(clip: Path, frames: int, out: Path) -> None:
    rows = []
    for preset in _PRESETS:
        command = rotate(clip, out, "veryfast", "--preset", preset, "--segment-seconds", "3600")
        threads = _profile(as_on_many_cores(command), out)
        ours = [one for one in threads if _share(one, _LOCKED)]
        encoder = max(ours, key=lambda one: _share(one, re.compile("x264")))
        decoder = max(
            (one for one in ours if one is not encoder), key=lambda one: _share(one, re.compile("libav"))
        )
        workers = [one for one in ours if one is not encoder and one is not decoder]
        serial = [sum(_share(one, _LOCKED) for one in ours), decoder.total(), encoder.total()]
        parallel = [sum(map(Counter.total, workers)), sum(one.total() for one in threads if one not in ours)]
        times = [1000 * samples / _SAMPLES_A_SECOND / frames for samples in (*serial, *parallel)]
        rate = frames * _SAMPLES_A_SECOND / max(serial)
        rows.append([f"`{preset}`", *(f"{time:.2f}" for time in times), f"{rate:.0f}"])
    columns = ["Python's lock", "Decoding thread", "Encoder's thread", "Frame workers", "The codecs' threads"]
    table(["Processor ms a frame", *columns, "Cap, frames a second"], rows)


def memory_of_workers(clip: Path, out: Path) -> None:
    command, rows = rotate(clip, out, "veryfast", "--preset", "whirlpool"), []
    for count in (2, 6, 12):
        cost = run(as_on_many_cores(command, f"machine.workers_for = lambda *_: {count}"))
        rows.append([str(count), f"{cost.megabytes:.0f}"])
    table([f"Frame workers of `whirlpool`, on {_CORES} cores", "Peak MB"], rows)


def _profile(command: Command, beside: Path) -> list[Counter[str]]:
    """Return each thread's samples by library. The first thread only starts up, and is left out."""
    data = beside.with_suffix(".perf")
    run(["perf", "record", "-q", "-e", "cpu-clock", "-F", str(_SAMPLES_A_SECOND), "-o", data, *command])
    report = subprocess.check_output(["perf", "script", "-i", data, "-F", "tid,ip,dso"], text=True)
    threads: dict[int, Counter[str]] = defaultdict(Counter)
    for line in report.splitlines():
        thread, _, library = line.split(maxsplit=2)
        threads[int(thread)][Path(library).name] += 1
    return [threads[thread] for thread in sorted(threads)[1:]]


def _share(thread: Counter[str], libraries: re.Pattern[str]) -> int:
    return sum(count for library, count in thread.items() if libraries.search(library))
