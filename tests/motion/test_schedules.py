from dataclasses import dataclass, replace

import numpy as np
import pytest

from qvideo.errors import OptionError
from qvideo.look.look import Look, Track, track
from qvideo.look.presets import load_look
from qvideo.look.schedules import KINDS
from qvideo.look.values import Number
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from qvideo.motion.loudness import BANDS, SAMPLE_RATE, Envelope, band_levels


def curves(count=101, fps=25, **changes):
    return curves_of(load_look(None, changes), Clock.steady(count, fps))


def red(**changes):
    return curves(**changes).angles[:, 0]


def test_each_channel_has_its_own_schedule_and_unit():
    angles = curves(
        speed=2,
        green={"speed": -50, "per": "second"},
        blue={"schedule": "sine", "amplitude": 9, "per": "second"},
    ).angles
    n = np.arange(101)
    assert angles == pytest.approx(np.stack([2 * n, -2 * n, 9 * np.sin(2 * np.pi * n / 25)], axis=1))


@pytest.mark.parametrize(
    ("ease", "quarter"),
    [("linear", 25), ("in", 100 / 64), ("out", 3700 / 64), ("Ease_In_Out", 15.625), ("hold", 0)],
)
def test_keyframes_ease(ease, quarter):
    values = red(
        schedule="keyframes", fps=20, keys=[[1, 0], {"at": "0:03", "value": 100, "ease": ease}, ["100%", 40]]
    )
    assert values[[0, 20, 30, 60, 80, 100]] == pytest.approx([0, 0, quarter, 100, 70, 40])


def test_noise_is_seeded_smooth_and_bounded():
    one, again, other = (curves(500, schedule="noise", amplitude=10, seed=s).angles for s in (7, 7, 8))
    assert np.array_equal(one, again) and np.abs(one - other).max() > 3
    assert 5 < np.abs(one).max() <= 10 and np.abs(np.diff(one, axis=0)).max() <= 1.5 * 20 / 25
    assert np.ptp(curves(schedule="noise").angles, axis=1).max() > 0.3  # by default the channels differ


def test_noise_follows_splitmix64():
    first_output_of_seed_zero = 0xE220A8397B1DCDAF  # of the reference generator
    assert red(schedule="noise", seed=0)[0] == pytest.approx(first_output_of_seed_zero / 2**63 - 1)


def test_a_pulse_peaks_on_the_beat():
    values = red(schedule="pulse", bpm=150, amplitude=8, release=0.1, delay=0.2)
    assert values[5::10] == pytest.approx(8)
    assert values[10] == pytest.approx(8 * np.exp(-2))


def test_strength_scales_and_fades():
    values = curves(offset=40, zoom=4, strength=0.5, fade_in=1, fade_out=2)
    assert values.angles[[0, 25, 50, 75, 100], 0] == pytest.approx([0, 20, 20, 10, 0])
    assert values.stretch[[0, 30, 100], 0, 0] == pytest.approx([1, 2, 1])


def test_a_long_spin_fades_out_without_unwinding():
    values = red(count=1001, speed=3, fade_out=1)
    assert values[-1] % 360 == pytest.approx(0) and np.abs(np.diff(values)).max() < 10


@pytest.mark.parametrize(
    "look",
    [
        {"speed": 1},
        {"speed": -5.3, "strength": 0.7},
        {"schedule": "sine", "amplitude": 30, "cycles": 0.6, "per": "second", "phase": 40},
        {"schedule": "log", "amplitude": 100},
        {"schedule": "noise", "amplitude": 30},
        {"schedule": "keyframes", "keys": [[0, 0], ["100%", 50]]},
        {"offset": 50, "fade_in": 1},
    ],
)
def test_under_loop_the_last_frame_leads_into_the_first(look):
    result = curves(loop=True, zoom={"speed": 0.01}, **look)
    for values in (result.angles[:, 0], result.stretch[:, 0, 0]):
        steps = np.abs((np.diff(np.r_[values, values]) + 180) % 360 - 180)  # the seam is step 100
        assert np.ptp(values) > 0.3
        assert steps[100] <= 1.05 * steps[[98, 99, 101, 102]].max()


def test_a_zoom_through_zero_is_refused():
    with pytest.raises(OptionError, match=r"'zoom' is 0 at frame 4"):
        curves(zoom={"speed": -0.25})


def test_each_band_hears_its_own_tone():
    t = np.arange(3 * SAMPLE_RATE) / SAMPLE_RATE
    wave = (0.3 * np.sin(2 * np.pi * np.array([70, 1000, 8000])[t.astype(int)] * t)).astype(np.float32)
    levels = band_levels(np.array_split(np.stack([wave, -wave]), 37, axis=1))
    heard = [levels[band][[100, 300, 500]] for band in ("bass", "mids", "highs")]
    assert np.array(heard) == pytest.approx(np.eye(3), abs=0.05)
    assert band_levels([np.zeros((2, 9000), np.float32)]) is None


def test_attack_and_release_are_time_constants():
    envelope = Envelope(np.ones(400), attack=0.1, release=0.5).at(np.array([0.1, 1.9, 2.5]))
    assert envelope == pytest.approx([1 - 1 / np.e, 1, 1 / np.e], abs=0.02)


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"linear"}))
def test_every_kind_of_schedule_has_a_shape(kind):
    needed = {"keys": [[0, 0], [1, 1]]} if kind == "keyframes" else {}
    clock = replace(Clock.steady(50, 25), sound=lambda: dict.fromkeys(BANDS, np.linspace(0, 1, 400)))
    angles = curves_of(load_look(None, {"schedule": kind, **needed}), clock).angles
    assert np.ptp(angles, axis=0).min() > 0.05


def test_a_track_is_held_to_its_declared_range():
    @dataclass(frozen=True, kw_only=True)
    class Narrower(Look):
        zoom: Track = track(Track, Number(0.5, 2), rest=1.0, unit="", help="")

    look, clock = load_look(None, {"zoom": 3}), Clock.steady(2, 25)
    assert curves_of(look, clock).stretch[0, 0, 0] == pytest.approx(3)
    with pytest.raises(OptionError, match=r"'zoom' is 3 at frame 0, but must stay from 0\.5 to 2\."):
        curves_of(Narrower(**vars(look)), clock)


@pytest.mark.parametrize("kind", ["linear", "sine", "log", "noise"])
def test_pace_stretches_time(kind):
    look = {"schedule": kind, "speed": 3, "zoom": {"speed": 0.01}}
    usual, slow = curves(**look), curves(**look, pace=0.5)
    assert slow.angles[::2] == pytest.approx(usual.angles[:51])
    assert slow.stretch[::2] == pytest.approx(usual.stretch[:51])


@pytest.mark.parametrize(
    "look",
    [
        {"schedule": "pulse"},
        {"schedule": "keyframes", "keys": [{"at": 0, "value": 9}, {"at": 2, "value": 0}]},
    ],
)
def test_pace_leaves_beats_and_keyframes_on_their_times(look):
    assert np.array_equal(red(**look, pace=0.5), red(**look))
