"""Analysing a long sound in the background, so that a look which follows it need not wait to be shown."""

from __future__ import annotations

import threading
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from qvideo.errors import QVideoError
from qvideo.look.look import Look
from qvideo.look.schedules import BAR, Audio, Pulse
from qvideo.motion.clock import Beats
from qvideo.motion.loudness import BANDS
from qvideo.motion.timing import Timing

BEATS, BARS, LEVELS = "beats", "bars", "levels"  # the three analyses

_SHORT_SECONDS = 90  # a shorter sound is analysed so quickly that the look waits for it


class Listener:
    def __init__(self, timing: Timing) -> None:
        self._timing, self._clock = timing, timing.clock
        self._locks = {name: threading.Lock() for name in (BEATS, BARS, LEVELS)}
        self._done: set[str] = set()
        has_sound = any(track.codec for track in timing.clip.sound.tracks)
        self._is_long = has_sound and self._clock.duration > _SHORT_SECONDS

    def missing(self, look: Look) -> set[str]:
        """Return the slow analyses that a look needs, and that are not finished."""
        needed, is_listed = set(), bool(self._clock.beats and self._clock.beats.listed)
        for schedule in look.schedules if self._is_long else ():
            if isinstance(schedule, Audio):
                needed.add(LEVELS)
            elif isinstance(schedule, Pulse) and (is_listed or isinstance(schedule.bpm, str)):
                needed.add(BARS if schedule.every == BAR else BEATS)
        return needed - self._done

    @cached_property
    def silent_timing(self) -> Timing:
        """The clip's timing with no beat and no loudness, which stands in until the sound is analysed."""
        beats = Beats(
            times=lambda: np.empty(0),
            places=lambda: np.empty(0, np.int64),
            why_missing=lambda: "",
            start=0,
            listed=False,
        )
        silent = copy(self._timing)
        silent.clock = replace(self._clock, beats=beats, sound=lambda: dict.fromkeys(BANDS, np.zeros(1)))
        return silent

    def analyse(self, name: str) -> None:
        """Run an analysis, or wait for the thread that runs it. The clock keeps its result.

        An error is left for the look that needs the result to raise.
        """
        if name == BARS:
            self.analyse(BEATS)
        with self._locks[name]:
            with suppress(QVideoError):
                if name == LEVELS and self._clock.sound:
                    self._clock.sound()
                elif beats := self._clock.beats:
                    (beats.times if name == BEATS else beats.places)()
            self._done.add(name)
