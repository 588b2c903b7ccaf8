"""The beats of a sound track."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from qvideo.media.read.sound import samples
from qvideo.motion.beats.chain import chain_of
from qvideo.motion.beats.metre import on_the_drums
from qvideo.motion.beats.onsets import onsets_of
from qvideo.motion.beats.presence import has_a_beat
from qvideo.motion.beats.series import Frames, peak_near, summit_near
from qvideo.motion.beats.spectra import FRAMES_PER_SECOND, LEAD_IN, SAMPLE_RATE, Spectra, spectra_of
from qvideo.motion.beats.tempo import tempo_of
from qvideo.motion.clock import Floats
from qvideo.watch import Watch

_STRONG_PERCENTILE = 90
_AUDIBLE = 0.08  # of a strong beat's attack
_LONGEST_REST = 8  # beats that are kept with nothing heard in them
_EARLY = 0.9  # frames by which an attack's peak precedes it


def beats_in(path: Path, track: int, start: float, watch: Watch) -> Floats | None:
    """The beats of a whole sound track, in rising seconds after the file's time `start`.

    None if it has no beat.
    """
    return beats_of(spectra_of(samples(path, track, start, None, SAMPLE_RATE, watch)))


def beats_of(spectra: Spectra) -> Floats | None:
    onsets = onsets_of(spectra)
    if onsets is None:
        return None
    tempo = tempo_of(onsets.rhythm)
    chain = chain_of(onsets.accent, tempo)
    audible = _AUDIBLE * float(np.percentile(peak_near(onsets.attack, chain), _STRONG_PERCENTILE))
    pieces = []
    for piece in _between_rests(chain, onsets.attack, audible):
        passages = np.split(piece, np.searchsorted(piece, tempo.jumps))
        pieces.append(_trimmed(on_the_drums(passages, onsets.body), onsets.attack, audible))
    beats = np.concatenate(pieces)
    if not has_a_beat(beats, onsets.attack, tempo.periods, spectra.notes):
        return None
    places = _on_the_attack(beats, onsets.attack, audible)
    return np.maximum(places - LEAD_IN, 0) / FRAMES_PER_SECOND


def _between_rests(beats: Frames, attack: Floats, audible: float) -> list[Frames]:
    """The beats, cut apart at each long run with no onset on or between them, and without those runs."""
    filled = np.flatnonzero(np.maximum.reduceat(attack, (np.r_[0, beats[:-1]] + beats) // 2) >= audible)
    runs = np.split(filled, np.flatnonzero(np.diff(filled) > _LONGEST_REST + 1) + 1)
    return [beats[run[0] : run[-1] + 1] for run in runs]


def _trimmed(beats: Frames, attack: Floats, audible: float) -> Frames:
    """From the first beat that has an onset to the last."""
    struck = np.flatnonzero(peak_near(attack, beats) > audible)
    return beats[struck[0] : struck[-1] + 1] if len(struck) else beats[:0]


def _on_the_attack(beats: Frames, attack: Floats, audible: float) -> Floats:
    """Each beat moved to the peak of its onset, if it has one: the top of a parabola through three frames."""
    summits = np.clip(summit_near(attack, beats), 1, len(attack) - 2)
    before, top, after = attack[summits - 1], attack[summits], attack[summits + 1]
    peaked = top > np.maximum(np.maximum(before, after), audible)
    shifts = np.divide(after - before, 2 * (2 * top - before - after), out=np.zeros(len(beats)), where=peaked)
    return np.where(peaked, summits + shifts, beats) + _EARLY
