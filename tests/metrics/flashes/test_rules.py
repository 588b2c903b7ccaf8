"""Each limit of the two rules, from just under and just over."""

import tracemalloc

import numpy as np
import pytest

from qvideo.kernel import native
from qvideo.media.colour import BT2020, HLG, PQ, SDR, Colour
from qvideo.media.frame import Frame, Picture
from qvideo.metrics.flashes.finder import FlashFinder, blocks_of
from qvideo.metrics.flashes.spans import in_words, join_flashes
from tests.strobes import HEIGHT, NONE, WIDTH, by_both_rules, grey, painted, switched

SEVEN = range(10, 31, 3)
RED, TEAL = (139, 50, 50), (17, 89, 89)  # of one luminance; red's share is 0.802, and they are 0.205 apart


@pytest.fixture(autouse=True, params=sorted({"off", native.level}))
def with_and_without_the_kernel(request, monkeypatch):
    """Run on one compiled level, since they all share this code, and without the kernel."""
    monkeypatch.setattr(native, "level", request.param)


def find(frames, seconds=None, colour=SDR, plays=1):
    seconds = np.arange(len(frames) + 1) / 30 if seconds is None else np.asarray(seconds)
    picture = Picture(frames[0].shape[1], frames[0].shape[0], colour)
    finder = FlashFinder(blocks_of(seconds, plays), picture, len(frames))
    for number, frame in enumerate(frames):
        planes = list(np.ascontiguousarray(frame.transpose(2, 0, 1)))
        finder.add(number, finder.read(number, Frame(planes, 8 * frame.itemsize)))
    return join_flashes([finder.finish()], seconds)


def broken(*arguments, **options):
    return {rule for rule, spans in find(*arguments, **options).items() if spans}


@pytest.mark.parametrize("first", range(1, 70, 5))
def test_seven_within_a_second_fail_wherever_they_lie(first):
    def frames(*at):
        return painted(switched(np.add(at, first), 105))

    assert find(frames(0, 1, 10, 11, 20, 21, 29)) == by_both_rules((first / 30, (first + 29) / 30))
    assert find(frames(0, 1, 10, 11, 20, 21, 30)) == find(frames(0, 1, 2, 3, 4, 5)) == NONE


@pytest.mark.parametrize("rate", [24, 25, 30000 / 1001, 50, 60, 120, 240, 1000])
def test_it_counts_in_seconds_at_any_rate(rate):
    seconds = np.round(np.arange(round(2.2 * rate) + 1) / rate, 3)
    for hertz, rules in ((2.8, set()), (3.4, set(NONE))):
        wave = 0.3 + 0.06 * np.sin(2 * np.pi * hertz * seconds[:-1])
        assert broken(painted(grey(wave), kind=np.uint16)[:, :6, :6], seconds) == rules


def test_it_follows_uneven_timestamps():
    frames = painted(switched(range(1, 16), 16))
    assert find(frames, np.r_[0:6, 6 + np.arange(8) / 10, 9:12]) == by_both_rules((6, 6.7))


@pytest.mark.parametrize(
    ("darker", "brighter", "fails"),
    [(0, 0.101, True), (0, 0.099, False), (0.5, 0.601, True), (0.799, 0.9, True), (0.801, 1, False)],
)
def test_the_size_of_a_transition(darker, brighter, fails):
    assert bool(broken(painted(switched(SEVEN, 40, grey([darker, brighter])), kind=np.uint16))) == fails


def test_steps_in_one_direction_are_one_transition():
    assert not broken(painted(grey(np.r_[0:8, 8:0:-1, 0:8] * 0.11), kind=np.uint16))


@pytest.mark.parametrize(
    ("colours", "fails"),
    [
        ((RED, TEAL), True),
        (((138, 50, 50), TEAL), False),  # a share of 0.799
        (((205, 78, 78), (60, 132, 132)), False),  # 0.195 apart
        (((110, 0, 0), (0, 0, 0)), True),
        (((6, 0, 0), (0, 0, 6)), False),  # noise in the black
        (((0, 0, 255), (0, 90, 0)), False),
    ],
)
def test_red_transitions(colours, fails):
    assert find(painted(switched(SEVEN, 40, colours))) == (by_both_rules((1 / 3, 28 / 30)) if fails else NONE)


def test_a_gradual_red_flash():
    way = (0.5 + 0.5 * np.cos(np.arange(90) * (2 * np.pi / 15)))[:, None]
    colours = way * (150, 0, 0) + (1 - way) * (72, 72, 72)
    assert broken(painted(colours), np.arange(91) / 60) == set(NONE)


def test_the_two_kinds_are_counted_apart():
    colours = np.array([RED, TEAL, RED, TEAL, RED, TEAL, (200, 200, 200), TEAL, (200, 200, 200), TEAL])
    assert not broken(painted(colours))


