"""Whether a sound has a beat at all. The search finds its best chain in anything, even in noise."""

from __future__ import annotations

import numpy as np

from qvideo.motion.beats.series import Frames, evened, mean_around, peak_near
from qvideo.motion.beats.spectra import FRAMES_PER_NOTE_ROW, Singles
from qvideo.motion.clock import Floats

_FEWEST_BEATS = 4

_LAGS = (1, 2, 3, 4, 6, 8)  # beats
_TREND_REACH = 50  # frames
_CHANCE, _CHANCE_IN_ONE_BEAT = 0.09, 0.45  # correlations; the second shrinks as the root of the beats' count
_PASSAGE = 2000  # frames
_CLEAR_PASSAGE = 0.35  # a correlation that chance does not reach there, even in hours

_RIPPLE = 0.35  # an attack that tones can make by beating against each other
_CHORD_ROWS = 12  # about half a second
_SAME_CHORD = 0.98  # a cosine


def has_a_beat(beats: Frames, attack: Floats, periods: Floats, notes: Singles) -> bool:
    if len(beats) < _FEWEST_BEATS:
        return False
    soft = np.median(peak_near(attack, beats)) < _RIPPLE
    if soft and _is_one_chord(notes[beats[0] // FRAMES_PER_NOTE_ROW : beats[-1] // FRAMES_PER_NOTE_ROW]):
        return False
    return _repeats(attack, periods, len(beats))


def _is_one_chord(notes: Singles) -> bool:
    chords = np.add.reduceat(notes, np.arange(0, len(notes), _CHORD_ROWS))
    usual = chords.mean(axis=0)
    alike = chords @ usual >= _SAME_CHORD * np.linalg.norm(chords, axis=1) * np.linalg.norm(usual)
    return bool(np.count_nonzero(alike) > len(alike) / 2)


def _repeats(attack: Floats, periods: Floats, count: int) -> bool:
    """Whether onsets come again whole beats later, more than by chance: all through, or in one passage."""
    curve = np.sqrt(evened(attack))
    curve -= mean_around(curve, _TREND_REACH)
    phase = np.cumsum(1 / periods)
    shared, energy = np.zeros_like(curve), np.zeros_like(curve)
    for lag in _LAGS:
        end = np.searchsorted(phase, phase[-1] - lag)
        now, later = curve[:end], np.interp(phase[:end] + lag, phase, curve)
        shared[:end] += now * later
        energy[:end] += (now**2 + later**2) / 2
    if shared.sum() > (_CHANCE + _CHANCE_IN_ONE_BEAT / np.sqrt(count)) * energy.sum():
        return True
    reach = _PASSAGE // 2
    clear = mean_around(shared, reach) > _CLEAR_PASSAGE * np.maximum(
        mean_around(energy, reach), energy.mean()
    )
    return bool(clear[reach:-reach].any())
