"""The length of a beat at each moment: the likeliest path through a tempogram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qvideo.motion.beats.series import Frames, mean_around
from qvideo.motion.beats.spectra import FRAMES_PER_MINUTE
from qvideo.motion.clock import Floats

_BPM = np.geomspace(50, 220, 150)  # 1% apart
_PERIODS = FRAMES_PER_MINUTE / _BPM
_USUAL_BPM = 120
_PRIOR = np.exp(-0.5 * np.log2(_BPM / _USUAL_BPM) ** 2)

_WINDOW, _STEP = 800, 50  # frames
_FFT_SIZE = 2048
_WINDOWS_AT_ONCE = 256
_TREND_REACH = 200  # frames
_LEAST_ENERGY = 0.8  # in a window, where a usual one has some 200
_ECHOES = {0.5: 1.0, 1: 1.0, 2: 0.7, 3: 0.1, 4: 0.7}  # a lag in beats, and its weight
_LEAST_SWING, _LEAST_SALIENCE = 0.1, 0.1  # so that one poor window does not rule a tempo out
_DRIFT_COST, _DRIFT_POWER = 0.08, 1.5  # of a change of 1% in a step, and how that grows
_JUMP_COST = 5.0  # of any larger change
_LEAST_JUMP = 10  # per cent in a step


@dataclass(frozen=True)
class Tempo:
    periods: Floats  # frames in a beat, at each frame
    jumps: Frames  # about where it changes at a stroke


def tempo_of(rhythm: Floats) -> Tempo:
    centred = np.pad(rhythm - mean_around(rhythm, _TREND_REACH), _WINDOW // 2)
    windows = sliding_window_view(centred, _WINDOW)[::_STEP]
    groups = np.split(windows, range(_WINDOWS_AT_ONCE, len(windows), _WINDOWS_AT_ONCE))
    path = _best_path(np.concatenate([_salience(group) for group in groups]))
    periods = np.interp(np.arange(len(rhythm)), np.arange(len(path)) * _STEP, _PERIODS[path])
    return Tempo(periods, np.flatnonzero(np.abs(np.diff(path)) >= _LEAST_JUMP) * _STEP + _STEP // 2)


def _salience(windows: Floats) -> Floats:
    """Windows × tempos, as logarithms.

    The autocorrelation also favours half the tempo, and the spectrum twice the tempo. Their product does not.
    """
    power = np.abs(np.fft.rfft(windows * np.hanning(_WINDOW), _FFT_SIZE)) ** 2
    correlation = np.fft.irfft(power)
    energy = correlation[:, :1] + _LEAST_ENERGY
    echo = sum(weight * _columns(correlation, _PERIODS * beats) for beats, weight in _ECHOES.items())
    echo = np.maximum(echo, 0) / (energy * sum(_ECHOES.values()))
    swing = np.sqrt(_columns(power, _FFT_SIZE / _PERIODS) / (energy * _WINDOW / 8))
    return np.asarray(np.log(echo * np.sqrt(swing + _LEAST_SWING) * _PRIOR + _LEAST_SALIENCE))


def _columns(rows: Floats, places: Floats) -> Floats:
    whole = places.astype(np.intp)
    return np.asarray(rows[:, whole] + (rows[:, whole + 1] - rows[:, whole]) * (places - whole))


def _best_path(salience: Floats) -> Frames:
    """A tempo for each window, by Viterbi's algorithm."""
    tempos = np.arange(len(_BPM))
    costs = np.minimum(_DRIFT_COST * np.abs(tempos[:, None] - tempos) ** _DRIFT_POWER, _JUMP_COST)
    origins, totals = np.zeros(salience.shape, np.intp), np.zeros(len(tempos))
    for origin, row in zip(origins, salience, strict=True):
        ways = totals - costs
        origin[:] = ways.argmax(axis=1)
        totals = ways[tempos, origin] + row
    path = [totals.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])
