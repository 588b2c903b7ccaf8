"""The run of frames that lands on the most accent while it keeps to the tempo, by dynamic programming."""

from __future__ import annotations

import numpy as np

from qvideo.motion.beats.series import Frames
from qvideo.motion.beats.tempo import Tempo
from qvideo.motion.clock import Floats

_TIGHTNESS = 1500  # times the squared logarithm of a gap over the period; a beat's accent is about 3
_MOST_COST = 30  # of one gap, so that the beat is picked up again after a cut
_SHORTEST, _LONGEST = 0.6, 1.6  # periods
_JUMP_REACH = 250  # frames on each side of a jump in which both its tempos are allowed


def chain_of(accent: Floats, tempo: Tempo) -> Frames:
    """Beats from one end to the other, through any silence."""
    allowed = _allowed_periods(tempo)
    totals, previous = accent.copy(), np.zeros(len(accent), np.intp)
    done = 0
    while done < len(accent):
        gaps = np.arange(int(allowed[done].min() * _SHORTEST), int(allowed[done].max() * _LONGEST))
        frames = np.arange(done, min(done + gaps[0], len(accent)))  # too close to follow each other
        strain = np.abs(np.log(gaps) - np.log(allowed[frames, :, None])).min(axis=1)
        earlier = frames[:, None] - gaps
        ways = np.where(earlier < 0, 0, totals[np.maximum(earlier, 0)])
        ways -= np.minimum(_TIGHTNESS * strain**2, _MOST_COST)
        totals[frames] += ways.max(axis=1)
        previous[frames] = frames - gaps[ways.argmax(axis=1)]
        done += len(frames)
    ending = max(0, len(accent) - int(tempo.periods[-1]))
    chain = [ending + totals[ending:].argmax()]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return np.array(chain[::-1])


def _allowed_periods(tempo: Tempo) -> Floats:
    """Frames × 2. The tempogram places a jump only roughly, so near one the onsets decide."""
    allowed = np.stack([tempo.periods, tempo.periods], axis=1)
    for jump in tempo.jumps:
        first, last = max(jump - _JUMP_REACH, 0), min(jump + _JUMP_REACH, len(allowed) - 1)
        allowed[first : last + 1] = tempo.periods[[first, last]]
    return allowed
