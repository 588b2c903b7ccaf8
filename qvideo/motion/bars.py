"""Finding each beat's place in its bar.

`places_in_bars` and `places_of` run these steps, whose functions come below in the same order:

1. `_measure_cues` measures the harmony and the drums at each beat, against the beats around it.
2. `_score_places` weighs the cues, to say how well each beat suits each place in a bar of four or of three.
3. `_count_beats` chooses the count that suits the beats best and seldom breaks.

*Frames* and *curves* are those of `beats.py`.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qvideo.media.read.sound import samples
from qvideo.monitor import Monitor
from qvideo.motion.beats import (
    BAND_HERTZ,
    FRAMES_PER_NOTE_ROW,
    FRAMES_PER_SECOND,
    LEAD_IN,
    SAMPLE_RATE,
    FrameIndices,
    Singles,
    Spectra,
    moving_mean,
    peak_heights,
    rise,
    smooth,
    spectra_of,
    sum_bands,
)
from qvideo.motion.clock import Floats

# How much each cue speaks for three roles: a bar's first beat, a backbeat, and a bar's last beat.
# docs/developers/bars.md says how the weights were fitted.
_CUE_WEIGHTS = {
    "new notes": (0.22, -0.1, 0),  # pitches that the beat before did not have
    "new chord": (0.28, 0, 0),  # the same for held pitches, over two beats on each side
    "depth": (0.42, 0, 0),  # how loud the deep bass is as the beat starts
    "kick": (0.16, -0.1, 0.09),  # a low attack on the beat
    "snare": (0, 0.22, 0),  # how loud the treble is as the beat starts
    "off-beat": (-0.19, 0, 0),  # any attack half a beat later, which a long note does not have
    "off-beat kick": (-0.09, -0.1, 0.12),  # a deep attack half a beat later
    "fill": (0, 0, 0.15),  # attacks in the toms' range between this beat and the next
}

# The states of the count are the places in a bar of four, and then those in a bar of three.
_PLACES = np.array([1, 2, 3, 4, 1, 2, 3], np.int64)
_METRES = np.array([4, 4, 4, 4, 3, 3, 3])
_ROLES = np.array([_PLACES == 1, (_PLACES == 2) | (_PLACES == _METRES), _PLACES == _METRES], np.float64)

# Costs, in the unit of the scores.
_TRIPLE_COST = 0.02  # for each beat in a bar of three, since most music has four
_METRE_COST = 8.0  # for a change between four and three
_SLIP_COST = 5.0  # for any other break in the count: an odd bar, or a beat too many or too few
_UNEVEN_SLIP_COST = 2.0  # the same after an uneven gap, where beats may be missing
_PICKUP_COST = 0.5  # for not starting on a bar's first beat
_UNEVEN_RATIO = 1.25  # a gap is uneven if it differs from the one before by this factor

# The bands in which the drums are heard, in hertz.
_DEEP, _KICK, _TOMS, _SNARE, _ALL = (0, 100), (90, 160), (180, 310), (4000, 8000), (0, 8000)

# Measuring the cues
_PEAK_REACH = 2  # the semitones on each side above which a note must stand
_CONTEXT = 8  # the beats on each side that a beat is compared with
_LEAST_SPREAD = 0.2  # a share of a cue's mean; differences well under it count for little
_TINY = 1e-6


def places_in_bars(
    path: Path, stream: int, start: float, beats: Floats, monitor: Monitor
) -> NDArray[np.int64]:
    """Return each beat's place in its bar, from 1.

    The beats are in order, in seconds after the file's time `start`. They may be uneven, or lie outside the
    sound. Where there is nothing to hear, the count carries on.
    """
    return places_of(spectra_of(samples(path, stream, start, None, SAMPLE_RATE, monitor), monitor), beats)


def places_of(spectra: Spectra, beats: Floats) -> NDArray[np.int64]:
    """Return each beat's place in its bar, for beats in seconds after the start of the spectra's sound."""
    if len(beats) <= 1:
        return np.ones(len(beats), np.int64)
    return _count_beats(_score_places(_measure_cues(spectra, beats)), beats)


def _measure_cues(spectra: Spectra, beats: Floats) -> dict[str, Floats]:
    """Return each cue's value at each beat. The last beat is taken to be as long as the one before it."""
    bounds = np.r_[beats, 2 * beats[-1] - beats[-2]]
    seconds = np.interp(np.arange(4 * len(beats) + 1) / 4, np.arange(len(bounds)), bounds)
    sixteenths = np.clip(seconds * FRAMES_PER_SECOND + LEAD_IN, 0, len(spectra.bands) - 1)
    cues = _harmony_cues(spectra.notes, sixteenths) | _drum_cues(spectra.bands, sixteenths)
    return {name: _standardise(cue) for name, cue in cues.items()}


