"""The QR decomposition under the QT-product (QT-QR)."""

from __future__ import annotations

import numpy as np

from ._householder import apply_block, apply_reversed, block_size, reflect
from ._matrices import Complex, conjugate, conjugate_transpose, eye, modulus_and_phase, multiply, normalised
from ._parallel import map_slices
from ._tensor import QTensor, from_spectrum, spectrum


def qr(a: QTensor, *, full_matrices: bool = True) -> tuple[QTensor, QTensor]:
    """Return the QR decomposition ``a = q @ r``.

    Parameters
    ----------
    a : QTensor, n1 × n2 × n3
    full_matrices : bool
        If true, q has k = n1 columns. If false it has k = min(n1, n2).

    Returns
    -------
    q : QTensor, n1 × k × n3
        With orthonormal columns.
    r : QTensor, k × n2 × n3
        F-upper-triangular. The diagonals of ``fftq(r)`` are real and not negative.

    Examples
    --------
    >>> a = qa.QTensor.from_components([[[[0, 3, 0, 0]]], [[[0, 0, 4, 0]]]])
    >>> q, r = qa.qr(a, full_matrices=False)
    >>> q.components()[:, 0, 0].round(12) + 0
    array([[0. , 0.6, 0. , 0. ],
           [0. , 0. , 0.8, 0. ]])
    """
    slices = spectrum(a)
    columns = a.shape[0] if full_matrices else min(a.shape[:2])
    q, r = map_slices(lambda batch: _factor(batch, columns), slices)
    return from_spectrum(q), from_spectrum(r)


def _factor(a: Complex, columns: int) -> tuple[Complex, Complex]:
    """Reflect the rows of ``a*``, which lie together in memory, until it is ``r*``."""
    count, m, n, _ = a.shape
    steps = min(m, n)
    work, scale = normalised(conjugate_transpose(a), axis=(2, 3))
    reflections = np.zeros((count, steps, m, 2), np.complex128)
    block = block_size(m)
    for start in range(0, steps, block):
        stop = min(start + block, steps)
        _reduce(work[:, start:stop, start:], reflections[:, start:stop, start:])
        apply_block(work[:, stop:, start:], reflections[:, start:stop, start:], reverse=False)

    diagonal = np.arange(steps)
    sizes, phases = modulus_and_phase(work[:, diagonal, diagonal])
    work[:, :, :steps] = multiply(work[:, :, :steps], conjugate(phases)[:, None])
    work[:, diagonal, diagonal] = sizes[..., None] * [1, 0]
    qh = eye(count, columns, m)
    qh[:, diagonal, diagonal] = phases
    apply_reversed(qh, reflections)
    return conjugate_transpose(qh), conjugate_transpose(work[:, :, :columns] * scale)


def _reduce(panel: Complex, reflections: Complex) -> None:
    """Make a few rows lower triangular, by halves, so that most of the work is matrix products."""
    if panel.shape[1] == 1:
        reflections[...] = panel
        panel[...] = 0
        panel[:, 0, 0] = reflect(reflections[:, 0])
        return
    half = panel.shape[1] // 2
    _reduce(panel[:, :half], reflections[:, :half])
    apply_block(panel[:, half:], reflections[:, :half], reverse=False)
    _reduce(panel[:, half:, half:], reflections[:, half:, half:])
