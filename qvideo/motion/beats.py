"""Small operations on a curve that has a value for each frame.

A sound as two small spectrograms: a quick one for its attacks, and a fine one for its notes.

Where sounds begin, and how much each beginning is like a beat.

The length of a beat at each moment: the likeliest path through a tempogram.

The run of frames that lands on the most accent while it keeps to the tempo, by dynamic programming.

Halving, doubling or shifting the beat where the drums leave no doubt.

The tempogram leans to a middling tempo, and a loud hi-hat can draw the chain to itself.

Whether a sound has a beat at all. The search finds its best chain in anything, even in noise.

The beats of a sound track.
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

Frames = NDArray[np.intp]

_NEAR = np.arange(-3, 4)  # frames
_BELL = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
_LEVEL_REACH = 400  # frames
_MOST_GAIN = 3  # of a quiet passage over the whole
_NOTHING = 1e-12


def mean_around(curve: Floats, reach: int) -> Floats:
    sums, index = np.r_[0, np.cumsum(curve, dtype=np.float64)], np.arange(len(curve))
    first, last = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(curve))
    return np.asarray((sums[last] - sums[first]) / (last - first))


def blurred(curve: Floats) -> Floats:
    """Over some 30 ms, within which notes are heard as together."""
    return np.convolve(curve, _BELL / _BELL.sum(), "same")


def evened(curve: Floats) -> Floats:
    """Scaled to a mean square of 1 in each passage, so that a quiet verse counts as a loud chorus does."""
    power = mean_around(curve**2, _LEVEL_REACH)
    return np.asarray(curve / np.sqrt(np.maximum(power, power.mean() / _MOST_GAIN**2 + _NOTHING)))


def summit_near(curve: Floats, frames: Frames) -> Frames:
    """The highest frame within 30 ms of each."""
    near = np.clip(frames[:, None] + _NEAR, 0, len(curve) - 1)
    return np.asarray(near[np.arange(len(frames)), curve[near].argmax(axis=1)])


def peak_near(curve: Floats, frames: Frames) -> Floats:
    return curve[summit_near(curve, frames)]


Singles = NDArray[np.float32]

SAMPLE_RATE = 16_000
FRAMES_PER_SECOND = 100
FRAMES_PER_MINUTE = 60 * FRAMES_PER_SECOND
FRAMES_PER_NOTE_ROW = 4
LEAD_IN = 20  # frames of silence put first, so that a sound's first moment can be an onset
BAND_HERTZ = np.r_[31.25 * np.arange(1, 9), np.geomspace(300, 7500, 28)]  # the centres

_HOP = SAMPLE_RATE // FRAMES_PER_SECOND
_SHORT, _LONG = 512, 2048  # samples in a window
_NOTE_HERTZ = 55 * 2 ** (np.arange(60) / 12)
_BLOCK = 200 * _HOP  # samples transformed at once; a whole number of note rows
_LOUDEST = 1000  # times full scale; a file of floats can hold anything


@dataclass(frozen=True)
class Spectra:
    """Amplitudes, where a sine at full scale has about 1."""

    bands: Singles  # frames × BAND_HERTZ
    notes: Singles  # every few frames × semitones


def spectra_of(chunks: Iterable[Singles]) -> Spectra:
    """`chunks` are 2 × samples at SAMPLE_RATE. Channels add by power, so opposite phases do not cancel."""
    to_bands, to_notes = _filters(BAND_HERTZ, _SHORT), _filters(_NOTE_HERTZ, _LONG)
    middle = slice((_LONG - _SHORT) // 2, (_LONG + _SHORT) // 2)

    def transform(_: int, block: Singles) -> Spectra:
        windows = sliding_window_view(block, _LONG, axis=1)[:, ::_HOP]
        bands = _amplitudes(windows[..., middle], to_bands)
        return Spectra(bands, _amplitudes(windows[:, ::FRAMES_PER_NOTE_ROW], to_notes))

    # Decoding takes about as long as this, and goes on beside it.
    with closing(pipeline(_blocks(chunks), transform, lambda _, part, _before: part, workers=1)) as made:
        parts = list(made)
    return Spectra(
        np.concatenate([part.bands for part in parts]), np.concatenate([part.notes for part in parts])
    )


def _blocks(chunks: Iterable[Singles]) -> Generator[Singles, None, None]:
    """Overlapping pieces, each with the windows of the frames that follow the last one's."""
    size = _BLOCK + _LONG - _HOP
    rest = np.zeros((2, LEAD_IN * _HOP + _LONG // 2), np.float32)
    for chunk in chunks:
        rest = np.concatenate([rest, np.where(np.abs(chunk) < _LOUDEST, chunk, 0)], axis=1)
        while rest.shape[1] >= size:
            yield rest[:, :size]
            rest = rest[:, _BLOCK:]
    yield np.pad(rest, ((0, 0), (0, _LONG // 2)))


def _filters(centres: NDArray[np.float64], window: int) -> Singles:
    """Centres × bins: triangles, which share each bin between the two centres beside it."""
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


# What each cue counts for in finding the tempo, and in placing the beats.
_WEIGHTS = {
    "attack": (1.0, 1.0),
    "treble": (0.3, 0.5),
    "bass": (0.4, 0.6),
    "harmony": (0.4, 0.8),
    "endings": (0.3, 0.8),
}

_SILENCE = 10 ** (-90 / 20)
_LOUD_PERCENTILE = 95
_ROOT_FLOOR, _LOG_FLOOR, _CHORD_FLOOR = 0.001, 0.003, 0.5  # changes well under these count for little
_BASS, _TREBLE = np.searchsorted(BAND_HERTZ, [130, 4000])  # the bands at which one ends and the other begins
_BEFORE = 3  # frames that a rise must top, which the ripple of a steady tone does not
_NOTE_ROWS = 5  # compared on each side of a moment
_OCTAVE = 12
_LOWEST_MELODY_NOTE = 20  # semitones into the spectrum
_BACKGROUND_REACH = 50  # frames
_OPENING = LEAD_IN + 15  # frames that the sound's own beginning affects


@dataclass(frozen=True)
class Onsets:
    """Curves with a value for each frame."""

    attack: Floats  # how much the sound rises, against its loud moments
    body: Floats  # the same without the treble, and uncompressed: drums and notes, but no hi-hats
    rhythm: Floats  # the cues mixed to show the tempo, at an even level
    accent: Floats  # the cues mixed to show which onsets are beats, at an even level


def onsets_of(spectra: Spectra) -> Onsets | None:
    """None for silence."""
    bands, notes = spectra.bands, spectra.notes
    loud, loud_notes = _loud_level(bands), _loud_level(notes)
    if not loud or not loud_notes or len(bands) <= _OPENING:
        return None
    cues = {
        "attack": blurred(_sum(_rise(np.sqrt(band / loud + _ROOT_FLOOR)) for band in bands.T)),
        "treble": blurred(_sum(_rise(np.log(band / loud + _LOG_FLOOR)) for band in bands.T[_TREBLE:])),
        "bass": blurred(_sum(_rise(band / loud) for band in bands.T[:_BASS])),
        "harmony": _at_frames(_chord_changes(notes / loud_notes), len(bands)),
        "endings": _at_frames(_note_endings(notes / loud_notes), len(bands)),
    }
    peaks = {name: _peaks(cue) for name, cue in cues.items()}
    rhythm, accent = np.einsum(
        "cm,cf->mf", list(_WEIGHTS.values()), [evened(peaks[name]) for name in _WEIGHTS]
    )
    body = blurred(np.sqrt(_sum(_rise(band / loud) ** 2 for band in bands.T[:_TREBLE])))
    return Onsets(peaks["attack"], body, evened(rhythm), evened(accent))


def _loud_level(spectrum: Singles) -> float:
    level = np.linalg.norm(spectrum, axis=1)
    heard = level[level > _SILENCE]
    return float(np.percentile(heard, _LOUD_PERCENTILE)) if len(heard) else 0.0


def _sum(curves: Iterable[Singles]) -> Floats:
    """One band at a time, which keeps an hour of sound small."""
    return np.asarray(sum(curves), np.float64)


def _rise(band: Singles) -> Singles:
    """By how much the next frame tops the few before this one."""
    before = np.max([band[first : first - _BEFORE - 1] for first in range(_BEFORE)], axis=0)
    return np.pad(np.maximum(band[_BEFORE + 1 :] - before, 0), (_BEFORE, 1))


def _chord_changes(notes: Singles) -> Singles:
    octaves = notes[:, _OCTAVE:].reshape(len(notes), -1, _OCTAVE)
    before, after = (
        chord / (np.linalg.norm(chord, axis=1, keepdims=True) + _CHORD_FLOOR)
        for chord in _before_and_after(np.sqrt(np.linalg.norm(octaves, axis=1)))
    )
    return np.asarray(np.linalg.norm(after - before, axis=1))


def _note_endings(notes: Singles) -> Singles:
    """Held notes tend to give way to others on a beat."""
    before, after = _before_and_after(np.sqrt(notes[:, _LOWEST_MELODY_NOTE:]))
    return np.asarray(np.maximum(before - after, 0).sum(axis=1))


def _before_and_after(rows: Singles) -> tuple[Singles, Singles]:
    """Sums of the rows on either side of each boundary between two rows."""
    padded = np.pad(rows, ((_NOTE_ROWS, _NOTE_ROWS), (0, 0)), "edge")
    sums = sliding_window_view(padded, _NOTE_ROWS, axis=0).sum(axis=-1)
    return sums[:-_NOTE_ROWS], sums[_NOTE_ROWS:]


def _at_frames(boundaries: Singles, frames: int) -> Floats:
    places = (np.arange(len(boundaries)) - 0.5) * FRAMES_PER_NOTE_ROW
    return np.asarray(np.interp(np.arange(frames), places, boundaries))


def _peaks(cue: Floats) -> Floats:
    """What stands above its surroundings. A sound that is cut in mid-note opens with a false, huge rise."""
    cue = np.minimum(cue, cue[_OPENING:].max())
    return np.maximum(cue - mean_around(cue, _BACKGROUND_REACH), 0)


_BPM = np.geomspace(50, 220, 150)  # 1% apart
_PERIODS = FRAMES_PER_MINUTE / _BPM
_USUAL_BPM = 120
_PRIOR = np.exp(-0.5 * np.log2(_BPM / _USUAL_BPM) ** 2)

_WINDOW, _STEP = 800, 50  # frames
_FFT_SIZE = 2048
_WINDOWS_AT_ONCE = 256
_TEMPO_TREND_REACH = 200  # frames
_LEAST_ENERGY = 0.8  # in a window, where a usual one has some 200
_ECHOES = {0.5: 1.0, 1: 1.0, 2: 0.7, 3: 0.1, 4: 0.7}  # a lag in beats, and its weight
_LEAST_SWING, _LEAST_SALIENCE = 0.1, 0.1  # so that one poor window does not rule a tempo out
_DRIFT_COST, _DRIFT_POWER = 0.08, 1.5  # of a change of 1% in a step, and how that grows
_JUMP_COST = 5.0  # of any larger change
_LEAST_JUMP = 10  # per cent in a step


@dataclass(frozen=True)
class Tempo:
    periods: Floats  # frames in a beat, at each frame
    jumps: Frames  # about where it changes at a stroke


def tempo_of(rhythm: Floats) -> Tempo:
    centred = np.pad(rhythm - mean_around(rhythm, _TEMPO_TREND_REACH), _WINDOW // 2)
    windows = sliding_window_view(centred, _WINDOW)[::_STEP]
    groups = np.split(windows, range(_WINDOWS_AT_ONCE, len(windows), _WINDOWS_AT_ONCE))
    path = _best_path(np.concatenate([_salience(group) for group in groups]))
    periods = np.interp(np.arange(len(rhythm)), np.arange(len(path)) * _STEP, _PERIODS[path])
    return Tempo(periods, np.flatnonzero(np.abs(np.diff(path)) >= _LEAST_JUMP) * _STEP + _STEP // 2)


def _salience(windows: Floats) -> Floats:
    """Windows × tempos, as logarithms.

    The autocorrelation also favours half the tempo, and the spectrum twice the tempo. Their product does not.
    """
    power = np.abs(np.fft.rfft(windows * np.hanning(_WINDOW), _FFT_SIZE)) ** 2
    correlation = np.fft.irfft(power)
    energy = correlation[:, :1] + _LEAST_ENERGY
    echo = sum(weight * _columns(correlation, _PERIODS * beats) for beats, weight in _ECHOES.items())
    echo = np.maximum(echo, 0) / (energy * sum(_ECHOES.values()))
    swing = np.sqrt(_columns(power, _FFT_SIZE / _PERIODS) / (energy * _WINDOW / 8))
    return np.asarray(np.log(echo * np.sqrt(swing + _LEAST_SWING) * _PRIOR + _LEAST_SALIENCE))


def _columns(rows: Floats, places: Floats) -> Floats:
    whole = places.astype(np.intp)
    return np.asarray(rows[:, whole] + (rows[:, whole + 1] - rows[:, whole]) * (places - whole))


def _best_path(salience: Floats) -> Frames:
    """A tempo for each window, by Viterbi's algorithm."""
    tempos = np.arange(len(_BPM))
    costs = np.minimum(_DRIFT_COST * np.abs(tempos[:, None] - tempos) ** _DRIFT_POWER, _JUMP_COST)
    origins, totals = np.zeros(salience.shape, np.intp), np.zeros(len(tempos))
    for origin, row in zip(origins, salience, strict=True):
        ways = totals - costs
        origin[:] = ways.argmax(axis=1)
        totals = ways[tempos, origin] + row
    path = [totals.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])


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


_FEWEST_BEATS_FOR_METRE = 4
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
    if len(beats) < _FEWEST_BEATS_FOR_METRE:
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


_FEWEST_BEATS = 4

_LAGS = (1, 2, 3, 4, 6, 8)  # beats
_TREND_REACH = 50  # frames
_CHANCE, _CHANCE_IN_ONE_BEAT = 0.09, 0.45  # correlations; the second shrinks as the root of the beats' count
_PASSAGE = 2000  # frames
_CLEAR_PASSAGE = 0.35  # a correlation that chance does not reach there, even in hours

_RIPPLE = 0.35  # an attack that tones can make by beating against each other
_CHORD_ROWS = 12  # about half a second
_SAME_CHORD = 0.98  # a cosine


def has_a_beat(beats: Frames, attack: Floats, periods: Floats, notes: Singles) -> bool:
    if len(beats) < _FEWEST_BEATS:
        return False
    soft = np.median(peak_near(attack, beats)) < _RIPPLE
    if soft and _is_one_chord(notes[beats[0] // FRAMES_PER_NOTE_ROW : beats[-1] // FRAMES_PER_NOTE_ROW]):
        return False
    return _repeats(attack, periods, len(beats))


def _is_one_chord(notes: Singles) -> bool:
    chords = np.add.reduceat(notes, np.arange(0, len(notes), _CHORD_ROWS))
    usual = chords.mean(axis=0)
    alike = chords @ usual >= _SAME_CHORD * np.linalg.norm(chords, axis=1) * np.linalg.norm(usual)
    return bool(np.count_nonzero(alike) > len(alike) / 2)


def _repeats(attack: Floats, periods: Floats, count: int) -> bool:
    """Whether onsets come again whole beats later, more than by chance: all through, or in one passage."""
    curve = np.sqrt(evened(attack))
    curve -= mean_around(curve, _TREND_REACH)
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
    clear = mean_around(shared, reach) > _CLEAR_PASSAGE * np.maximum(
        mean_around(energy, reach), energy.mean()
    )
    return bool(clear[reach:-reach].any())


_STRONG_PERCENTILE = 90
_AUDIBLE = 0.08  # of a strong beat's attack
_LONGEST_REST = 8  # beats that are kept with nothing heard in them
_EARLY = 0.9  # frames by which an attack's peak precedes it


def beats_in(path: Path, track: int, start: float, monitor: Monitor) -> Floats | None:
    """The beats of a whole sound track, in rising seconds after the file's time `start`.

    None if it has no beat.
    """
    return beats_of(spectra_of(samples(path, track, start, None, SAMPLE_RATE, monitor)))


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
