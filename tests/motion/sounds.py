"""Seeded sounds with known beats, and some with none."""

import numpy as np

from qvideo.motion.beats import SAMPLE_RATE as RATE


def seconds(length):
    return np.arange(round(length * RATE)) / RATE


def noise(length, slope=0.0, seed=0):
    """Return noise whose power falls as frequency to the `slope`: 0 is white and 1 pink."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=round(length * RATE)))
    wave = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (slope / 2))
    return 0.2 * wave / wave.std()


def tones(length, *hertz):
    return sum(np.sin(2 * np.pi * one * seconds(length)) for one in hertz) / (2 * len(hertz))


_T = seconds(0.25)
CLICK = tones(0.25, 1000) * np.exp(-_T / 0.005)
KICK = 0.6 * np.sin(2 * np.pi * (50 * _T + 2 * (1 - np.exp(-_T / 0.03)))) * np.exp(-_T / 0.06)
SNARE = (noise(0.25) + 0.5 * tones(0.25, 190)) * np.exp(-_T / 0.04)
HAT = 0.3 * np.diff(noise(0.25, seed=1), 2, prepend=[0, 0]) * np.exp(-_T / 0.015)


def steady(bpm, length, first=0.0):
    return np.arange(first, length - 0.1, 60 / bpm)


def played(length, *parts):
    """Mix parts, each of which is a sound and its times."""
    wave = np.zeros(round((length + 1) * RATE))
    for sound, times in parts:
        for at in np.round(np.asarray(times) * RATE).astype(int):
            wave[at : at + len(sound)] += sound
    return wave[: round(length * RATE)]


def between(beats):
    return (beats[1:] + beats[:-1]) / 2


def clicks(beats, length):
    return played(length, (CLICK, beats))


def rock(beats, length):
    return played(length, (KICK, beats[::2]), (SNARE, beats[1::2]), (HAT, beats), (HAT, between(beats)))


def house(beats, length):
    return played(length, (KICK, beats), (2 * HAT, between(beats)))


def disco(beats, length):
    return house(beats, length) + played(length, (SNARE, beats[1::2]))
