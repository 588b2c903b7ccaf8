"""A correlation filter: weights for a patch's features whose response peaks where the subject is.

It learns to respond to the subject and to none of the shifted copies that show its surroundings. Weights cost
more the further they are from the centre, so it does not come to depend on the background.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from qvideo.tracking.features import CELL, Floats32
from qvideo.tracking.outline import CELLS, distances

Spectrum = NDArray[np.complex64]

# The shift, in cells, that each row or column of a response stands for.
SHIFTS = fft.fftfreq(CELLS, 1 / CELLS).astype(np.float32)
SQUARED_SHIFTS = SHIFTS**2 + SHIFTS[:, None] ** 2

_PEAK_WIDTH = 0.75  # cells: the standard deviation of the wanted response
_CENTRE_COST, _OUTLINE_COST = 0.1, 1.0  # of a weight, relative to _COUPLING
_COUPLING = 0.03 * CELLS**2  # ADMM's penalty parameter
_FIRST_ROUNDS, _ROUNDS = 12, 2
_FINE_STEP = 0.1  # cells
_FINE_SHIFTS = np.arange(-10, 11) * _FINE_STEP


def spectrum_of(features: Floats32) -> Spectrum:
    spectrum: Spectrum = fft.rfft2(features)
    spectrum[:, 0, 0] = 0  # each channel's mean
    return spectrum


def shifted(spectrum: Spectrum, across: float, down: float) -> Spectrum:
    """Return the spectrum of the patch whose centre is this many cells further on."""
    phases = SHIFTS[:, None] * down + np.arange(spectrum.shape[-1]) * across
    return spectrum * np.exp(2j * np.pi * phases / CELLS).astype(np.complex64)


def as_cells(spectrum: Spectrum) -> Floats32:
    cells: Floats32 = fft.irfft2(spectrum, (CELLS, CELLS))
    return cells


class CorrelationFilter:
    def __init__(self, sample: Spectrum, aspect: float) -> None:
        self._wanted = fft.rfft2(np.exp(-SQUARED_SHIFTS / (2 * _PEAK_WIDTH**2)))
        self._shrink = 1 / (1 + _CENTRE_COST + _OUTLINE_COST * distances(aspect, CELL) ** 4)
        self._average = sample.copy()
        self._spectrum, self._dual = np.zeros_like(sample), np.zeros_like(sample)
        self._solve(_FIRST_ROUNDS)

    def respond(self, sample: Spectrum) -> Spectrum:
        response: Spectrum = (sample * self._spectrum.conj()).sum(axis=0)
        return response

    def learn(self, sample: Spectrum, rate: float) -> None:
        self._average += rate * (sample - self._average)
        self._solve(_ROUNDS)

    def _solve(self, rounds: int) -> None:
        """Improve the weights by ADMM: fit each frequency separately, and then shrink each cell."""
        sample, conjugate = self._average, self._average.conj()
        energy = (sample * conjugate).real.sum(axis=0) + _COUPLING
        for _ in range(rounds):
            start = self._spectrum - self._dual
            fitted = start + sample * ((self._wanted - (conjugate * start).sum(axis=0)) / energy)
            self.weights = as_cells(fitted + self._dual) * self._shrink
            self._spectrum = fft.rfft2(self.weights)
            self._dual += fitted - self._spectrum


def peak_near(response: Spectrum, across: float, down: float) -> tuple[float, float, float]:
    """Return the height of the response's peak within a cell of this shift, and the peak's exact shift."""
    below_nyquist = np.arange(CELLS // 2)
    rows = np.exp(2j * np.pi * np.outer(down + _FINE_SHIFTS, SHIFTS) / CELLS)
    rows[:, CELLS // 2] = 0
    columns = np.exp(2j * np.pi * np.outer(below_nyquist, across + _FINE_SHIFTS) / CELLS)
    columns[1:] *= 2  # each stands for its mirror image too
    fine = (rows @ response[:, :-1] @ columns).real / CELLS**2
    inner = fine[1:-1, 1:-1]
    row, column = np.add(np.unravel_index(inner.argmax(), inner.shape), 1)
    across += _FINE_SHIFTS[column] + _FINE_STEP * vertex(*fine[row, column - 1 : column + 2])
    down += _FINE_SHIFTS[row] + _FINE_STEP * vertex(*fine[row - 1 : row + 2, column])
    return float(fine[row, column]), across, down


def vertex(before: float, middle: float, after: float) -> float:
    """Return where, from −1 to 1, the parabola through three values is highest."""
    curvature = 2 * middle - before - after
    if curvature <= 0:
        return float(np.sign(after - before))
    return float(min(max((after - before) / (2 * curvature), -1), 1))
