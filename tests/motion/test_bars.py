import numpy as np
import pytest
from scipy.io import wavfile

from qvideo.monitor import Monitor
from qvideo.motion.bars import places_in_bars, places_of
from qvideo.motion.beats import beats_in, spectra_of
from tests.motion.sounds import HAT, KICK, RATE, SNARE, between, clicks, noise, played, seconds, tones

CHORDS = [(0, 4, 7), (5, 9, 12), (2, 7, 11), (0, 4, 9)]  # semitones above middle C


def counted(*bars):
    """Return the places in bars of these lengths."""
    return np.concatenate([np.arange(1, length + 1) for length in bars])


def timed(places, bpm=140):
    return 0.2 + np.arange(len(places)) * 60 / bpm


def chords(beats, places):
    """Strike a chord on every beat, all equally loud, and change it with each bar."""
    fading = np.exp(-seconds(0.4) / 0.15)
    sounds = [tones(0.4, *(261.6 * 2 ** (np.array(chord) / 12))) * fading for chord in CHORDS]
    bars = np.cumsum(places == 1) % len(CHORDS)
    return played(beats[-1] + 0.5, *((sound, beats[bars == bar]) for bar, sound in enumerate(sounds)))


def drums(beats, places):
    """Play a kick on the first beat, a softer one on the third of four, and a snare on the others."""
    third = (places == 3) & (np.roll(places, -1) != 1)
    snares = (places != 1) & ~third
    parts = (KICK, beats[places == 1]), (0.6 * KICK, beats[third]), (SNARE, beats[snares])
    return played(beats[-1] + 0.5, *parts, (HAT, beats), (HAT, between(beats)))


def band(beats, places):
    return chords(beats, places) + drums(beats, places)


def found(wave, beats):
    spectra = spectra_of([np.stack([wave, wave]).astype(np.float32)])
    return places_of(spectra, np.array(beats, float)).tolist()


@pytest.mark.parametrize("music", [band, chords, drums])
@pytest.mark.parametrize(("metre", "skipped"), [(4, 0), (4, 1), (4, 2), (4, 3), (3, 0), (3, 1), (3, 2)])
def test_bars_are_found_wherever_the_music_starts(music, metre, skipped):
    places = counted(*[metre] * 6)[skipped:]
    beats = timed(places)
    assert found(music(beats, places), beats) == places.tolist()


@pytest.mark.parametrize("odd", [2, 3, 5])
def test_first_beats_are_found_on_both_sides_of_an_odd_bar(odd):
    places = counted(*[4] * 5, odd, *[4] * 5)
    beats = timed(places)
    assert np.equal(found(band(beats, places), beats), 1).tolist() == (places == 1).tolist()


def test_the_count_follows_a_change_of_metre():
    places = counted(*[4] * 6, *[3] * 9)
    beats = timed(places)
    assert found(band(beats, places), beats) == places.tolist()


def test_the_count_recovers_from_a_missing_beat():
    places = counted(*[4] * 8)
    beats = timed(places)
    assert found(band(beats, places), np.delete(beats, 17)) == np.delete(places, 17).tolist()


def test_one_chord_that_comes_early_does_not_break_the_count():
    places = counted(*[4] * 8)
    beats = timed(places)
    assert found(chords(beats, counted(4, 4, 4, 3, 5, 4, 4, 4)), beats) == places.tolist()


def test_a_quiet_song_has_the_same_bars():
    places = counted(*[4] * 5)[2:]
    beats = timed(places)
    assert found(band(beats, places) / 1000, beats) == places.tolist()


def test_the_count_carries_on_outside_the_sound():
    places = counted(*[4] * 12)
    beats = timed(places)
    heard = slice(13, 37)
    beats -= beats[heard.start] - 0.2
    assert found(band(beats[heard], places[heard]), beats) == places.tolist()


@pytest.mark.parametrize("wave", [np.zeros(0), np.zeros(RATE), clicks(timed(range(16)), 8)])
def test_beats_that_are_all_alike_count_in_fours_from_the_first(wave):
    assert found(wave, timed(range(16))) == counted(4, 4, 4, 4).tolist()


@pytest.mark.parametrize(
    "beats", [[], [0.5], [0.5, 0.5], [-9, -8, -7], [50, 1e12], [-1, 0.1, 0.1001, 0.1002, 0.9, 30]]
)
def test_any_listed_beats_get_places(beats):
    places = found(noise(1), beats)
    assert len(places) == len(beats)
    assert set(places) <= {1, 2, 3, 4}


def test_a_file_is_read_from_the_same_start_as_its_beats(tmp_path):
    places = counted(*[4] * 6)
    path = tmp_path / "song.wav"
    wavfile.write(path, RATE, band(timed(places), places).astype(np.float32))
    start = timed(places)[3] - 0.1
    beats = beats_in(path, 0, start, Monitor())
    assert places_in_bars(path, 0, start, beats, Monitor()).tolist() == places[3:].tolist()
