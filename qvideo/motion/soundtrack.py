"""A render's sound as a look follows it: the bands' loudness and the beats, each read when needed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from qvideo.errors import InputError, NoMusicError
from qvideo.media.read.sound import first_sound, probe_sound, samples, scan_song
from qvideo.media.source import MediaTrack, Sound
from qvideo.monitor import Monitor
from qvideo.motion.clock import Beats, Clock, Floats
from qvideo.motion.loudness import LEVELS_PER_SECOND, SAMPLE_RATE, band_levels
from qvideo.motion.shapes import SAME_BEAT

BEAT_DECIMALS = 3  # found beats are rounded as printed ones are, so that both give the same render

_USUAL_STEP = 0.3  # the most that a usual step between beats differs from the median, as a share


@dataclass(frozen=True)
class Soundtrack:
    sound: Sound  # its origin is the time of the first frame
    zero: float  # the file's time at which a player shows 0:00
    monitor: Monitor

    def levels(self, length: float) -> dict[str, Floats]:
        sound, advice = self.sound, "and this preset follows the sound. Give music with --audio FILE."
        heard = min(length, sound.period or length)
        chunks = samples(
            sound.path, self._track(advice).index, sound.origin, heard, SAMPLE_RATE, self.monitor
        )
        levels = band_levels(chunks)
        if levels is None:
            raise NoMusicError(f"{sound.path}: is silent, {advice}")
        if heard == length:
            return levels
        positions = np.arange(math.ceil(length * LEVELS_PER_SECOND)) % (heard * LEVELS_PER_SECOND)
        return {band: np.interp(positions, np.arange(len(one)), one, right=0) for band, one in levels.items()}

    def beats(self) -> Floats:
        track = self._track('and bpm = "auto" follows the sound. Give music with --audio FILE.')
        advice = "Give a tempo with --set bpm=120, or the beats' times with --beats FILE."
        return _beats(self.sound.path, track, self.zero, self.monitor, advice)

    def stated_length(self) -> float:
        """Return the seconds that the file's header gives, or 0."""
        has_sound = any(track.codec for track in self.sound.tracks)
        return (probe_sound(self.sound.path)[1] or 0) if has_sound else 0

    def _track(self, advice: str) -> MediaTrack:
        for track in self.sound.tracks:
            if track.codec:
                return track
        raise NoMusicError(f"{self.sound.path}: has no sound track, so it is silent, {advice}")


def attach_sound(clock: Clock, soundtrack: Soundtrack | None, listed: list[float] | None) -> Clock:
    """Return the clock with the soundtrack's loudness and beats. `listed` beats replace its own."""
    start = soundtrack.sound.origin - soundtrack.zero if soundtrack else 0.0

    @cache
    def times() -> Floats:
        if soundtrack and not listed:
            beats = soundtrack.beats()
        else:
            beats = np.unique([clock.counting.moment(beat) for beat in listed or ()])
        if not soundtrack or not (period := soundtrack.sound.period):
            return beats
        # A list that goes on past the source's end was written for the whole output, with its repeats.
        if listed and beats[-1] > max(start + period, soundtrack.stated_length()) + SAME_BEAT:
            return beats
        return _repeat_beats(beats, start, period, clock.duration)

    if soundtrack or listed:
        clock = replace(clock, beats=Beats(times=times, start=start, listed=bool(listed)))
    return replace(clock, sound=cache(lambda: soundtrack.levels(clock.duration))) if soundtrack else clock


def _repeat_beats(beats: Floats, start: float, period: float, length: float) -> Floats:
    """Repeat the beats as the sound returns to `start` after each period. One on the seam counts once."""
    before, again = beats[beats < start - SAME_BEAT], beats[beats >= start - SAME_BEAT]
    again = again[again < start + period - SAME_BEAT]
    return np.r_[before, np.add.outer(period * np.arange(length // period + 2), again).ravel()]


def beats_of_file(path: Path, monitor: Monitor, *, salvage: bool = False) -> Floats:
    """Return the beats of a file's first sound track, in seconds on a player's clock."""
    track, zero = first_sound(path)
    if track is None:
        raise InputError(f"{path}: holds no sound that can be read. Give a song, or a video with sound.")
    monitor.tell(scan_song(path, monitor, salvage=salvage).missing)
    return _beats(path, track, zero, monitor, "Mark the beats as labels in Audacity, or give a tempo as bpm.")


def bpm_of(beats: Floats) -> float:
    """Return the beats a minute, from the mean of the usual steps, so that a pause does not count."""
    steps = np.diff(beats)
    usual = np.sort(steps)[len(steps) // 2]
    return float(60 / steps[np.abs(steps - usual) <= _USUAL_STEP * usual].mean())


def _beats(path: Path, track: MediaTrack, zero: float, monitor: Monitor, advice: str) -> Floats:
    from qvideo.motion.beats import beats_in

    beats = beats_in(path, track.index, track.start, monitor)
    if beats is None:
        raise NoMusicError(f"{path}: no steady beat was found in its sound. {advice}")
    return np.maximum(beats + (track.start - zero), 0).round(BEAT_DECIMALS)
