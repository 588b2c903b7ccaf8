"""Finding the beats of a sound track.

`beats_in` and `beats_of` run these steps, whose functions come below in the same order:

1. `spectra_of` turns the sound into two small spectrograms.
2. `_detect_onsets` measures where sounds begin, and how much each beginning is like a beat.
3. `_estimate_tempo` finds the length of a beat at each moment.
4. `_track_beats` chooses the beats that best fit both the onsets and the tempo.
5. `_split_at_rests`, `_correct_metre` and `_trim_silent_ends` tidy them.
6. `_has_beat` rejects a sound whose beats are only chance.
7. `_snap_to_onsets` gives each beat its exact time.

A *frame* here is a hundredth of a second of sound, not a picture. A *curve* has a value for each frame.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qvideo.media.read.sound import samples
from qvideo.monitor import Monitor
from qvideo.motion.clock import Floats
from qvideo.threads import pipeline

FrameIndices = NDArray[np.intp]
Singles = NDArray[np.float32]

# Spectrograms
SAMPLE_RATE = 16_000
FRAMES_PER_SECOND = 100
FRAMES_PER_MINUTE = 60 * FRAMES_PER_SECOND
FRAMES_PER_NOTE_ROW = 4
LEAD_IN = 20  # frames of silence put first, so that a sound's first moment can be an onset
BAND_HERTZ = np.r_[31.25 * np.arange(1, 9), np.geomspace(300, 7500, 28)]  # the bands' centres
_HOP = SAMPLE_RATE // FRAMES_PER_SECOND
_SHORT_WINDOW, _LONG_WINDOW = 512, 2048  # samples in a window
_NOTE_HERTZ = 55 * 2 ** (np.arange(60) / 12)
_BLOCK = 200 * _HOP  # samples transformed at once; a whole number of note rows
_LOUDEST = 1000  # louder samples become 0: full scale is 1, but a file of floats can hold anything

# Onsets. Each cue has two weights: one for finding the tempo, and one for placing the beats.
_CUE_WEIGHTS = {
    "attack": (1.0, 1.0),
    "treble": (0.3, 0.5),
    "bass": (0.4, 0.6),
    "harmony": (0.4, 0.8),
    "endings": (0.3, 0.8),
}
_SILENCE = 10 ** (-90 / 20)
_LOUD_PERCENTILE = 95
_ROOT_FLOOR, _LOG_FLOOR, _CHORD_FLOOR = 0.001, 0.003, 0.5  # changes well under these count for little
_BASS, _TREBLE = np.searchsorted(BAND_HERTZ, [130, 4000])  # the bands where bass ends and treble begins
_RISE_FRAMES = 3  # a rise must exceed this many earlier frames, which the ripple of a steady tone does not
_NOTE_ROWS = 5  # the rows of notes that are compared on each side of a moment
_OCTAVE = 12  # semitones
_LOWEST_MELODY_NOTE = 20  # semitones into the spectrum
_BACKGROUND_REACH = 50  # frames
_OPENING = LEAD_IN + 15  # frames that the sound's own beginning affects

# Tempo
_BPM = np.geomspace(50, 220, 150)  # 1% apart
_PERIODS = FRAMES_PER_MINUTE / _BPM
_USUAL_BPM = 120
_PRIOR = np.exp(-0.5 * np.log2(_BPM / _USUAL_BPM) ** 2)
_WINDOW, _STEP = 800, 50  # frames
_FFT_SIZE = 2048
_WINDOWS_AT_ONCE = 256
_TEMPO_TREND_REACH = 200  # frames
_LEAST_ENERGY = 0.8  # a floor for a window's energy, which is usually about 200
_LAG_WEIGHTS = {0.5: 1.0, 1: 1.0, 2: 0.7, 3: 0.1, 4: 0.7}  # a lag in beats, and its weight
_LEAST_MAGNITUDE, _LEAST_SALIENCE = 0.1, 0.1  # so that one poor window does not rule a tempo out
_DRIFT_COST, _DRIFT_POWER = 0.08, 1.5  # the cost of a 1% change in one step, and its exponent
_JUMP_COST = 5.0  # the most that any change of tempo costs
_LEAST_JUMP = 10  # a change of this many per cent in one step is a jump

# Tracking
_TIGHTNESS = 1500  # a gap between beats costs this times log²(gap / period); a beat's accent is about 3
_MOST_COST = 30  # the most that one gap costs, so that the beat is picked up again after a cut
_SHORTEST_GAP, _LONGEST_GAP = 0.6, 1.6  # in periods
_JUMP_REACH = 250  # frames on each side of a jump in which both its tempos are allowed

# Correcting the metre
_FEWEST_BEATS_FOR_METRE = 4
_SLOWEST, _FASTEST = 55, 190  # beats a minute
_WEAK_SHARE, _EQUAL_SHARE = 0.15, 0.75  # shares of the stronger beats' body
_WEAK_PERCENTILE = 70  # low enough to allow a syncopated drum in each bar
_LEAST_GAP = 20  # frames between two beats

# Telling a beat from chance
_FEWEST_BEATS = 4
_LAGS = (1, 2, 3, 4, 6, 8)  # in beats
_TREND_REACH = 50  # frames
_CHANCE, _CHANCE_IN_ONE_BEAT = 0.09, 0.45  # correlations; the second shrinks as the root of the beats' count
_PASSAGE = 2000  # frames
_CLEAR_PASSAGE = 0.35  # a correlation that chance does not reach in a passage, even in hours of sound
_RIPPLE = 0.35  # an attack that tones can make by beating against each other
_CHORD_ROWS = 12  # about half a second
_SAME_CHORD = 0.98  # the least cosine similarity of two chords that count as one

# Rests, and the beats' exact times
_STRONG_PERCENTILE = 90
_AUDIBLE = 0.08  # the least onset that counts, as a share of a strong beat's attack
_LONGEST_REST = 8  # the most beats in a row that are kept with no onset in them
_PEAK_LEAD = 0.9  # frames by which the attack curve's peak precedes the onset

# Operations on curves
_NEAR = np.arange(-3, 4)  # the frames within 30 ms
_GAUSSIAN = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
_LEVEL_REACH = 400  # the frames on each side that set a passage's level
_MOST_GAIN = 3  # the most that a quiet passage is raised, against the whole sound
_TINY = 1e-12


@dataclass(frozen=True)
class Spectra:
    """A sound as two small spectrograms: a quick one for its attacks, and a fine one for its notes.

    The values are amplitudes, where a sine at full scale has about 1.
    """

    bands: Singles  # frames × BAND_HERTZ
    notes: Singles  # every few frames × semitones


@dataclass(frozen=True)
class Onsets:
    """Curves that show where sounds begin and how like a beat each is, with a value for each frame."""

    attack: Floats  # how much the sound rises, against its loud moments
    body: Floats  # the rise without treble or compression: drums and notes, but no hi-hats
    rhythm: Floats  # the cues mixed to show the tempo, at an even level
    accent: Floats  # the cues mixed to show which onsets are beats, at an even level


@dataclass(frozen=True)
class TempoCurve:
    """The length of a beat at each moment."""

    periods: Floats  # frames in a beat, at each frame
    jumps: FrameIndices  # roughly where the tempo changes abruptly


def beats_in(path: Path, track: int, start: float, monitor: Monitor) -> Floats | None:
    """Return the beats of a whole sound track, or None if it has no beat.

    They are in order, in seconds after the file's time `start`.
    """
    return beats_of(spectra_of(samples(path, track, start, None, SAMPLE_RATE, monitor), monitor))


def beats_of(spectra: Spectra) -> Floats | None:
    """Return a sound's beats in seconds, or None if it has no beat."""
    onsets = _detect_onsets(spectra)
    if onsets is None:
        return None
    tempo = _estimate_tempo(onsets.rhythm)
    tracked = _track_beats(onsets.accent, tempo)
    audible = _AUDIBLE * float(np.percentile(peak_heights(onsets.attack, tracked), _STRONG_PERCENTILE))
    pieces = []
    for piece in _split_at_rests(tracked, onsets.attack, audible):
        passages = np.split(piece, np.searchsorted(piece, tempo.jumps))
        pieces.append(_trim_silent_ends(_correct_metre(passages, onsets.body), onsets.attack, audible))
    beats = np.concatenate(pieces)
    if not _has_beat(beats, onsets.attack, tempo.periods, spectra.notes):
        return None
    frames = _snap_to_onsets(beats, onsets.attack, audible)
    return np.maximum(frames - LEAD_IN, 0) / FRAMES_PER_SECOND


