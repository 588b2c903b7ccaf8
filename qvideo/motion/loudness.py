"""The loudness of a sound's bass, mids and highs over time, and an envelope that follows it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Levels = NDArray[np.float64]

SAMPLE_RATE = 32_000
LEVELS_PER_SECOND = 200
BANDS = {"bass": (20, 250), "mids": (250, 4000), "highs": (4000, 16_000), "all": (20, 16_000)}  # Hz

_WINDOW = 1024
_HOP = SAMPLE_RATE // LEVELS_PER_SECOND
_SILENCE = 10 ** (-70 / 20)
_LOUD_PERCENTILE = 98
_MOST_GAIN = 30  # a band's most gain over the whole sound's, so an empty band's leakage is not raised to full

_PASSAGE, _PASSAGE_STEP = 2 * LEVELS_PER_SECOND, LEVELS_PER_SECOND // 4  # counted in levels
_DIP_PERCENTILE, _PEAK_PERCENTILE = 8, 98
_RIPPLE, _MOVEMENT = 0.08, 0.18  # swings up to the first are left alone, and from the second fully deepened


def band_levels(chunks: Iterable[NDArray[np.float32]]) -> dict[str, Levels] | None:
    """Return each band's level from 0 to 1, where 1 is among its loudest moments, or None for silence.

    `chunks` are channels × samples at SAMPLE_RATE. Channels add by power, so opposite phases do not cancel.
    """
    window = np.hanning(_WINDOW).astype(np.float32)
    hertz = np.fft.rfftfreq(_WINDOW, 1 / SAMPLE_RATE)
    members = np.array([(low <= hertz) & (hertz < high) for low, high in BANDS.values()], np.float32).T
    rows, rest = [], None
    for chunk in chunks:
        if rest is None:
            rest = np.zeros((len(chunk), _WINDOW // 2), np.float32)  # centres each window on its moment
        rest = np.concatenate([rest, chunk], axis=1)
        if rest.shape[1] >= _WINDOW:
            windows = sliding_window_view(rest, _WINDOW, axis=1)[:, ::_HOP]
            rows.append((np.abs(np.fft.rfft(windows * window)) ** 2).mean(axis=0) @ members)
            rest = rest[:, windows.shape[1] * _HOP :]
    if not rows:
        return None
    levels = np.sqrt(np.concatenate(rows).astype(np.float64) * 2 / (_WINDOW * np.sum(window**2)))
    heard = levels[levels[:, -1] > _SILENCE]
    if not len(heard):
        return None
    loud = np.percentile(heard, _LOUD_PERCENTILE, axis=0)
    levels = np.minimum(levels / np.maximum(loud, loud[-1] / _MOST_GAIN), 1)
    return dict(zip(BANDS, levels.T, strict=True))


class Envelope:
    """A band's levels over the whole sound, smoothed to rise and fall with two time constants.

    Making one costs the length of the sound. Reading it costs only the length of the passage that is read.
    """

    def __init__(self, levels: Levels, *, attack: float, release: float) -> None:
        rise, fall = (1 - math.exp(-1 / (t * LEVELS_PER_SECOND)) if t else 1.0 for t in (attack, release))
        smoothed, now = [], 0.0
        for level in levels.tolist():
            now += (level - now) * (rise if level > now else fall)
            smoothed.append(now)
        self.levels, self._fall = np.array(smoothed), fall

    def at(self, seconds: NDArray[np.float64], contrast: float = 0) -> Levels:
        """Return the values at `seconds`, which are in order. Contrast deepens only the dips."""
        steps = seconds * LEVELS_PER_SECOND
        around = np.arange(math.floor(steps[0]), math.ceil(steps[-1]) + 1)
        heard = np.minimum(around, len(self.levels) - 1)
        fallen = (1 - self._fall) ** (around - heard)  # it goes on falling in the silence after the sound
        values = np.asarray(np.interp(steps, around, self.levels[heard] * fallen))
        if not contrast:
            return values
        centres, *passages = self._passages
        peaks, gains = (np.interp(steps, centres, one) for one in passages)
        deepened = np.clip(peaks - (peaks - values) * gains, 0, values)
        return np.asarray(values + contrast * (deepened - values))

    @cached_property
    def _passages(self) -> tuple[NDArray[np.float64], Levels, Levels]:
        """Each passage's central step, its peak, and the gain below the peak that takes its dips to 0.

        Each passage has its own gain, or one quiet verse would leave a loud chorus as flat as it was.
        """
        padded = np.pad(self.levels, _PASSAGE // 2, "reflect")
        passages = sliding_window_view(padded, _PASSAGE)[::_PASSAGE_STEP]
        dips, peaks = np.percentile(passages, [_DIP_PERCENTILE, _PEAK_PERCENTILE], axis=1)
        swings = peaks - dips
        full = np.maximum(peaks / np.maximum(swings, _MOVEMENT), 1)
        gains = 1 + (full - 1) * np.interp(swings, [_RIPPLE, _MOVEMENT], [0, 1])
        return np.arange(len(passages), dtype=np.float64) * _PASSAGE_STEP, np.ascontiguousarray(peaks), gains
