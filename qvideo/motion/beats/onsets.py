"""Where sounds begin, and how much each beginning is like a beat."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qvideo.motion.beats.series import blurred, evened, mean_around
from qvideo.motion.beats.spectra import BAND_HERTZ, FRAMES_PER_NOTE_ROW, LEAD_IN, Singles, Spectra
from qvideo.motion.clock import Floats

# What each cue counts for in finding the tempo, and in placing the beats.
_WEIGHTS = {
    "attack": (1.0, 1.0),
    "treble": (0.3, 0.5),
    "bass": (0.4, 0.6),
    "harmony": (0.4, 0.8),
    "endings": (0.3, 0.8),
}

_SILENCE = 10 ** (-90 / 20)
_LOUD_PERCENTILE = 95
_ROOT_FLOOR, _LOG_FLOOR, _CHORD_FLOOR = 0.001, 0.003, 0.5  # changes well under these count for little
_BASS, _TREBLE = np.searchsorted(BAND_HERTZ, [130, 4000])  # the bands at which one ends and the other begins
_BEFORE = 3  # frames that a rise must top, which the ripple of a steady tone does not
_NOTE_ROWS = 5  # compared on each side of a moment
_OCTAVE = 12
_LOWEST_MELODY_NOTE = 20  # semitones into the spectrum
_BACKGROUND_REACH = 50  # frames
_OPENING = LEAD_IN + 15  # frames that the sound's own beginning affects


@dataclass(frozen=True)
class Onsets:
    """Curves with a value for each frame."""

    attack: Floats  # how much the sound rises, against its loud moments
    body: Floats  # the same without the treble, and uncompressed: drums and notes, but no hi-hats
    rhythm: Floats  # the cues mixed to show the tempo, at an even level
    accent: Floats  # the cues mixed to show which onsets are beats, at an even level


def onsets_of(spectra: Spectra) -> Onsets | None:
    """None for silence."""
    bands, notes = spectra.bands, spectra.notes
    loud, loud_notes = _loud_level(bands), _loud_level(notes)
    if not loud or not loud_notes or len(bands) <= _OPENING:
        return None
    cues = {
        "attack": blurred(_sum(_rise(np.sqrt(band / loud + _ROOT_FLOOR)) for band in bands.T)),
        "treble": blurred(_sum(_rise(np.log(band / loud + _LOG_FLOOR)) for band in bands.T[_TREBLE:])),
        "bass": blurred(_sum(_rise(band / loud) for band in bands.T[:_BASS])),
        "harmony": _at_frames(_chord_changes(notes / loud_notes), len(bands)),
        "endings": _at_frames(_note_endings(notes / loud_notes), len(bands)),
    }
    peaks = {name: _peaks(cue) for name, cue in cues.items()}
    rhythm, accent = np.einsum(
        "cm,cf->mf", list(_WEIGHTS.values()), [evened(peaks[name]) for name in _WEIGHTS]
    )
    body = blurred(np.sqrt(_sum(_rise(band / loud) ** 2 for band in bands.T[:_TREBLE])))
    return Onsets(peaks["attack"], body, evened(rhythm), evened(accent))


def _loud_level(spectrum: Singles) -> float:
    level = np.linalg.norm(spectrum, axis=1)
    heard = level[level > _SILENCE]
    return float(np.percentile(heard, _LOUD_PERCENTILE)) if len(heard) else 0.0


def _sum(curves: Iterable[Singles]) -> Floats:
    """One band at a time, which keeps an hour of sound small."""
    return np.asarray(sum(curves), np.float64)


def _rise(band: Singles) -> Singles:
    """By how much the next frame tops the few before this one."""
    before = np.max([band[first : first - _BEFORE - 1] for first in range(_BEFORE)], axis=0)
    return np.pad(np.maximum(band[_BEFORE + 1 :] - before, 0), (_BEFORE, 1))


def _chord_changes(notes: Singles) -> Singles:
    octaves = notes[:, _OCTAVE:].reshape(len(notes), -1, _OCTAVE)
    before, after = (
        chord / (np.linalg.norm(chord, axis=1, keepdims=True) + _CHORD_FLOOR)
        for chord in _before_and_after(np.sqrt(np.linalg.norm(octaves, axis=1)))
    )
    return np.asarray(np.linalg.norm(after - before, axis=1))


def _note_endings(notes: Singles) -> Singles:
    """Held notes tend to give way to others on a beat."""
    before, after = _before_and_after(np.sqrt(notes[:, _LOWEST_MELODY_NOTE:]))
    return np.asarray(np.maximum(before - after, 0).sum(axis=1))


def _before_and_after(rows: Singles) -> tuple[Singles, Singles]:
    """Sums of the rows on either side of each boundary between two rows."""
    padded = np.pad(rows, ((_NOTE_ROWS, _NOTE_ROWS), (0, 0)), "edge")
    sums = sliding_window_view(padded, _NOTE_ROWS, axis=0).sum(axis=-1)
    return sums[:-_NOTE_ROWS], sums[_NOTE_ROWS:]


def _at_frames(boundaries: Singles, frames: int) -> Floats:
    places = (np.arange(len(boundaries)) - 0.5) * FRAMES_PER_NOTE_ROW
    return np.asarray(np.interp(np.arange(frames), places, boundaries))


def _peaks(cue: Floats) -> Floats:
    """What stands above its surroundings. A sound that is cut in mid-note opens with a false, huge rise."""
    cue = np.minimum(cue, cue[_OPENING:].max())
    return np.maximum(cue - mean_around(cue, _BACKGROUND_REACH), 0)
