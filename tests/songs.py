"""Small made-up sounds with known beats."""

import wave

import numpy as np

RATE = 16_000


def clicks(times, seconds):
    """A short thump at each time."""
    samples, t = np.zeros(round(seconds * RATE)), np.arange(RATE // 10) / RATE
    thump = 0.4 * (np.sin(2 * np.pi * 90 * t) + np.sin(2 * np.pi * 1500 * t)) * np.exp(-t / 0.02)
    for time in times:
        room = samples[round(time * RATE) :][: len(thump)]
        room += thump[: len(room)]
    return samples


def write(path, samples):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes((samples * 32767).astype("<i2").tobytes())
    return path


def onsets(samples, rate=48_000):
    """When each thump begins."""
    loud = np.flatnonzero(np.abs(samples) > 0.2)
    return loud[np.diff(loud, prepend=-rate) > rate // 10] / rate