def _harmony_cues(notes: Singles, sixteenths: Floats) -> dict[str, Floats]:
    """Measure how the notes change at each beat. `sixteenths` are the frames that cut each beat in four."""
    rows = np.minimum(np.ceil(sixteenths[::2] / FRAMES_PER_NOTE_ROW), len(notes) - 1).astype(np.intp)
    halves = _means_between(notes, rows).reshape(-1, 2, notes.shape[1])
    sounded, held = _pitches(np.sqrt(halves.mean(axis=1))), _pitches(np.sqrt(halves.min(axis=1)))
    return {"new notes": _growth(sounded, reach=1), "new chord": _growth(held, reach=2)}


def _pitches(notes: Floats) -> Floats:
    """Keep what stands above the neighbouring semitones, which a note does and a drum does not."""
    padded = np.pad(notes, ((0, 0), (_PEAK_REACH, _PEAK_REACH)), "symmetric")
    around = sliding_window_view(padded, 2 * _PEAK_REACH + 1, axis=1).mean(axis=-1)
    return np.asarray(np.maximum(notes - around, 0))


def _growth(notes: Floats, reach: int) -> Floats:
    """Return how much the notes grow at each beat, from the `reach` beats before it to as many after."""
    padded = np.pad(notes, ((reach, reach - 1), (0, 0)), "edge")
    sums = sliding_window_view(padded, reach, axis=0).sum(axis=-1)
    return np.asarray(np.maximum(sums[reach:] - sums[:-reach], 0).sum(axis=1))


def _drum_cues(bands: Singles, sixteenths: Floats) -> dict[str, Floats]:
    """Measure the drums at each beat. The levels and the attacks are beats × their four sixteenths."""
    frames = np.round(sixteenths).astype(np.intp)
    early = np.maximum(frames - 1, 0)  # a frame's window already hears the next frame's attack

    def curves(hertz: tuple[int, int]) -> Iterator[Singles]:
        return (np.sqrt(band) for band in bands.T[slice(*np.searchsorted(BAND_HERTZ, hertz))])

    def levels(hertz: tuple[int, int]) -> Floats:
        return _means_between(sum_bands(curves(hertz))[:, None], early).reshape(-1, 4)

    def attacks(hertz: tuple[int, int]) -> Floats:
        return peak_heights(smooth(sum_bands(map(rise, curves(hertz)))), frames[:-1]).reshape(-1, 4)

    return {
        "depth": levels(_DEEP)[:, 0],
        "kick": attacks(_KICK)[:, 0],
        "snare": levels(_SNARE)[:, 0],
        "off-beat": attacks(_ALL)[:, 2],
        "off-beat kick": attacks(_DEEP)[:, 2],
        "fill": attacks(_TOMS)[:, 1:].sum(axis=1),
    }


def _means_between(rows: Singles | Floats, bounds: FrameIndices) -> Floats:
    """Return the mean row from each bound to the next. Two equal bounds give the row that they name."""
    return np.asarray(np.add.reduceat(rows, bounds)[:-1] / np.maximum(np.diff(bounds), 1)[:, None])


def _standardise(cue: Floats) -> Floats:
    """Return how far each beat lies from the beats around it, in about their standard deviations."""
    usual = moving_mean(cue, _CONTEXT)
    spread = np.sqrt(moving_mean((cue - usual) ** 2, _CONTEXT))
    return (cue - usual) / (spread + _LEAST_SPREAD * usual + _TINY)


def _score_places(cues: dict[str, Floats]) -> Floats:
    """Return how well each beat suits each state of the count, as beats × states."""
    scores = np.einsum(
        "cb,cr,rs->bs", [cues[name] for name in _CUE_WEIGHTS], list(_CUE_WEIGHTS.values()), _ROLES
    )
    scores[0] = np.where(_PLACES == 1, 0, -_PICKUP_COST)  # the first beat has none before it to differ from
    return np.asarray(scores - np.where(_METRES == 3, _TRIPLE_COST, 0))


def _count_beats(scores: Floats, beats: Floats) -> NDArray[np.int64]:
    """Choose a place for each beat, by Viterbi's algorithm."""
    gaps = np.diff(beats)
    before = np.r_[gaps[0], gaps[:-1]]
    uneven = np.maximum(gaps, before) > _UNEVEN_RATIO * np.minimum(gaps, before)
    follows = _PLACES[:, None] == _PLACES % _METRES + 1  # next states × states
    same_metre = _METRES[:, None] == _METRES
    totals, origins = scores[0], []
    for row, slip in zip(scores[1:], np.where(uneven, _UNEVEN_SLIP_COST, _SLIP_COST), strict=True):
        paths = totals - np.where(same_metre, np.where(follows, 0, slip), _METRE_COST)
        origins.append(paths.argmax(axis=1))
        totals = paths.max(axis=1) + row
    states = [totals.argmax()]
    for origin in reversed(origins):
        states.append(origin[states[-1]])
    return _PLACES[states[::-1]]
