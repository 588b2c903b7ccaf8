"""Time qvideo.algebra at the paper's sizes, beside SciPy, LAPACK and QuatIca, and print Markdown tables.

    python benchmarks/algebra.py                          a quick subset
    python benchmarks/algebra.py --full                   every size in the paper's tables
    python benchmarks/algebra.py polar svd --size 300,20  chosen tables at 300×300×20

Each figure comes from a process of its own, so that its peak memory is its own.
"""

from __future__ import annotations

import argparse
import importlib.util
import multiprocessing
import platform
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from operator import attrgetter
from typing import NamedTuple

import algebra_methods as methods
import algebra_paper as paper
import psutil
from threadpoolctl import threadpool_limits

from qvideo import algebra as qa

Size = tuple[int, int]
Method = Callable[[qa.QTensor], methods.Trial]

# A call is repeated until it has taken this long, and the best time counts.
SECONDS, MOST_RUNS = 1.5, 5


class Table(NamedTuple):
    ours: Method
    baseline: Method
    baseline_name: str
    sizes: list[Size]
    quick: list[Size]
    printed: dict[Size, tuple[float, float]]
    slow: Callable[[int, int], bool]  # whether the baseline takes so long that it has to be asked for


class Figures(NamedTuple):
    seconds: float
    residual: float | None
    peak_mb: float
    other_load: float  # the share of all cores that other processes took during the best run


def _over(limit: int, power: int) -> Callable[[int, int], bool]:
    return lambda n, n3: n**power * n3 > limit


QUICK_SLICES, QUICK_MATRICES = [(5, 5), (20, 20), (50, 50)], [(3, 3), (15, 15), (15, 75)]
FILM = (2, 100_000)
TABLES = {
    "inverse": Table(
        methods.inverse,
        methods.dense_inverse,
        "Dense LAPACK",
        [*paper.INVERSE],
        QUICK_MATRICES,
        paper.INVERSE,
        _over(2500, 1),
    ),
    "tikhonov": Table(
        methods.tikhonov,
        methods.dense_tikhonov,
        "Dense LAPACK",
        [*paper.INVERSE],
        QUICK_MATRICES,
        {},
        _over(2500, 1),
    ),
    "polar": Table(
        methods.polar,
        methods.scipy_polar,
        "SciPy loop",
        [*paper.POLAR, FILM],
        [*QUICK_SLICES, FILM],
        paper.POLAR,
        _over(300**3 * 20, 3),
    ),
    "svd": Table(
        methods.svd,
        methods.scipy_svd,
        "SciPy loop",
        [*paper.POLAR],
        QUICK_SLICES,
        {},
        _over(300**3 * 20, 3),
    ),
    "plu": Table(
        methods.plu,
        methods.quatica_plu,
        "QuatIca",
        [*paper.PLU],
        QUICK_SLICES,
        paper.PLU,
        _over(150**3 * 20, 3),
    ),
}


