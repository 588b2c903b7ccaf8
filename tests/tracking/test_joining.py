"""Joining legs that disagree."""

import numpy as np

from qvideo.tracking.joining import joined
from qvideo.tracking.legs import PathLeg

LOST = np.nan


def leg(*xs):
    return PathLeg(np.column_stack([xs, xs]).astype(float), np.isnan(xs), np.zeros(len(xs) - 1, bool), 1.0)


def test_a_leg_that_went_astray_gives_way_to_the_one_from_the_mending_mark():
    both = joined(leg(0, 2, 4, 4, 4, 4), leg(0, 2, 4, 6, 8, 10))
    assert both.places[:, 0].tolist() == [0, 2, 4, 6, 8, 10] and not both.unsure.any()


def test_a_leg_that_misses_the_next_mark_is_not_trusted():
    both = joined(leg(0, 2, 4, 4, 4, 4), leg(LOST, LOST, LOST, 6, 8, 10))
    assert both.places[:, 0].tolist() == [0, 2, 4, 6, 8, 10]


def test_marks_on_two_subjects_give_a_glide_that_is_reported():
    both = joined(leg(0, 0, 0, 0, 0), leg(10, 10, 10, 10, 10))
    assert both.places[[0, -1], 0].tolist() == [0, 10] and (np.diff(both.places[:, 0]) > 0).all()
    assert both.unsure.tolist() == [False, True, True, True, False]
