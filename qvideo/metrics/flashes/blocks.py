"""A video's time, cut into overlapping blocks that are each judged from their own frames alone.

A block answers for the seconds that begin in one second of the video. Since the timestamps alone fix the
blocks, the result is the same however they are shared out among segments and machines.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qvideo.media.source import FOR_EVER
from qvideo.media.timeline import Ints

TOO_MANY = 7  # transitions within a second

_ROUNDING = 0.002  # seconds: rounded timestamps must not bring frames that are a second apart within one
_LAST_DIGITS = 1e-6  # seconds
_SECOND = 1 - _ROUNDING
_RUN_UP = 0.25  # seconds in which each sample finds its valley or peak
_MOST_FPS = 250  # that are looked at: it bounds the memory, and a second's count fits a byte


@dataclass(frozen=True)
class Block:
    places: Ints  # its frames as they are played: in a loop, the count goes on past the video's last
    seconds: NDArray[np.float64]  # their times, likewise
    starts: range  # those of them at which a second begins that this block answers for

    @property
    def ends(self) -> list[int]:
        """For each of its frames, the first that is a second later."""
        return list(np.searchsorted(self.seconds, self.seconds + _SECOND).tolist())


def blocks_of(seconds: NDArray[np.float64], plays: int) -> list[Block]:
    """`seconds` are each frame's start and the last one's end. What has too few frames to flash has none."""
    times = _as_played(seconds, plays)
    places = _firsts(np.floor((times - times[0] + _LAST_DIGITS) * _MOST_FPS))
    times = times[places]
    ends = np.searchsorted(times, times + _SECOND)
    is_dense = ends - np.arange(len(times)) >= TOO_MANY
    count = int(np.searchsorted(times, seconds[-1] + _RUN_UP))  # later seconds only repeat the first round
    blocks = []
    for start, stop in pairwise([*_firsts(np.floor(times[:count] - times[0] + _ROUNDING)).tolist(), count]):
        if is_dense[start:stop].any():
            first = max(0, int(np.searchsorted(times, times[start] - _RUN_UP - _ROUNDING)) - 1)
            frames = slice(first, ends[stop - 1])
            blocks.append(Block(places[frames], times[frames], range(start - first, stop - first)))
    return blocks


def _as_played(seconds: NDArray[np.float64], plays: int) -> NDArray[np.float64]:
    """The frames' times, through the seam for as long as a second can reach across it."""
    length, reach = seconds[-1] - seconds[0], _RUN_UP + 1
    rounds = 1 + math.ceil(reach / length)
    if plays != FOR_EVER:
        rounds = min(rounds, plays)
    times = (seconds[:-1] + length * np.arange(rounds)[:, None]).ravel()
    return np.asarray(times[times < seconds[-1] + reach])


def _firsts(slots: NDArray[np.float64]) -> Ints:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.diff(slots, prepend=-1))
