"""What holds across the library: refusals, untouched inputs, threads, imports and documentation."""

import doctest
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from qvideo import algebra as qa
from tests.algebra import reference as ref
from tests.algebra.reference import assert_close, random, tensor

ROOT = Path(__file__).parents[2]
SQUARE, TALL = random((3, 3, 4)), random((4, 3, 4))

UNARY = "bcirc bcirc_z fftq ifftq inv lu norm pinv plu polar qr svd unfold"
CALLS = {
    **{name: getattr(qa, name) for name in qa.__all__ if name in UNARY.split() or name.startswith("is_")},
    "fold": lambda a: qa.ifftq(qa.fold(qa.unfold(a), a.shape[2])),
    "left polar": lambda a: qa.polar(a, "left"),
    "solve": lambda a: qa.solve(a, a),
    "tikhonov": lambda a: qa.tikhonov(a, a, 0.1),
}

REFUSED = {
    "three axes": lambda: tensor(np.zeros((2, 2, 4))),
    "three components": lambda: tensor(np.zeros((2, 2, 2, 3))),
    "no slices": lambda: tensor(np.zeros((2, 2, 0, 4))),
    "complex": lambda: tensor(np.zeros((2, 2, 2, 4), complex)),
    "text": lambda: tensor([[[["1", "2", "3", "4"]]]]),
    "nan": lambda: tensor([[[[0, 1, np.nan, 0]]]]),
    "infinity": lambda: tensor([[[[0, np.inf, 0, 0]]]]),
    "minus infinity": lambda: tensor(np.array([[[[0, -np.inf, 0, 0]]]]), copy=False),
    "times nan": lambda: SQUARE * np.nan,
    "over zero": lambda: SQUARE / 0,
    "sum": lambda: SQUARE + TALL,
    "difference that would broadcast": lambda: SQUARE - random((3, 3, 1)),
    "inner size": lambda: SQUARE @ TALL,
    "slice count": lambda: SQUARE @ random((3, 3, 1)),
    "identity": lambda: qa.identity(2, 0),
    "side": lambda: qa.polar(SQUARE, "top"),
    "rank too high": lambda: qa.svd(TALL, rank=4),
    "negative rank": lambda: qa.svd(TALL, rank=-1),
    "tall inverse": lambda: qa.inv(TALL),
    "tall solve": lambda: qa.solve(TALL, TALL),
    "right-hand side": lambda: qa.solve(SQUARE, TALL),
    "observed": lambda: qa.tikhonov(TALL, SQUARE, 1),
    "negative lam": lambda: qa.tikhonov(TALL, TALL, -1),
    "nan lam": lambda: qa.tikhonov(TALL, TALL, np.nan),
    "rtol": lambda: qa.pinv(TALL, rtol=-1),
    "ord": lambda: qa.norm(TALL, 1),
    "fold a tensor": lambda: qa.fold(TALL, 2),
    "uneven fold": lambda: qa.fold(qa.identity(5), 2),
    "uneven blocks": lambda: qa.from_bcirc_z(random((4, 3, 1)), 2),
    "no blocks": lambda: qa.bcirc_z_inv(qa.identity(4), 0),
    "tall blocks": lambda: qa.bcirc_z_inv(qa.bcirc_z(TALL), 4),
}


@pytest.mark.parametrize("case", REFUSED)
def test_bad_input_raises_a_plain_value_error(case):
    with pytest.raises(ValueError) as caught:
        REFUSED[case]()
    assert caught.type is ValueError


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_tensor_that_has_overflowed_is_refused():
    with pytest.raises(ValueError, match="overflows"):
        qa.svd(SQUARE * 1e200 * 1e200)


@pytest.mark.parametrize("name", CALLS)
def test_an_array_is_not_taken_for_a_tensor(name):
    with pytest.raises(TypeError, match="from_components"):
        CALLS[name](np.ones((2, 2, 3, 4)))


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 3, 1), (2, 2, 3)], ids=ref.label)
@pytest.mark.parametrize("name", CALLS)
def test_inputs_are_left_alone(name, shape):
    a = random(shape)
    before = a.components()
    CALLS[name](a)
    assert np.array_equal(a.components(), before)


def test_threads_give_the_serial_result_and_hand_blas_its_threads_back():
    a = random((16, 16, 81))

    def everything(_):
        m = qa.bcirc_z(qa.identity(2, 81) + 0.01 * random((2, 2, 81)))
        results = [*qa.polar(a), *qa.qr(a), *qa.plu(a), qa.tikhonov(a, a, 1.0), qa.bcirc_z_inv(m, 81)]
        return [result.components() for result in results]

    with threadpool_limits(1, "blas"):
        serial = everything(0)
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(3) as callers:
            threaded = list(callers.map(everything, range(3)))
        assert threadpool_info() == before
    for results in threaded:
        for actual, expected in zip(results, serial, strict=True):
            assert_close(actual, expected)
    assert_close((tensor(serial[0]) @ tensor(serial[1])).components(), a.components())


def test_polar_loads_neither_scipy_nor_a_video_library():
    script = (
        "import sys; from qvideo import algebra as qa; qa.polar(qa.identity(2, 10_000));"
        "print(sorted({'scipy', 'av', 'cv2', 'imageio_ffmpeg', 'PIL'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"


@pytest.mark.parametrize("name", [name for name in qa.__all__ if name != "SingularSliceError"])
def test_each_docstring_has_an_example_that_holds(name):
    test = doctest.DocTestParser().get_doctest(getattr(qa, name).__doc__, {"qa": qa}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted
    assert not failed


def test_the_manual_names_everything_public_and_its_code_runs():
    manual = (ROOT / "docs/developers/algebra.md").read_text(encoding="utf-8")
    assert [name for name in qa.__all__ if not re.search(rf"[` ]{name}[(.`]", manual)] == []
    code, *_ = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)  # tests/test_docs.py runs the rest
    exec(code, {})
