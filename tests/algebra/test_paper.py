"""The paper's three worked examples, which it prints to four decimals."""

import json
from pathlib import Path

import numpy as np
import pytest

from qvideo import algebra as qa
from tests.algebra.reference import dense, tensor

PRINTED = json.loads(Path(__file__).with_name("paper_examples.json").read_text(encoding="utf-8"))
ROUNDING = 0.5e-4 + 1e-12


def gap(ours, printed):
    return np.abs(ours.components() - printed).max()


def test_polar():
    example = PRINTED["polar"]
    u, h = qa.polar(tensor(example["A"]))
    assert gap(u, example["U"]) <= ROUNDING
    assert gap(h, example["H"]) <= ROUNDING


def test_a_slice_of_the_polar_factor_itself_can_be_indefinite():
    _, h = qa.polar(tensor(PRINTED["polar"]["A"]))
    second = tensor(h.components()[:, :, 1:])
    assert np.linalg.eigvalsh(dense(second)).min() == pytest.approx(-3.35, abs=0.005)


def test_svd():
    example = PRINTED["svd"]
    a = tensor(example["A"])
    # This example's input is rounded too, and the transform adds up three of its entries.
    assert gap(qa.fftq(a), example["A_hat"]) <= 4 * ROUNDING
    _, s, _ = qa.svd(a)
    values = np.diagonal(qa.fftq(s).components()[..., 0])
    assert np.abs(values - example["singular_values_by_slice"]).max() <= 2 * ROUNDING
    assert gap(tensor(s.components() * [1, 0, 0, 0]), example["S"]) <= ROUNDING


def test_the_printed_s_is_only_the_real_part():
    """Unitary factors keep the Frobenius norm, and the printed S falls short of A's."""
    example = PRINTED["svd"]
    size = np.linalg.norm(example["A"])
    assert np.linalg.norm(example["S"]) < size - 0.01
    assert np.linalg.norm(qa.svd(tensor(example["A"]))[1].components()) == pytest.approx(size, rel=1e-14)


def test_plu():
    example = PRINTED["plu"]
    p, l, u = qa.plu(tensor(example["A"]))
    for ours, name in [(p, "P"), (qa.fftq(p), "P_hat"), (l, "L"), (u, "U")]:
        assert gap(ours, example[name]) <= ROUNDING
