"""The length of a beat at each moment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qvideo.motion.beats.spectra import FRAMES_PER_SECOND
from qvideo.motion.clock import Floats

_BPM = np.geomspace(50, 220, 150)
_PERIODS = 60 * FRAMES_PER_SECOND / _BPM
_WINDOW = 800
_STEP = 50
_SIZE = 2048
_USUAL_BPM, _OCTAVES = 120, 1.0
_W2, _W3, _W4, _WH = 0.7, 0.2, 0.5, 0.2
_FOURIER = 0.3
_FOURIER_FLOOR = 0.1
_DRIFT = 0.03
_JUMP = 3.0
_SOFT = 0.1


def periods_of(strength: Floats) -> tuple[Floats, Floats]:
    windows = sliding_window_view(np.pad(strength - strength.mean(), _WINDOW // 2), _WINDOW)[::_STEP]
    parts = [_salience(windows[i : i + 256]) for i in range(0, len(windows), 256)]
    salience, repeat = (np.concatenate(x) for x in zip(*parts))
    path = _best_path(salience)
    return np.interp(np.arange(len(strength)), np.arange(len(path)) * _STEP, _PERIODS[path]), repeat[
        np.arange(len(path)), path
    ]


def _at(rows: Floats, places: Floats) -> Floats:
    whole = places.astype(int)
    return rows[:, whole] + (rows[:, whole + 1] - rows[:, whole]) * (places - whole)


def _salience(windows: Floats) -> Floats:
    taper = np.hanning(_WINDOW)
    power = np.abs(np.fft.rfft((windows - (windows @ taper / taper.sum())[:, None]) * taper, _SIZE)) ** 2
    echo = np.fft.irfft(power)
    energy = echo[:, :1] + 1e-3 * _WINDOW
    echo /= energy
    repeat = sum(w * _at(echo, _PERIODS * m) for m, w in {1: 1, 2: _W2, 3: _W3, 4: _W4, 0.5: _WH}.items())
    repeat /= 1 + _W2 + _W3 + _W4 + _WH
    swing = np.sqrt(_at(power, _SIZE / _PERIODS) / energy / _WINDOW * 8)
    prior = np.exp(-0.5 * (np.log2(_BPM / _USUAL_BPM) / _OCTAVES) ** 2)
    return np.log(np.maximum(repeat, 0) * (swing + _FOURIER_FLOOR) ** _FOURIER * prior + _SOFT), repeat


def _best_path(salience: Floats) -> Floats:
    index = np.arange(len(_BPM))
    cost = np.minimum(_DRIFT * np.abs(index[:, None] - index) ** 1.5, _JUMP)
    origins, total = np.zeros(salience.shape, np.uint8), np.zeros(len(_BPM))
    for step, row in enumerate(salience):
        ways = total - cost
        origins[step] = ways.argmax(axis=1)
        total = ways[index, origins[step]] + row
    path = [total.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])
