"""Following a disc whose places are known."""

import numpy as np
import pytest

from tests.clips import write
from tests.tracking.scenes import HEIGHT, RADIUS, arc, errors, follow, mark, scene


@pytest.mark.parametrize("radius", [RADIUS / HEIGHT, None])
def test_it_follows_both_ways_from_a_mark(tmp_path, radius):
    places = arc(30)
    found, unsure = follow(write(tmp_path / "in.mkv", scene(places)), [mark(places, 12)], radius)
    assert errors(found, places).max() < 1 and not unsure
    assert found[12] == pytest.approx(places[12], abs=1e-3)


def test_a_cut_is_reported_and_the_path_holds(tmp_path):
    places = arc(12, end=(60, 50))
    clip = write(tmp_path / "in.mkv", np.concatenate([scene(places), scene(places[::-1], seed=1)]))
    found, unsure = follow(clip, [mark(places, 0)])
    assert unsure == [(12, 24)] and (found[12:] == found[11]).all()
