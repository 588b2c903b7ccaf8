import threading
import time

import pytest

from qvideo.threads import pipeline


def test_results_come_in_order_each_with_the_one_before():
    def make(index, item):
        time.sleep(0.001 * (index * 7 % 3))
        return item * 2

    results = pipeline((n for n in range(40)), make, lambda _, made, before: (made, before), 4)
    assert list(results) == [(2 * n, 2 * n - 2 if n else None) for n in range(40)]


def test_decoding_runs_ahead_but_not_far_and_closing_ends_every_thread():
    taken, before = [], set(threading.enumerate())
    has_run_ahead = threading.Event()

    def endless():
        while True:
            taken.append(0)
            if len(taken) > 1:
                has_run_ahead.set()
            yield 0

    results = pipeline(endless(), lambda *_: 0, lambda *_: 0, 2)
    next(results)
    has_run_ahead.wait(30)
    time.sleep(0.1)  # time in which it could run too far
    assert 1 < len(taken) <= 6
    results.close()
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("stage", ["decode", "make", "finish"])
def test_an_error_in_any_stage_reaches_the_caller(stage):
    def step(name):
        return lambda index, *_: 1 // (name != stage or index != 5)

    with pytest.raises(ZeroDivisionError):
        list(pipeline((step("decode")(n) for n in range(20)), step("make"), step("finish"), 3))
