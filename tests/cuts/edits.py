"""Frames of shots that pan over a landscape, and the shots that qvideo finds in them."""

from fractions import Fraction
from functools import cache

import numpy as np

from qvideo.cuts.finder import CutFinder
from qvideo.media.timeline import steady_timeline
from tests.clips import texture

SIDE, LENGTH = 32, 400


@cache
def landscape(seed):
    coarse, fine = (texture(1, SIDE, LENGTH, seed=seed, blur=blur)[0] for blur in (4, 1))
    return 0.9 * coarse + 0.5 * fine - 60


def pan(seed, speeds):
    """Return a frame for each speed, which is in pixels since the frame before."""
    return np.array([landscape(seed)[:, left : left + SIDE] for left in np.cumsum(speeds).astype(int)])


def shot(seed, count=12):
    return pan(seed, [1] * count)


def edit(*lengths):
    return np.concatenate([shot(seed, count) for seed, count in enumerate(lengths)])


def cuts_in(frames, numbers=None, rate=25):
    """Return the later frame of each cut. The channels stand for luma and chroma."""
    small = frames.clip(0, 255).transpose(0, 3, 1, 2).astype(np.float32)
    small[:, 1:] = (small[:, 1:] - small[:, :1]) / 4
    numbers = numbers or range(len(frames))
    finder = CutFinder(steady_timeline(len(frames), Fraction(rate)), numbers)
    verdicts = finder.along(small[finder.frames_to_read], lambda thumbnail: thumbnail)
    pairs = zip(numbers, verdicts, strict=True)
    return sorted(max(frame, frame - numbers.step) for frame, (_, is_cut) in pairs if is_cut)
