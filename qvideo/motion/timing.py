"""The clock of a clip, or of a bare number of frames, with the sound that a schedule may follow."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from qvideo.errors import InputError
from qvideo.media.read.clip import Clip
from qvideo.media.read.probe import probe_sound
from qvideo.media.read.sound import samples
from qvideo.media.source import Track
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.sound import SAMPLE_RATE, band_levels
from qvideo.watch import Watch


def clock_of(clip: Clip, watch: Watch) -> Clock:
    """The sound is decoded when a schedule first asks for it."""
    seconds = clip.seconds - clip.seconds[0]
    frames = np.arange(len(clip), dtype=np.float64)
    if step := clip.timeline.steady_step(clip.first, clip.last):
        clock = Clock(frames * step, frames, len(clip) * step)
    else:
        clock = Clock(seconds[:-1], seconds[:-1] / seconds[-2] * frames[-1], seconds[-1])

    @cache
    def levels() -> dict[str, Floats]:
        sound = clip.sound
        track = next((track for track in sound.tracks if track.codec), None)
        return _levels(sound.path, track, sound.origin + clip.seconds[0], clock.duration, watch)

    return replace(clock, sound=levels)


def steady_clock(frames: int, fps: float, audio: Path | None) -> Clock:
    clock = Clock.steady(frames, fps)
    if audio is None:
        return clock
    track = probe_sound(audio)[0].tracks[0]
    return replace(clock, sound=cache(lambda: _levels(audio, track, track.start, clock.duration, Watch())))


def _levels(path: Path, track: Track | None, start: float, length: float, watch: Watch) -> dict[str, Floats]:
    advice = "and this preset follows the sound. Give music with --audio FILE."
    if track is None:
        raise InputError(f"{path}: has no sound track, so it is silent, {advice}")
    levels = band_levels(samples(path, track.index, start, length, SAMPLE_RATE, watch))
    if levels is None:
        raise InputError(f"{path}: is silent, {advice}")
    return levels