def peak_mb() -> float:
    """The most memory that this process has held, with the interpreter and the input."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def timed(call: Callable[[], object]) -> tuple[float, float, object]:
    """The seconds that a call takes, the load from other processes meanwhile, and its result."""

    def others() -> float:
        times = psutil.cpu_times()
        return times.user + times.system + getattr(times, "nice", 0) - time.process_time()

    before, start = others(), time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    return seconds, (others() - before) / (seconds * psutil.cpu_count()), result


def measure(method: Method, size: Size, blas_threads: int | None) -> Figures:
    n, n3 = size
    call, residual = method(methods.random_units((n, n, n3)))
    with threadpool_limits(blas_threads, "blas"):
        seconds, load, result = timed(call)
        peak = peak_mb()
        runs = [(seconds, load)]
        while len(runs) < MOST_RUNS and sum(run[0] for run in runs) < SECONDS:
            runs.append(timed(call)[:2])
    seconds, load = min(runs)
    return Figures(seconds, residual(result) if residual else None, peak, load)


def measure_apart(method: Method, size: Size, blas_threads: int | None = None) -> Figures:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, method, size, blas_threads).result()


def compare(table: Table, size: Size, rounds: int, *, baseline: bool) -> tuple[Figures, Figures | None]:
    """The best figures of each side. They take turns, so that a slow spell of the machine hits both."""
    # Threaded BLAS can slow a loop over small slices, so SciPy's loop gets the better of both settings.
    settings = (None, 1) if table.baseline_name == "SciPy loop" else (None,)
    ours, theirs = [], []
    for _ in range(rounds):
        ours.append(measure_apart(table.ours, size))
        if baseline:
            theirs += [measure_apart(table.baseline, size, threads) for threads in settings]
    seconds = attrgetter("seconds")
    return min(ours, key=seconds), min(theirs, key=seconds, default=None)


def print_table(name: str, sizes: list[Size], rounds: int, *, all_baselines: bool) -> None:
    table = TABLES[name]
    dense = table.baseline_name == "Dense LAPACK"
    print(f"\n### {name}\n")
    missing = table.baseline_name == "QuatIca" and importlib.util.find_spec("quatica") is None
    if missing:
        print("QuatIca is not installed, so its column is empty. The extra `bench` brings it.\n")
    heads = ["Matrix (n, n3)" if dense else "Tensor", "Seconds", "Residual", "Peak MB"]
    heads += [f"{table.baseline_name}, s", "Speed-up"]
    if dense:
        heads += ["Its residual", "Its peak MB"]
    if table.printed:
        heads += ["Paper, s", "Paper's residual"]
    print("| " + " | ".join(heads) + " |\n|---|" + "--:|" * (len(heads) - 1))
    disturbed = False
    for n, n3 in sizes:
        skip = missing or (table.slow(n, n3) and not all_baselines)
        ours, theirs = compare(table, (n, n3), rounds, baseline=not skip)
        cells = [f"{n * n3} ({n}, {n3})" if dense else f"{n}×{n}×{n3}"]
        cells += [_seconds(ours), f"{ours.residual:.1e}", f"{ours.peak_mb:.0f}"]
        cells += [_seconds(theirs), f"{theirs.seconds / ours.seconds:.1f}×"] if theirs else ["", ""]
        if dense:
            cells += [f"{theirs.residual:.1e}", f"{theirs.peak_mb:.0f}"] if theirs else ["", ""]
        if table.printed:
            printed = table.printed.get((n, n3))
            cells += [f"{printed[0]:.3g}", f"{printed[1]:.1e}"] if printed else ["", ""]
        print("| " + " | ".join(cells) + " |", flush=True)
        disturbed |= any(cell.endswith("†") for cell in cells)
    if disturbed:
        print("\n† Other processes took more than a tenth of the machine during this run.")


def _seconds(figures: Figures) -> str:
    # The system counts CPU time in ticks, too coarse to judge a very short run by.
    busy = figures.other_load > 0.1 and figures.seconds > 0.1
    return f"{figures.seconds:.3g}†" if busy else f"{figures.seconds:.3g}"


def size_argument(text: str) -> Size:
    n, n3 = map(int, text.split(","))
    if min(n, n3) < 1:
        raise ValueError(text)
    return n, n3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}; default: all"
    )
    parser.add_argument("--full", action="store_true", help="every size")
    parser.add_argument("--size", action="append", type=size_argument, metavar="N,N3", help="may be repeated")
    parser.add_argument("--rounds", type=int, default=1, help="measure this often, and keep the best")
    parser.add_argument("--all-baselines", action="store_true", help="also those that take minutes")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no table named {', '.join(sorted(unknown))}")
    print(
        f"{platform.system()} {platform.machine()}, {psutil.cpu_count()} cores, "
        f"Python {platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')}"
    )
    for name in options.tables or TABLES:
        table = TABLES[name]
        print_table(
            name,
            options.size or (table.sizes if options.full else table.quick),
            max(options.rounds, 1),
            all_baselines=options.all_baselines,
        )


if __name__ == "__main__":
    main()
