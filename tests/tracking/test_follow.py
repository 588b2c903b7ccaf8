"""Following a disc whose places are known."""

import numpy as np
import pytest

from qvideo.cuts.shots import shot_times
from qvideo.media.read.opening import open_source, readings
from qvideo.media.read.selection import Selection
from qvideo.monitor import Monitor, Stopped
from qvideo.tracking import follow as following
from tests.clips import write
from tests.tracking.scenes import HEIGHT, RADIUS, RATE, WIDTH, arc, background, errors, follow, mark, scene


@pytest.fixture
def saved(tmp_path):
    return lambda *shots: write(tmp_path / "in.mkv", np.concatenate(shots).astype(np.uint8))


@pytest.mark.parametrize("radius", [RADIUS / HEIGHT, None])
def test_it_follows_both_ways_from_a_mark(saved, radius):
    places = arc(30)
    found, unsure = follow(saved(scene(places)), [mark(places, 12)], radius)
    assert errors(found, places).max() < 1 and not unsure
    assert found[12] == pytest.approx(places[12], abs=1e-3)


def test_it_follows_a_grey_subject_that_grows_as_the_light_falls(saved):
    places = arc(40)
    grey = scene(places, zooms=np.geomspace(1, 1.8, 40)).mean(axis=-1, keepdims=True).repeat(3, axis=-1)
    found, unsure = follow(saved(grey * np.linspace(1, 0.3, 40)[:, None, None, None]), [mark(places, 0)])
    assert errors(found, places).max() < 2 and not unsure


def test_the_path_of_a_still_subject_in_noise_does_not_shake(saved):
    places = np.tile([80.0, 60.0], (25, 1))
    noise = np.random.default_rng(0).normal(0, 12, (25, HEIGHT, WIDTH, 3))
    found, _ = follow(saved((scene(places) + noise).clip(0, 255)), [mark(places, 0)])
    assert np.abs(np.diff(found, 2, axis=0)).max() < 0.05 and errors(found, places).max() < 0.5


def test_the_path_passes_through_marks_that_are_slightly_off(saved):
    places = arc(30)
    marked = places + np.linspace(0, 2, 30)[:, None]
    found, unsure = follow(saved(scene(places)), [mark(marked, frame) for frame in (29, 0, 15)])
    assert found[[0, 15, 29]] == pytest.approx(marked[[0, 15, 29]], abs=1e-3)
    assert errors(found, marked).max() < 1 and not unsure


def test_a_cut_is_reported_and_a_second_mark_mends_it_with_a_jump(saved):
    places = np.concatenate([arc(12, end=(60, 50)), arc(12, (75, 55), (100, 60))])
    clip = saved(scene(places[:12]), scene(places[12:], seed=1))
    found, unsure = follow(clip, [mark(places, 0)])
    assert unsure == [(12, 24)] and (found[12:] == found[11]).all()
    found, unsure = follow(clip, [mark(places, 0), mark(places, 18)])
    assert errors(found, places).max() < 1 and not unsure


def test_it_goes_on_after_a_flash(saved):
    places = arc(24, end=(80, 50))
    frames = scene(places)
    frames[10:12] = 255
    found, unsure = follow(saved(frames), [mark(places, 0)])
    assert unsure == [(10, 12)] and errors(found, places)[12:].max() < 1


def test_it_stops_at_the_cuts_that_shots_prints_in_both_directions(saved):
    places = arc(10, end=(60, 50))
    clip = saved(scene(places[:4], seed=1), scene(places), scene(places[:4], seed=2))
    _, unsure = follow(clip, [mark(places, 5)._replace(time=9 / RATE)])
    assert shot_times(clip, None, Selection(), Monitor()) == [0, 4 / RATE, 14 / RATE]
    assert unsure == [(0, 4), (14, 18)]


def test_it_goes_on_after_a_cutaway(saved):
    places = arc(24, end=(60, 50))
    frames = scene(places)
    frames[8:16] = background(1)
    found, unsure = follow(saved(frames), [mark(places, 0)])
    assert unsure == [(8, 16)] and errors(found, places)[16:].max() < 1


def test_a_dissolve_is_reported(saved):
    places = arc(50, end=(70, 50))
    shares = np.linspace(-0.3, 1.5, 50).clip(0, 1)[:, None, None, None]
    clip = saved(scene(places) * (1 - shares) + background(1) * shares)
    _, [(start, stop)] = follow(clip, [mark(places, 0)])
    assert 0.3 < shares[start].item() < 1 and stop == 50


def test_a_subject_that_leaves_the_picture_is_reported_and_the_path_holds(saved):
    places = np.linspace((110, 60), (200, 60), 30)
    found, [(start, stop)] = follow(saved(scene(places)), [mark(places, 0)])
    assert abs(places[start, 0] - WIDTH) < RADIUS and stop == 30
    assert found[-1, 0] > WIDTH - 2 * RADIUS and (found[-5:] == found[-1]).all()


def test_a_subject_is_found_again_after_it_passes_behind_a_pillar(saved):
    places = np.linspace((25, 60), (140, 60), 36)
    frames = scene(places)
    frames[:, :, 62:98] = background(2)[:, 62:98]
    found, [(start, stop)] = follow(saved(frames), [mark(places, 0)])
    assert start <= 17 < stop < 30 and errors(found, places)[stop:].max() < 2


def test_a_gap_between_two_marks_leads_to_the_next(saved):
    places = np.linspace((20, 60), (140, 60), 24)
    places[12:] += (0, 40)
    places[:12] -= (0, 40)
    hidden = places.copy()
    hidden[6:18] = -100
    found, [(start, stop)] = follow(saved(scene(hidden)), [mark(places, 0), mark(places, 23)])
    assert 6 <= start <= 8 and 16 <= stop <= 18
    assert (np.diff(found[start:stop], axis=0) > 0).all()


@pytest.fixture
def opened(saved):
    places = arc(30)
    with open_source(saved(scene(places))) as source:
        yield next(readings(source, Selection(), Monitor())), places


def test_a_cache_spares_the_work_from_old_marks(opened, monkeypatch):
    (clip, places), cache, counts = opened, {}, []
    marks = [mark(places, 5), mark(places, 20)]
    fresh = following.follow_subject(clip, marks, 0.12, Monitor())
    following.follow_subject(clip, marks[:1], 0.12, Monitor(), cache)
    followed, follow_leg = [], following.follow_leg

    def noting(clip, start, *others):
        followed.append(start.frame)
        return follow_leg(clip, start, *others)

    monkeypatch.setattr(following, "follow_leg", noting)
    again = following.follow_subject(clip, marks, 0.12, Monitor(lambda *count: counts.append(count)), cache)
    assert followed == [20] and again == fresh
    assert counts == sorted(counts) and counts[-1] == (30, 30)


def test_a_monitor_stops_it(opened):
    clip, places = opened
    monitor = Monitor(lambda done, _: done > 3 and monitor.stop())
    with pytest.raises(Stopped):
        following.follow_subject(clip, [mark(places, 29)], None, monitor)
