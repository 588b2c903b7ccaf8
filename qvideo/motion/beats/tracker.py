"""The beats of a sound track."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from qvideo.media.read.sound import samples
from qvideo.motion.beats.onsets import onsets_of
from qvideo.motion.beats.spectra import FRAMES_PER_SECOND, LEAD_IN, SAMPLE_RATE, Spectra, spectra_of
from qvideo.motion.beats.tempo import periods_of
from qvideo.motion.clock import Floats
from qvideo.watch import Watch

_TIGHTNESS = 300.0
_AUDIBLE = 0.5
_LEAST_REPEAT = 0.08
_LEAST_SHARP = 0.02


def beats_in(path: Path, track: int, start: float, watch: Watch) -> Floats | None:
    """The beats of a whole sound track, in rising seconds after the file's time `start`. None if it has no beat."""
    return beats_of(spectra_of(samples(path, track, start, None, SAMPLE_RATE, watch)))


def beats_of(spectra: Spectra) -> Floats | None:
    onsets = onsets_of(spectra)
    if onsets is None:
        return None
    periods, repeat = periods_of(onsets.strength)
    frames = _chain(onsets.accent, periods)
    heard = np.flatnonzero(onsets.strength[frames] > _AUDIBLE)
    if len(heard) < 4 or repeat.mean() < _LEAST_REPEAT or onsets.sharpness[frames].mean() < _LEAST_SHARP:
        return None
    frames = frames[heard[0] : heard[-1] + 1]
    return np.maximum(frames - LEAD_IN + 0.5, 0) / FRAMES_PER_SECOND


def _chain(accent: Floats, periods: Floats) -> Floats:
    total, before = accent.copy(), np.full(len(accent), -1)
    first = 0
    while first < len(accent):
        period = periods[first]
        gaps = np.arange(int(period * 0.6), int(period * 1.6))
        frames = np.arange(first, min(first + gaps[0], len(accent)))
        earlier = frames[:, None] - gaps
        ways = (
            np.where(earlier < 0, 0, total[np.maximum(earlier, 0)])
            - _TIGHTNESS * np.log(gaps / periods[frames, None]) ** 2
        )
        total[frames] += ways.max(axis=1)
        before[frames] = frames - gaps[ways.argmax(axis=1)]
        first += len(frames)
    last = max(0, len(total) - int(periods[-1]))
    chain = [last + total[last:].argmax()]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return np.array(chain[::-1])
