"""Where sounds begin, and how much each beginning is like a beat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qvideo.motion.beats.spectra import BAND_HERTZ, FRAMES_PER_NOTE_ROW, FRAMES_PER_SECOND, Singles, Spectra
from qvideo.motion.clock import Floats

_SILENCE = 10 ** (-80 / 20)
_LOUD_PERCENTILE = 95
_FLOOR = 0.03
_POWER = 0.5
_BASS_HERTZ, _HIGH_HERTZ = 150, 4000
_BASS, _HIGH = 1.5, 0.4
_BEFORE = 3
_SPREAD = 1.5
_AROUND = 50
_LEVEL_SPAN = 400
_LEAST_LEVEL = 0.3
_CHANGE_ROWS = 6
_CHANGE_POWER = 1.0
_CHANGE_BASE = 0.5
_NOTE_POWER = 0.7
_LOW_NOTES = 0.5
_ACCENT_POWER = 1.0
_TEMPO_CHANGE = 0.5


@dataclass(frozen=True)
class Onsets:
    attack: Floats
    strength: Floats
    accent: Floats
    sharpness: Floats


def onsets_of(spectra: Spectra) -> Onsets | None:
    level = np.linalg.norm(spectra.bands, axis=1)
    if level.max() < _SILENCE:
        return None
    loud = np.percentile(level[level >= _SILENCE], _LOUD_PERCENTILE)
    bands = (spectra.bands / loud + _FLOOR**2) ** _POWER
    weights = np.select([BAND_HERTZ < _BASS_HERTZ, BAND_HERTZ > _HIGH_HERTZ], [_BASS, _HIGH], 1).astype(
        np.float32
    )
    rise = _rise(bands) @ weights
    sharp = rise / _mean_around(bands @ weights, 5)
    attack = _blurred(rise, _SPREAD)
    strength = _evened(np.maximum(attack - _mean_around(attack, _AROUND), 0))
    change = _note_change(spectra.notes, len(strength))
    return Onsets(
        attack,
        _evened(strength * (change + _CHANGE_BASE) ** _TEMPO_CHANGE),
        _evened((strength * (change + _CHANGE_BASE) ** _CHANGE_POWER) ** _ACCENT_POWER),
        sharp,
    )


def _rise(bands: Singles) -> Singles:
    rise = np.zeros_like(bands)
    before = bands[: -_BEFORE - 1].copy()
    for shift in range(1, _BEFORE):
        np.maximum(before, bands[shift : shift - _BEFORE - 1], out=before)
    rise[_BEFORE:-1] = np.maximum(bands[_BEFORE + 1 :] - before, 0)
    return rise


def _note_change(notes: Singles, frames: int) -> Floats:
    span = _CHANGE_ROWS
    notes = (notes / max(notes.max(), _SILENCE)) ** _NOTE_POWER
    sums = np.pad(notes, ((span, span), (0, 0)))
    sums = sum(sums[i : len(sums) - span + 1 + i] for i in range(span))
    gain = np.maximum(sums[span:] - sums[:-span], 0) @ np.geomspace(1, _LOW_NOTES, notes.shape[1])
    change = np.interp(np.arange(frames), (np.arange(len(gain)) - 0.5) * FRAMES_PER_NOTE_ROW, gain)
    return change / np.maximum(_mean_around(change, _LEVEL_SPAN), 1e-9)


def _evened(curve: Floats) -> Floats:
    power = _mean_around(curve**2, _LEVEL_SPAN)
    return curve / np.sqrt(np.maximum(power, _LEAST_LEVEL**2 * power.mean() + 1e-18))


def _mean_around(curve: Floats, reach: int) -> Floats:
    sums, index = np.r_[0, np.cumsum(curve, dtype=np.float64)], np.arange(len(curve))
    first, last = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(curve))
    return (sums[last] - sums[first]) / (last - first)


def _blurred(curve: Floats, spread: float) -> Floats:
    bell = np.exp(-0.5 * (np.arange(-8, 9) / spread) ** 2)
    return np.convolve(curve, bell / bell.sum(), "same")
