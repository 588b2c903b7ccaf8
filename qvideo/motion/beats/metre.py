"""Halving, doubling or shifting the beat where the drums leave no doubt.

The tempogram leans to a middling tempo, and a loud hi-hat can draw the chain to itself.
"""

from __future__ import annotations

import numpy as np

from qvideo.motion.beats.series import Frames, peak_near
from qvideo.motion.beats.spectra import FRAMES_PER_MINUTE
from qvideo.motion.clock import Floats

_FEWEST_BEATS = 4
_SLOWEST, _FASTEST = 55, 190  # beats a minute
_HOLLOW, _ALIKE = 0.15, 0.75  # of the body of the stronger beats
_MOSTLY = 70  # per cent, which allows a syncopated drum in each bar
_CLOSEST = 20  # frames between two beats


def on_the_drums(passages: list[Frames], body: Floats) -> Frames:
    """The beats of all the passages, in each of which the tempo has no jump."""
    beats = np.unique(np.concatenate([_passage_on_the_drums(passage, body) for passage in passages]))
    beats = beats[(beats >= 0) & (beats < len(body))]
    return beats[np.diff(beats, prepend=-_CLOSEST) >= _CLOSEST]


def _passage_on_the_drums(beats: Frames, body: Floats) -> Frames:
    if len(beats) < _FEWEST_BEATS:
        return beats
    bpm = FRAMES_PER_MINUTE / np.median(np.diff(beats))
    extended = np.pad(beats, 1, "reflect", reflect_type="odd")
    halves = (extended[:-1] + extended[1:]) // 2
    weaker, stronger = sorted((beats[::2], beats[1::2]), key=lambda some: peak_near(body, some).mean())
    weak, strong, between = (peak_near(body, some) for some in (weaker, stronger, halves[1:-1]))
    if strong.mean() < _HOLLOW * np.median(between):
        return halves  # the beats were hi-hats
    others = max(np.percentile(weak, _MOSTLY), between.mean())
    if bpm / 2 >= _SLOWEST and others < _HOLLOW * np.median(strong):
        return stronger  # every other one was
    if bpm * 2 <= _FASTEST and min(np.median(weak), np.median(between)) > _ALIKE * np.median(strong):
        return np.concatenate([beats, halves])  # the same drum falls between them
    return beats
