from dataclasses import replace

import numpy as np
import pytest

from qvideo.look.presets import load_look
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from qvideo.motion.loudness import SAMPLE_RATE, Envelope, band_levels

T = np.arange(6 * SAMPLE_RATE) / SAMPLE_RATE
NOISE = np.random.default_rng(0).normal(size=len(T))
AMPLITUDES = [10, -3, -10]


def tone(hertz):
    return np.sin(2 * np.pi * hertz * T)


def hits(first):
    return np.exp(-((T - first) % 0.5) / 0.06)


def equalizer(wave, **changes):
    """Return the angles, frames × channels, as shares of the preset's amplitudes."""
    levels = band_levels([np.stack([wave, wave]).astype(np.float32)])
    clock = replace(Clock.steady(300, 50), sound=lambda: levels)
    return curves_of(load_look("equalizer", changes), clock).angles / AMPLITUDES


def test_the_equalizer_breathes_on_a_wall_of_sound():
    bass, mids = tone(60) * (1 + hits(0)), tone(900) * (1 + hits(0.25))
    wave = np.tanh(0.3 * bass + 0.3 * mids + 0.1 * tone(9000) * (1 + hits(0.125)) + 0.03 * NOISE)
    assert equalizer(wave, contrast=0)[25:].min() > 0.5
    shares = equalizer(wave)[25:]
    assert shares.min(axis=0).max() < 0.05 and shares.max(axis=0).min() > 0.85
    peaks = shares.reshape(-1, 25, 3).mean(axis=0).argmax(axis=0) / 50
    assert peaks == pytest.approx([0.02, 0.27, 0.145], abs=0.025)


def test_sparse_hits_keep_their_height_and_silence_stays_still():
    wave = 0.5 * tone(60) * hits(0) * ((T > 1) & (T < 3))
    plain, shares = equalizer(wave, contrast=0), equalizer(wave)
    assert shares[:, 0].max() == pytest.approx(plain[:, 0].max(), abs=0.02) and shares[:, 0].max() > 0.85
    assert not shares[:48].any() and np.abs(shares[250:]).max() < 0.001
    assert shares[:, 2].max() < 0.05


@pytest.mark.parametrize("wave", [0.5 * tone(47), 0.5 * tone(1000) + 0.002 * NOISE], ids=["hum", "hiss"])
def test_a_steady_tone_and_an_empty_band_do_not_jitter(wave):
    held = slice(75, None)  # after the click with which it begins
    assert equalizer(wave)[held] == pytest.approx(equalizer(wave, contrast=0)[held], abs=0.001)


@pytest.mark.parametrize(("contrast", "dip"), [(0, 0.6), (0.5, 0.3), (1, 0)])
def test_contrast_deepens_the_dips_of_each_passage(contrast, dip):
    chorus = np.tile(np.repeat([1, 0.6], 50), 8)
    levels = np.r_[chorus / 2, chorus]
    values = Envelope(levels, attack=0, release=0).at(np.array([2.1, 2.4, 6.1, 6.4]), contrast)
    assert values == pytest.approx([0.5, dip / 2, 1, dip])


def test_contrast_takes_the_shortest_sound():
    assert Envelope(np.ones(1), attack=0, release=0.2).at(np.zeros(1), contrast=1) == pytest.approx([1])
