"""The benchmark's residuals, which the docs quote. Nothing is timed here."""

import numpy as np
import pytest

from benchmarks import algebra_methods as methods
from qvideo import algebra as qa
from tests.algebra.reference import dense, random


@pytest.mark.parametrize(
    "name", ["polar", "svd", "plu", "inverse", "dense_inverse", "tikhonov", "dense_tikhonov"]
)
def test_a_residual_is_small_for_the_right_result_only(name):
    method = getattr(methods, name)
    call, residual = method(methods.random_units((4, 4, 3)))
    other_call, _ = method(methods.random_units((4, 4, 3), seed=5))
    assert residual(call()) < 1e-12
    assert residual(other_call()) > 0.1


@pytest.mark.parametrize(("n", "tolerance"), [(10, 1e-12), (300, 0.05)])
def test_the_error_of_an_inverse_is_exact_when_small_and_a_fair_estimate_when_large(n, tolerance):
    a, b = random((n, n, 1)), qa.identity(n)
    expected = np.linalg.norm(dense(a) - np.eye(2 * n)) / np.sqrt(2)
    assert methods.inverse_error(a, b) == pytest.approx(expected, rel=tolerance)
