"""svd(approximate=True) on footage, beside the exact SVD and two methods on the complex adjoint.

python benchmarks/low_rank.py [CLIP] [--cases WIDTHxFRAMESxRANK ...]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import svds
from timing import SAMPLE, table

import qvideo
from qvideo import algebra as qa

_CASES = ["1920x1x8", "1920x2x8", "1920x8x8", "1920x1x32", "1280x1x8", "640x1x8", "640x24x8"]
_OVERSAMPLING, _POWER_ITERATIONS = 10, 2
_ROUNDS = 3


def randomised_values(adjoint: np.ndarray, count: int) -> np.ndarray:
    """Return singular values by the randomised SVD of Halko, Martinsson and Tropp, with its vectors."""
    noise = np.random.default_rng(0).standard_normal((adjoint.shape[1], count + _OVERSAMPLING))
    q, _ = linalg.qr(adjoint @ noise.astype(complex), mode="economic")
    for _ in range(_POWER_ITERATIONS):
        q, _ = linalg.qr((q.conj().T @ adjoint).conj().T, mode="economic")
        q, _ = linalg.qr(adjoint @ q, mode="economic")
    return linalg.svd(q.conj().T @ adjoint, full_matrices=False)[1][:count]


def svds_values(adjoint: np.ndarray, count: int) -> np.ndarray:
    return svds(adjoint, count, random_state=0)[1]


def timed(work: Callable[[], Any], rounds: int) -> tuple[float, Any]:
    times = []
    for _ in range(rounds):
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return min(times), result


def ours(a: qa.QTensor, rank: int, *, approximate: bool) -> tuple[float, float]:
    work = partial(qa.svd, a, rank=rank, approximate=approximate)
    seconds, (u, s, v) = timed(work, _ROUNDS if approximate else 1)
    return seconds, qa.norm(u @ s @ v.H - a)


def on_adjoints(a: qa.QTensor, rank: int, method: Callable[..., np.ndarray]) -> tuple[float, float]:
    """Time a method without the transform. An adjoint has each singular value twice."""
    seconds = kept = 0.0
    for w, x, y, z in np.asarray(qa.fftq(a)).transpose(2, 3, 0, 1):
        d, c = w + 1j * x, y - 1j * z
        own, values = timed(partial(method, np.block([[d, -c.conj()], [c, d.conj()]]), 2 * rank), 1)
        seconds, kept = seconds + own, kept + np.sum(values**2) / 2
    return seconds, float(np.sqrt(qa.norm(a) ** 2 - kept / a.shape[2]))


def row(clip: Path, case: str) -> list[str]:
    width, frames, rank = map(int, case.split("x"))
    a = qvideo.load(clip, width=width, duration=frames / 20)[:, :, :frames]
    (exact_seconds, least), (seconds, residual) = (ours(a, rank, approximate=one) for one in (False, True))
    others = [on_adjoints(a, rank, method) for method in (svds_values, randomised_values)]
    cells = [f"{own:.2f} ({max(left / least - 1, 0):.2%})" for own, left in [(seconds, residual), *others]]
    shape = "×".join(map(str, a.shape))
    return [shape, str(rank), f"{exact_seconds:.2f}", cells[0], f"{exact_seconds / seconds:.0f}×", *cells[1:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", type=Path, default=SAMPLE)
    parser.add_argument("--cases", nargs="+", default=_CASES)
    arguments = parser.parse_args()
    header = ["Tensor", "Rank", "Exact, s", "Approximate, s", "Speed-up", "`svds`, s", "Randomised, s"]
    table(header, [row(arguments.clip, case) for case in arguments.cases])


if __name__ == "__main__":
    main()
