"""A sound as two small spectrograms: a quick one for its attacks, and a fine one for its notes."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qvideo.pipeline import pipeline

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