@pytest.mark.parametrize(
    ("where", "rules"),
    [
        (np.s_[:, :23], {"wcag", "broadcast"}),
        (np.s_[:, :22], {"wcag"}),
        (np.s_[17:27, 41:57], {"wcag"}),  # 160 of a box's 600 pixels
        (np.s_[17:27, 41:56], set()),
        (np.s_[30:35], set()),
        (np.s_[::5], set()),
    ],
)
def test_the_area(where, rules):
    assert broken(painted(switched(SEVEN, 40), where)) == rules


@pytest.mark.parametrize(("columns", "fails"), [(490, True), (470, False)])
def test_the_area_among_the_samples_of_a_large_picture(columns, fails):
    """The area is also measured right when it is made of fine stripes."""
    for lit_columns in (np.arange(columns), np.argsort(np.arange(1920) % 8, kind="stable")[:columns]):
        dark, lit = np.zeros((2, 1080, 1920, 3), np.uint8)
        lit[:, lit_columns] = 255
        assert ("broadcast" in broken([dark, lit] * 4)) == fails


def test_a_picture_that_keeps_its_mean():
    frames = painted(switched(SEVEN, 40))
    frames[:, :, ::2] = 255 - frames[:, :, ::2]
    assert broken(frames) == set(NONE)


@pytest.mark.parametrize(("lag", "fails"), [(0, True), (1, False)])
def test_areas_add_up_only_at_once(lag, fails):
    frames = painted(switched(SEVEN, 40), np.s_[:, :15])
    painted(switched(np.add(SEVEN, lag), 40), np.s_[:, -15:], onto=frames)
    assert ("broadcast" in broken(frames)) == fails


def test_only_samples_that_reach_seven_count():
    frames = painted(switched(SEVEN[:4], 40), np.s_[:, :45])
    assert not broken(painted(switched(SEVEN[4:], 40), np.s_[:, 45:], onto=frames))


def test_a_gradual_flash_on_a_textured_area():
    """The area's bright and dim parts go far enough in different frames."""
    wave = 0.5 - 0.5 * np.cos(np.arange(120) * (2 * np.pi * 4 / 60))
    frames = np.zeros((120, HEIGHT, WIDTH, 3), np.uint16)
    frames[:, :, :27] = grey(wave[:, None, None] * np.geomspace(0.11, 0.9, 27))
    assert broken(frames, np.arange(121) / 60) == set(NONE)


def pq(nits):
    power = (np.asarray(nits) / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(nits):
    scene = (np.asarray(nits) / 1000) ** (1 / 1.2)
    bright = 0.17883277 * np.log(np.maximum(12 * scene, 1) - 0.28466892) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)


@pytest.mark.parametrize(("transfer", "encode"), [(PQ, pq), (HLG, hlg)])
@pytest.mark.parametrize(
    ("darker", "limit"), [(1, 21), (150, 170), (170, 170 * 18 / 16), (800, 800 * 18 / 16)]
)
def test_hdr(transfer, encode, darker, limit):
    for brighter, fails in ((limit + 0.5, True), (limit - 0.5, False)):
        colours = np.rint(encode([darker, brighter]) * 65535)[:, None].repeat(3, axis=1)
        frames = painted(switched(SEVEN, 40, colours), kind=np.uint16)
        assert bool(broken(frames, colour=Colour(BT2020, BT2020, transfer))) == fails


def test_a_loop_is_checked_across_its_seam():
    frames = painted(switched([2, 4, 6, 84, 86, 88], 90))
    assert not broken(frames, plays=0)
    frames = painted(switched([2, 4, 6, 84, 86, 88, 89], 90))  # it ends lit, so the seam is one more
    assert find(frames) == NONE and find(frames, plays=0) == by_both_rules((0, 0.2), (2.8, 3))


def test_a_loop_shorter_than_a_second():
    frames, seconds = painted(switched([1], 2)), [0, 0.1, 0.2]
    assert find(frames, seconds, plays=0) == by_both_rules((0, 0.2))
    assert find(frames, seconds, plays=3) == find(frames, [0, 0.2, 0.4], plays=0) == NONE


@pytest.mark.parametrize("size", [(1, 1), (2, 700), (700, 1)])
def test_any_size(size):
    dark, lit = np.zeros((*size, 3), np.uint8), np.full((*size, 3), 255, np.uint8)
    assert broken([dark, lit] * 4) == set(NONE) and not broken([dark]) and not broken([dark], plays=0)


def test_memory_is_flat():
    dark, lit = painted(switched([1], 2))

    def peak(seconds):
        tracemalloc.start()
        assert broken([dark, lit] * 5 * seconds, np.arange(10 * seconds + 1) / 10)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(30) < 1.2 * peak(5)


def test_a_sentence_names_a_few_spans():
    assert in_words([(1, 2), (2.5, 3), (61, 62.5)]) == "0:01.00-0:03.00, 1:01.00-1:02.50"
    assert in_words([(3 * n, 3 * n + 1) for n in range(8)]).endswith("0:12.00-0:13.00 and 3 more")
