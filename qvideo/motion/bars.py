"""Finding each beat's place in its bar."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.media.read.sound import samples
from qvideo.monitor import Monitor
from qvideo.motion.beats import FRAMES_PER_NOTE_ROW, FRAMES_PER_SECOND, LEAD_IN, SAMPLE_RATE, spectra_of
from qvideo.motion.clock import Floats

_TINY = 1e-9


def places_in_bars(
    path: Path, stream: int, start: float, beats: Floats, monitor: Monitor
) -> NDArray[np.int64]:
    """Return each beat's place in its bar, from 1. The beats are in seconds after the file's time `start`."""
    notes = spectra_of(samples(path, stream, start, None, SAMPLE_RATE, monitor)).notes
    rows = np.clip((beats * FRAMES_PER_SECOND + LEAD_IN) / FRAMES_PER_NOTE_ROW, 0, len(notes) - 1).astype(int)
    chords = np.add.reduceat(notes, rows).reshape(len(beats), -1, 12).sum(axis=1)
    chords /= np.linalg.norm(chords, axis=1, keepdims=True) + _TINY
    changes = np.linalg.norm(np.diff(chords, axis=0, prepend=chords[:1]), axis=1)
    first = np.argmax([changes[offset::4].sum() for offset in range(4)])
    return np.asarray((np.arange(len(beats)) - first) % 4 + 1, np.int64)
