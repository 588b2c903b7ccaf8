import numpy as np
import pytest
from scipy.io import wavfile

from qvideo.monitor import Monitor, Stopped
from qvideo.motion.beats import beats_in, beats_of, spectra_of
from tests.clips import ffmpeg
from tests.motion.sounds import (
    CLICK,
    KICK,
    RATE,
    SNARE,
    clicks,
    disco,
    house,
    noise,
    played,
    rock,
    seconds,
    steady,
    tones,
)


def found(wave):
    return beats_of(spectra_of([np.stack([wave, wave]).astype(np.float32)]))


def on(beats):
    return pytest.approx(beats, abs=0.006)


def saved(path, wave):
    wavfile.write(path, RATE, wave.astype(np.float32))
    return path


@pytest.mark.parametrize("pattern", [clicks, rock, house, disco])
@pytest.mark.parametrize("bpm", [60, 97, 128, 180])
def test_every_beat_is_found_on_its_attack(pattern, bpm):
    beats = steady(bpm, 8)
    assert found(pattern(beats, 8)) == on(beats)


@pytest.mark.parametrize("bpm", [60, 140])
def test_four_seconds_are_enough(bpm):
    beats = steady(bpm, 4, first=0.237)
    assert found(rock(beats, 4)) == on(beats)


def test_a_rising_tempo_is_followed():
    beats = np.cumsum(60 / np.linspace(100, 140, 40))
    assert found(rock(beats, 21)) == on(beats)


@pytest.mark.parametrize(("before", "after"), [(100, 140), (140, 90), (120, 128)])
def test_a_step_in_tempo_is_followed(before, after):
    beats = np.cumsum(60 / np.repeat([before, after], 16))
    assert found(rock(beats, beats[-1] + 0.4)) == on(beats)


def test_chords_tell_the_beats_from_the_notes_between_them():
    eighths = steady(220, 10, first=0.3)
    roots = np.repeat(220 * 2 ** (np.random.default_rng(0).permutation(24) % 12 / 12), 2)[1:]
    notes = [tones(0.27, root, root * 1.26, root * 1.5) * np.exp(-seconds(0.27) / 0.15) for root in roots]
    wave = played(10, *((note, [at]) for note, at in zip(notes, eighths, strict=False)))
    assert found(wave) == pytest.approx(eighths[1::2], abs=0.015)


def test_the_beat_stays_on_a_kick_that_a_hum_hides():
    beats = steady(123, 8, first=0.1)
    assert found(house(beats, 8) + 0.5 * tones(8, 50, 150)) == on(beats)


def test_silence_has_no_beats_but_a_short_rest_keeps_them():
    beats = np.r_[steady(120, 10, first=2.3), steady(120, 23, first=17.1)]
    wave = clicks(np.delete(beats, [6, 7]), 26) + 0.002 * noise(26, slope=1)
    assert found(wave) == on(beats)


NO_BEAT = {
    "nothing": lambda: np.zeros(0),
    "silence": lambda: np.zeros(3 * RATE),
    "one click": lambda: played(3, (CLICK, [1])),
    "white noise": lambda: noise(8),
    "pink noise": lambda: noise(8, slope=1),
    "tone": lambda: tones(6, 440),
    "chord": lambda: tones(6, 110, 138.6, 164.8, 220),
    "hum": lambda: seconds(6) * 60 % 1 - 0.5,
    "random hits": lambda: played(
        15, *zip((KICK, SNARE), np.random.default_rng(0).uniform(0, 15, (2, 20)), strict=True)
    ),
}


@pytest.mark.parametrize("name", NO_BEAT)
def test_a_sound_with_no_beat_gives_none(name):
    assert found(NO_BEAT[name]()) is None


def test_a_quiet_file_in_opposite_phases_is_heard(tmp_path):
    beats = steady(110, 5)
    path = saved(tmp_path / "a.wav", 0.002 * np.outer(rock(beats, 5), [1, -1]))
    assert beats_in(path, 0, 0, Monitor()) == on(beats)


def test_samples_that_are_not_numbers_are_passed_over():
    beats = steady(110, 5)
    wave = rock(beats, 5)
    wave[[7000, 15_000]] = np.nan, np.inf
    assert found(wave) == on(beats)


@pytest.mark.parametrize("start", [-1, 0, 1.2])
def test_beats_count_from_the_start_in_the_chosen_track(tmp_path, start):
    beats = steady(120, 6, first=0.4)
    other, song = saved(tmp_path / "a.wav", noise(1)), saved(tmp_path / "b.wav", rock(beats, 6))
    ffmpeg("-i", other, "-i", song, "-map 0 -map 1 -ar 44100 -c:a flac", tmp_path / "both.mka")
    assert beats_in(tmp_path / "both.mka", 1, start, Monitor()) == on(beats[beats > start] - start)


def test_the_search_can_be_stopped(tmp_path):
    monitor = Monitor()
    monitor.stop()
    with pytest.raises(Stopped):
        beats_in(saved(tmp_path / "a.wav", noise(1)), 0, 0, monitor)