def spectra_of(chunks: Iterable[Singles], monitor: Monitor | None = None) -> Spectra:
    """Compute a sound's spectrograms.

    `chunks` are 2 × samples at SAMPLE_RATE. Channels add by power, so opposite phases do not cancel.
    """
    to_bands, to_notes = _filter_bank(BAND_HERTZ, _SHORT_WINDOW), _filter_bank(_NOTE_HERTZ, _LONG_WINDOW)
    middle = slice((_LONG_WINDOW - _SHORT_WINDOW) // 2, (_LONG_WINDOW + _SHORT_WINDOW) // 2)

    def transform(_: int, block: Singles) -> Spectra:
        windows = sliding_window_view(block, _LONG_WINDOW, axis=1)[:, ::_HOP]
        bands = _amplitudes(windows[..., middle], to_bands)
        return Spectra(bands, _amplitudes(windows[:, ::FRAMES_PER_NOTE_ROW], to_notes))

    parts = []
    # Decoding takes about as long as the transform, so the two run side by side.
    with closing(pipeline(_blocks(chunks), transform, lambda _, part, _before: part, workers=1)) as made:
        for part in made:
            parts.append(part)
            if monitor:
                monitor.check()  # the studio slows this thread here, and the other two then wait for it
    return Spectra(
        np.concatenate([part.bands for part in parts]), np.concatenate([part.notes for part in parts])
    )


def _blocks(chunks: Iterable[Singles]) -> Generator[Singles, None, None]:
    """Yield overlapping blocks of samples, each with all the windows of the next frames."""
    size = _BLOCK + _LONG_WINDOW - _HOP
    rest = np.zeros((2, LEAD_IN * _HOP + _LONG_WINDOW // 2), np.float32)
    for chunk in chunks:
        rest = np.concatenate([rest, np.where(np.abs(chunk) < _LOUDEST, chunk, 0)], axis=1)
        while rest.shape[1] >= size:
            yield rest[:, :size]
            rest = rest[:, _BLOCK:]
    yield np.pad(rest, ((0, 0), (0, _LONG_WINDOW // 2)))


def _filter_bank(centres: NDArray[np.float64], window: int) -> Singles:
    """Return triangular filters, centres × bins, which share each bin between the two centres beside it."""
    hertz = np.fft.rfftfreq(window, 1 / SAMPLE_RATE)
    hertz = hertz[hertz <= centres[-1]]
    return np.array([np.interp(hertz, centres, peak, left=0) for peak in np.eye(len(centres))], np.float32)


def _amplitudes(windows: Singles, filters: Singles) -> Singles:
    taper = np.hanning(windows.shape[-1]).astype(np.float32)
    # With norm="forward", NumPy stays in single precision, which is faster.
    spectrum = np.fft.rfft(windows * (taper / taper.sum()), norm="forward")[..., : filters.shape[1]]
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
    # `@` would wake BLAS's threads, which a busy machine stalls.
    summed = np.einsum("fb,cb->fc", power, filters)
    return np.asarray(np.sqrt(summed) * len(taper), np.float32)


def _detect_onsets(spectra: Spectra) -> Onsets | None:
    """Measure the onsets in a sound. Return None for silence."""
    bands, notes = spectra.bands, spectra.notes
    loud, loud_notes = _loud_level(bands), _loud_level(notes)
    if not loud or not loud_notes or len(bands) <= _OPENING:
        return None
    cues = {
        "attack": smooth(sum_bands(rise(np.sqrt(band / loud + _ROOT_FLOOR)) for band in bands.T)),
        "treble": smooth(sum_bands(rise(np.log(band / loud + _LOG_FLOOR)) for band in bands.T[_TREBLE:])),
        "bass": smooth(sum_bands(rise(band / loud) for band in bands.T[:_BASS])),
        "harmony": _at_frames(_chord_changes(notes / loud_notes), len(bands)),
        "endings": _at_frames(_note_endings(notes / loud_notes), len(bands)),
    }
    peaks = {name: _peaks(cue) for name, cue in cues.items()}
    rhythm, accent = np.einsum(
        "cm,cf->mf", list(_CUE_WEIGHTS.values()), [_level_out(peaks[name]) for name in _CUE_WEIGHTS]
    )
    body = smooth(np.sqrt(sum_bands(rise(band / loud) ** 2 for band in bands.T[:_TREBLE])))
    return Onsets(peaks["attack"], body, _level_out(rhythm), _level_out(accent))


def _loud_level(spectrum: Singles) -> float:
    level = np.linalg.norm(spectrum, axis=1)
    heard = level[level > _SILENCE]
    return float(np.percentile(heard, _LOUD_PERCENTILE)) if len(heard) else 0.0


def sum_bands(curves: Iterable[Singles]) -> Floats:
    """Add up the curves one band at a time, so that an hour of sound takes little memory."""
    return np.asarray(sum(curves), np.float64)


def rise(band: Singles) -> Singles:
    """Return by how much the next frame exceeds the few before this one, for each frame."""
    before = np.max([band[first : first - _RISE_FRAMES - 1] for first in range(_RISE_FRAMES)], axis=0)
    return np.pad(np.maximum(band[_RISE_FRAMES + 1 :] - before, 0), (_RISE_FRAMES, 1))


def _chord_changes(notes: Singles) -> Singles:
    octaves = notes[:, _OCTAVE:].reshape(len(notes), -1, _OCTAVE)
    before, after = (
        chord / (np.linalg.norm(chord, axis=1, keepdims=True) + _CHORD_FLOOR)
        for chord in _before_and_after(np.sqrt(np.linalg.norm(octaves, axis=1)))
    )
    return np.asarray(np.linalg.norm(after - before, axis=1))


def _note_endings(notes: Singles) -> Singles:
    """Measure how much the melody's notes die away. Held notes tend to give way to others on a beat."""
    before, after = _before_and_after(np.sqrt(notes[:, _LOWEST_MELODY_NOTE:]))
    return np.asarray(np.maximum(before - after, 0).sum(axis=1))


def _before_and_after(rows: Singles) -> tuple[Singles, Singles]:
    """Sum the rows before and the rows after each boundary between two rows."""
    padded = np.pad(rows, ((_NOTE_ROWS, _NOTE_ROWS), (0, 0)), "edge")
    sums = sliding_window_view(padded, _NOTE_ROWS, axis=0).sum(axis=-1)
    return sums[:-_NOTE_ROWS], sums[_NOTE_ROWS:]


def _at_frames(boundaries: Singles, frames: int) -> Floats:
    """Interpolate values at the boundaries between note rows to each frame."""
    positions = (np.arange(len(boundaries)) - 0.5) * FRAMES_PER_NOTE_ROW
    return np.asarray(np.interp(np.arange(frames), positions, boundaries))


def _peaks(cue: Floats) -> Floats:
    """Keep what stands above its surroundings.

    The opening is capped, since a sound that is cut in mid-note begins with a huge, false rise.
    """
    cue = np.minimum(cue, cue[_OPENING:].max())
    return np.maximum(cue - moving_mean(cue, _BACKGROUND_REACH), 0)


def _estimate_tempo(rhythm: Floats) -> TempoCurve:
    """Find the likeliest path through the tempogram."""
    centred = np.pad(rhythm - moving_mean(rhythm, _TEMPO_TREND_REACH), _WINDOW // 2)
    windows = sliding_window_view(centred, _WINDOW)[::_STEP]
    groups = np.split(windows, range(_WINDOWS_AT_ONCE, len(windows), _WINDOWS_AT_ONCE))
    path = _best_path(np.concatenate([_salience(group) for group in groups]))
    periods = np.interp(np.arange(len(rhythm)), np.arange(len(path)) * _STEP, _PERIODS[path])
    return TempoCurve(periods, np.flatnonzero(np.abs(np.diff(path)) >= _LEAST_JUMP) * _STEP + _STEP // 2)


def _salience(windows: Floats) -> Floats:
    """Return the tempogram, windows × tempos, as logarithms.

    The autocorrelation also favours half the tempo, and the spectrum twice the tempo. Their product does not.
    """
    power = np.abs(np.fft.rfft(windows * np.hanning(_WINDOW), _FFT_SIZE)) ** 2
    correlation = np.fft.irfft(power)
    energy = correlation[:, :1] + _LEAST_ENERGY
    periodicity = sum(
        weight * _interpolate_columns(correlation, _PERIODS * beats) for beats, weight in _LAG_WEIGHTS.items()
    )
    periodicity = np.maximum(periodicity, 0) / (energy * sum(_LAG_WEIGHTS.values()))
    magnitude = np.sqrt(_interpolate_columns(power, _FFT_SIZE / _PERIODS) / (energy * _WINDOW / 8))
    return np.asarray(np.log(periodicity * np.sqrt(magnitude + _LEAST_MAGNITUDE) * _PRIOR + _LEAST_SALIENCE))


def _interpolate_columns(rows: Floats, positions: Floats) -> Floats:
    whole = positions.astype(np.intp)
    return np.asarray(rows[:, whole] + (rows[:, whole + 1] - rows[:, whole]) * (positions - whole))


def _best_path(salience: Floats) -> FrameIndices:
    """Choose a tempo for each window, by Viterbi's algorithm."""
    tempos = np.arange(len(_BPM))
    costs = np.minimum(_DRIFT_COST * np.abs(tempos[:, None] - tempos) ** _DRIFT_POWER, _JUMP_COST)
    origins, totals = np.zeros(salience.shape, np.intp), np.zeros(len(tempos))
    for origin, row in zip(origins, salience, strict=True):
        scores = totals - costs
        origin[:] = scores.argmax(axis=1)
        totals = scores[tempos, origin] + row
    path = [totals.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def _track_beats(accent: Floats, tempo: TempoCurve) -> FrameIndices:
    """Find the beats that land on the most accent while they keep to the tempo, by dynamic programming.

    They run from one end of the sound to the other, through any silence.
    """
    allowed = _allowed_periods(tempo)
    totals, previous = accent.copy(), np.zeros(len(accent), np.intp)
    done = 0
    while done < len(accent):
        gaps = np.arange(int(allowed[done].min() * _SHORTEST_GAP), int(allowed[done].max() * _LONGEST_GAP))
        frames = np.arange(done, min(done + int(gaps[0]), len(accent)))  # none is a gap after another
        deviation = np.abs(np.log(gaps) - np.log(allowed[frames, :, None])).min(axis=1)
        earlier = frames[:, None] - gaps
        scores = np.where(earlier < 0, 0, totals[np.maximum(earlier, 0)])
        scores -= np.minimum(_TIGHTNESS * deviation**2, _MOST_COST)
        totals[frames] += scores.max(axis=1)
        previous[frames] = frames - gaps[scores.argmax(axis=1)]
        done += len(frames)
    ending = max(0, len(accent) - int(tempo.periods[-1]))
    path = [ending + totals[ending:].argmax()]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path[::-1])


def _allowed_periods(tempo: TempoCurve) -> Floats:
    """Return the two periods that each frame may have, as frames × 2.

    They differ near a jump. The tempogram places a jump only roughly, so there the onsets decide.
    """
    allowed = np.stack([tempo.periods, tempo.periods], axis=1)
    for jump in tempo.jumps:
        first, last = max(jump - _JUMP_REACH, 0), min(jump + _JUMP_REACH, len(allowed) - 1)
        allowed[first : last + 1] = tempo.periods[[first, last]]
    return allowed


def _split_at_rests(beats: FrameIndices, attack: Floats, audible: float) -> list[FrameIndices]:
    """Split the beats at each long run with no onset on or between them, and drop those runs."""
    filled = np.flatnonzero(np.maximum.reduceat(attack, (np.r_[0, beats[:-1]] + beats) // 2) >= audible)
    runs = np.split(filled, np.flatnonzero(np.diff(filled) > _LONGEST_REST + 1) + 1)
    return [beats[run[0] : run[-1] + 1] for run in runs]


def _correct_metre(passages: list[FrameIndices], body: Floats) -> FrameIndices:
    """Halve, double or shift the beat where the drums leave no doubt, and join the passages.

    This is needed because the tempogram leans to a middling tempo, and a loud hi-hat can draw the beats to
    itself. The tempo has no jump within a passage.
    """
    beats = np.unique(np.concatenate([_correct_passage(passage, body) for passage in passages]))
    beats = beats[(beats >= 0) & (beats < len(body))]
    return beats[np.diff(beats, prepend=-_LEAST_GAP) >= _LEAST_GAP]


def _correct_passage(beats: FrameIndices, body: Floats) -> FrameIndices:
    if len(beats) < _FEWEST_BEATS_FOR_METRE:
        return beats
    bpm = FRAMES_PER_MINUTE / np.median(np.diff(beats))
    extended = np.pad(beats, 1, "reflect", reflect_type="odd")
    halves = (extended[:-1] + extended[1:]) // 2
    weaker, stronger = sorted((beats[::2], beats[1::2]), key=lambda some: peak_heights(body, some).mean())
    weak, strong, between = (peak_heights(body, some) for some in (weaker, stronger, halves[1:-1]))
    if strong.mean() < _WEAK_SHARE * np.median(between):
        return halves  # the beats were hi-hats
    others = max(np.percentile(weak, _WEAK_PERCENTILE), between.mean())
    if bpm / 2 >= _SLOWEST and others < _WEAK_SHARE * np.median(strong):
        return stronger  # every other beat was a hi-hat
    if bpm * 2 <= _FASTEST and min(np.median(weak), np.median(between)) > _EQUAL_SHARE * np.median(strong):
        return np.concatenate([beats, halves])  # the same drum also falls between the beats
    return beats


def _trim_silent_ends(beats: FrameIndices, attack: Floats, audible: float) -> FrameIndices:
    """Keep the beats from the first that has an onset to the last."""
    struck = np.flatnonzero(peak_heights(attack, beats) > audible)
    return beats[struck[0] : struck[-1] + 1] if len(struck) else beats[:0]


def _has_beat(beats: FrameIndices, attack: Floats, periods: Floats, notes: Singles) -> bool:
    """Return whether the sound has a beat at all. Tracking finds beats in anything, even in noise."""
    if len(beats) < _FEWEST_BEATS:
        return False
    soft = np.median(peak_heights(attack, beats)) < _RIPPLE
    if soft and _is_one_chord(notes[beats[0] // FRAMES_PER_NOTE_ROW : beats[-1] // FRAMES_PER_NOTE_ROW]):
        return False
    return _onsets_repeat(attack, periods, len(beats))


def _is_one_chord(notes: Singles) -> bool:
    chords = np.add.reduceat(notes, np.arange(0, len(notes), _CHORD_ROWS))
    usual = chords.mean(axis=0)
    alike = chords @ usual >= _SAME_CHORD * np.linalg.norm(chords, axis=1) * np.linalg.norm(usual)
    return bool(np.count_nonzero(alike) > len(alike) / 2)


def _onsets_repeat(attack: Floats, periods: Floats, count: int) -> bool:
    """Return whether onsets recur whole beats later, more than by chance: all through, or in one passage."""
    curve = np.sqrt(_level_out(attack))
    curve -= moving_mean(curve, _TREND_REACH)
    phase = np.cumsum(1 / periods)
    shared, energy = np.zeros_like(curve), np.zeros_like(curve)
    for lag in _LAGS:
        end = np.searchsorted(phase, phase[-1] - lag)
        now, later = curve[:end], np.interp(phase[:end] + lag, phase, curve)
        shared[:end] += now * later
        energy[:end] += (now**2 + later**2) / 2
    if shared.sum() > (_CHANCE + _CHANCE_IN_ONE_BEAT / np.sqrt(count)) * energy.sum():
        return True
    reach = _PASSAGE // 2
    clear = moving_mean(shared, reach) > _CLEAR_PASSAGE * np.maximum(
        moving_mean(energy, reach), energy.mean()
    )
    return bool(clear[reach:-reach].any())


def _snap_to_onsets(beats: FrameIndices, attack: Floats, audible: float) -> Floats:
    """Move each beat to the peak of its onset, if it has one: the top of a parabola through three frames."""
    frames = np.clip(_peak_frames(attack, beats), 1, len(attack) - 2)
    before, top, after = attack[frames - 1], attack[frames], attack[frames + 1]
    peaked = top > np.maximum(np.maximum(before, after), audible)
    shifts = np.divide(after - before, 2 * (2 * top - before - after), out=np.zeros(len(beats)), where=peaked)
    return np.where(peaked, frames + shifts, beats) + _PEAK_LEAD


def moving_mean(curve: Floats, reach: int) -> Floats:
    """Return the mean of the frames within `reach` of each frame."""
    sums, index = np.r_[0, np.cumsum(curve, dtype=np.float64)], np.arange(len(curve))
    first, last = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(curve))
    return np.asarray((sums[last] - sums[first]) / (last - first))


def smooth(curve: Floats) -> Floats:
    """Blur a curve over about 30 ms, within which notes are heard as together."""
    return np.convolve(curve, _GAUSSIAN / _GAUSSIAN.sum(), "same")


def _level_out(curve: Floats) -> Floats:
    """Scale each passage to a mean square of 1, so that a quiet verse counts as much as a loud chorus."""
    power = moving_mean(curve**2, _LEVEL_REACH)
    return np.asarray(curve / np.sqrt(np.maximum(power, power.mean() / _MOST_GAIN**2 + _TINY)))


def _peak_frames(curve: Floats, frames: FrameIndices) -> FrameIndices:
    """Return the frame where the curve is highest, within 30 ms of each of `frames`."""
    near = np.clip(frames[:, None] + _NEAR, 0, len(curve) - 1)
    return np.asarray(near[np.arange(len(frames)), curve[near].argmax(axis=1)])


def peak_heights(curve: Floats, frames: FrameIndices) -> Floats:
    return curve[_peak_frames(curve, frames)]
