"""A render's sound as a look follows it: the bands' loudness and the beats, each read when needed."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import InputError, NoMusicError, explains_lack_of_memory
from qvideo.look.beats_file import ListedBeats
from qvideo.media.read.sound import first_sound, probe_sound, samples, scan_song
from qvideo.media.source import MediaTrack, Sound
from qvideo.monitor import Monitor
from qvideo.motion.clock import SAME_BEAT, USUAL_BAR, Beats, Clock, Floats, Places
from qvideo.motion.loudness import LEVELS_PER_SECOND, SAMPLE_RATE, band_levels

BEAT_DECIMALS = 3  # found beats are rounded as printed ones are, so that both give the same render

_USUAL_STEP = 0.3  # the most that a usual step between beats differs from the median, as a share


class _Picked(NamedTuple):
    """Beats that were picked from a list, some perhaps several times."""

    times: Floats
    indices: NDArray[np.intp]  # each one's index in that list


@dataclass(frozen=True)
class Soundtrack:
    sound: Sound  # its origin is the time of the first frame
    zero: float  # the file's time at which a player shows 0:00
    monitor: Monitor

    @property
    def start(self) -> float:
        """The time that a player shows at the render's first frame."""
        return self.sound.origin - self.zero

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

    def places(self, beats: Floats) -> Places:
        track = self._track("and has no bars.")
        return _places(self.sound.path, track, self.zero, beats, self.monitor)

    @property
    def has_sound(self) -> bool:
        return any(track.codec for track in self.sound.tracks)

    def stated_length(self) -> float:
        """Return the seconds that the file's header gives, or 0."""
        return (probe_sound(self.sound.path)[1] or 0) if self.has_sound else 0

    def _track(self, advice: str) -> MediaTrack:
        for track in self.sound.tracks:
            if track.codec:
                return track
        raise NoMusicError(f"{self.sound.path}: has no sound track, so it is silent, {advice}")


def attach_sound(clock: Clock, soundtrack: Soundtrack | None, listed: ListedBeats | None) -> Clock:
    """Return the clock with the soundtrack's loudness and beats. `listed` beats replace its own."""
    if listed:
        clock = replace(clock, beats=_listed_beats(listed, soundtrack, clock))
    elif soundtrack:
        clock = replace(clock, beats=_found_beats(soundtrack, clock.duration))
    return replace(clock, sound=cache(lambda: soundtrack.levels(clock.duration))) if soundtrack else clock


def _found_beats(soundtrack: Soundtrack, length: float) -> Beats:
    @cache
    def search() -> Floats | InputError:
        """Return the error in place of raising it, so that a search that fails is not made again."""
        try:
            return soundtrack.beats()
        except InputError as error:
            return error

    def once() -> Floats:
        if isinstance(found := search(), InputError):
            raise found.with_traceback(None)
        return found

    def why_missing() -> str:
        name = soundtrack.sound.path.name
        if not soundtrack.has_sound:
            return f"{name} has no sound to follow"
        return f"No steady beat was found in {name}" if isinstance(search(), InputError) else ""

    @cache
    def played() -> _Picked:
        return _repeat_beats(once(), soundtrack.start, soundtrack.sound.period, length)

    return Beats(
        times=lambda: played().times,
        places=cache(lambda: soundtrack.places(once())[played().indices]),
        why_missing=why_missing,
        start=soundtrack.start,
        listed=False,
    )


def _listed_beats(listed: ListedBeats, soundtrack: Soundtrack | None, clock: Clock) -> Beats:
    start = soundtrack.start if soundtrack else 0.0

    @cache
    def once() -> _Picked:
        return _Picked(*np.unique([clock.counting.moment(time) for time in listed.times], return_index=True))

    def places_once() -> Places:
        times, indices = once()
        if listed.places:
            return np.array(listed.places, np.int64)[indices]
        with suppress(InputError):
            if soundtrack:
                return soundtrack.places(times)
        return np.arange(len(times), dtype=np.int64) % USUAL_BAR + 1

    @cache
    def played() -> _Picked:
        times, period = once().times, soundtrack.sound.period if soundtrack else None
        # A list that goes on past the source's end was written for the whole output, with its repeats.
        if soundtrack and period and times[-1] > max(start + period, soundtrack.stated_length()) + SAME_BEAT:
            period = None
        return _repeat_beats(times, start, period, clock.duration)

    return Beats(
        times=lambda: played().times,
        places=cache(lambda: places_once()[played().indices]),
        why_missing=lambda: "",
        start=start,
        listed=True,
    )


def _repeat_beats(beats: Floats, start: float, period: float | None, length: float) -> _Picked:
    """Repeat the beats as the sound returns to `start` after each period. One on the seam counts once."""
    if not period:
        return _Picked(beats, np.arange(len(beats)))
    first, end = np.searchsorted(beats, [start - SAME_BEAT, start + period - SAME_BEAT])
    returns = period * np.arange(length // period + 2)
    times = np.r_[beats[:first], np.add.outer(returns, beats[first:end]).ravel()]
    return _Picked(times, np.r_[np.arange(first), np.tile(np.arange(first, end), len(returns))])


@explains_lack_of_memory
def beats_of_file(path: Path, monitor: Monitor, *, salvage: bool = False) -> Floats:
    """Return the beats of a file's first sound track, in seconds on a player's clock."""
    track, zero = _sound_of_file(path)
    monitor.tell(scan_song(path, monitor, salvage=salvage).missing)
    return _beats(path, track, zero, monitor, "Mark the beats as labels in Audacity, or give a tempo as bpm.")


@explains_lack_of_memory
def places_of_file(path: Path, beats: Floats, monitor: Monitor) -> Places:
    """Return the place in its bar of each beat that `beats_of_file` gave."""
    return _places(path, *_sound_of_file(path), beats, monitor)


def _sound_of_file(path: Path) -> tuple[MediaTrack, float]:
    track, zero = first_sound(path)
    if track is None:
        raise InputError(f"{path}: holds no sound that can be read. Give a song, or a video with sound.")
    return track, zero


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


def _places(path: Path, track: MediaTrack, zero: float, beats: Floats, monitor: Monitor) -> Places:
    from qvideo.motion.bars import places_in_bars

    return places_in_bars(path, track.index, track.start, beats - (track.start - zero), monitor)
