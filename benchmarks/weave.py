"""How near the weave is to its definition, and how much it changes from frame to frame.

python benchmarks/weave.py [CLIP ...]
"""

from __future__ import annotations

import argparse
from itertools import islice
from pathlib import Path

import av
import numpy as np
from scipy import linalg
from timing import SAMPLE, table

import qvideo

AMOUNTS = (0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1)
_COMPONENTS = 37  # the most that count


def frames_of(clip: Path, first: int, count: int) -> np.ndarray:
    with av.open(clip) as container:
        frames = islice(container.decode(video=0), first, first + count)
        return np.array([frame.to_ndarray(format="rgb24") for frame in frames])


def exact_weaves(frame: np.ndarray) -> np.ndarray:
    """Return the frame at each amount, by LAPACK's eigenvectors of the complex adjoint's Gram matrix."""
    red, green, blue = np.moveaxis(frame.astype(float), 2, 0)
    d, c = 1j * red, green - 1j * blue
    adjoint = np.block([[d, -c.conj()], [c, d.conj()]])
    largest = len(adjoint) - 2 * _COMPONENTS, len(adjoint) - 1
    squares, u = linalg.eigh(adjoint @ adjoint.conj().T, subset_by_index=largest)
    values, projection = np.sqrt(squares.clip(min=0)), u.conj().T @ adjoint[:, : frame.shape[1]]
    results = []
    for amount in AMOUNTS:
        rank = 24 ** (1 - amount)
        high, low = np.interp([rank, 1.5 * rank + 0.5], np.arange(_COMPONENTS) + 1, values[::-2])
        d, c = np.split((u * np.interp(values, (low, high), (0, 1))) @ projection, 2)
        woven = np.stack([d.imag, c.real, -c.imag], axis=2).clip(0, 255)
        results.append(frame + min(amount / 0.2, 1) * (woven - frame))
    return np.array(results, np.float32)


def change(frames: np.ndarray, power: int) -> float:
    return float(np.mean(np.abs(np.diff(frames.astype(np.float32), axis=0)) ** power) ** (1 / power))


def row(clip: Path, frames: np.ndarray) -> list[str]:
    exact = np.stack([exact_weaves(frame) for frame in frames], axis=1)
    ours = [qvideo.apply(frames, preset={"weave": amount}) for amount in AMOUNTS]
    errors = [np.abs(one - wanted).mean() for one, wanted in zip(ours, exact, strict=True)]
    ratios = [
        max(change(one, power) for one in results) / change(frames, power)
        for results, power in ((ours, 2), (ours, 1), (exact.round(), 1))
    ]
    figures = [errors[AMOUNTS.index(0.5)], max(errors), *ratios]
    return [f"`{clip.name}`", f"{frames.shape[2]}×{frames.shape[1]}", *(f"{one:.2f}" for one in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path, default=[SAMPLE])
    parser.add_argument("--first", type=int, default=40, help="the first frame to use")
    parser.add_argument("--frames", type=int, default=5)
    arguments = parser.parse_args()
    rows = [row(clip, frames_of(clip, arguments.first, arguments.frames)) for clip in arguments.clips]
    changes = ["Change, RMS", "Change, mean", "The definition's, mean"]
    table(["Clip", "Size", "Error at 0.5", "Largest error", *changes], rows)


if __name__ == "__main__":
    main()
