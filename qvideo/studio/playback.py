"""Playback: choosing the next frame and its size, so that it is ready when the sound gets there.

The page keeps the clock. It asks for the next frame with the current time, or with a later time if frames
have been arriving late. It shows each frame at the time that comes with it. Times run on as the clip loops.
"""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass

import numpy as np

from qvideo.media.source import Source
from qvideo.studio.frame_cache import AverageTime
from qvideo.studio.scene import Footage, Scene, View, jpeg_of

_LEAST_STEP = 1 / 33  # seconds from one frame to the next: 50 a second are shown as 25
_SIDES = (1920, 1280, 960, 720, 540, 400, 300)
_FIRST_SIDE = 960
# Seconds that drawing may take. Two frames are drawn at once, so the first still gives over 24 a second.
_SLOW, _QUICK = 0.048, 0.028
_SETTLING_FRAMES = 4  # so many are drawn at a new size before it is judged
_MARGIN = 1.25  # times the expected work
_DELIVERY = 0.015  # seconds from here to the screen
_LONGEST_GAP = 0.5  # seconds between two requests of a page that is playing
_FURTHEST = 20  # seconds ahead


@dataclass(frozen=True)
class PlayedFrame:
    index: int
    place: int
    seconds: float
    data: bytes
    source: Source  # at the size that was drawn


class Pacer:
    """Chooses the frames of one run of playback. A `place` counts frames on through the clip's repeats."""

    def __init__(self, footage: Footage, first: int) -> None:
        self._frames, self._seconds, self._count = footage.frames, footage.clip.seconds, len(footage.clip)
        self._earliest = first

    def time_of(self, place: int) -> float:
        rounds, index = divmod(place, self._count)
        return float(rounds * self._seconds[-1] + self._seconds[index])

    def next_place(self, now: float, drawing: float) -> int:
        """Return the first place that can be ready in time. For a slow decoder, that is the next keyframe."""
        place = max(self._earliest, self._first_from(now))
        while self.time_of(place) < now + _FURTHEST:
            work = self._frames.seconds_to(place % self._count) + drawing
            if now + work * _MARGIN + _DELIVERY <= self.time_of(place):
                break
            place += 1
        self._earliest = max(place + 1, self._first_from(self.time_of(place) + _LEAST_STEP))
        return place

    def _first_from(self, seconds: float) -> int:
        rounds, rest = divmod(max(seconds, 0), self._seconds[-1])
        return int(rounds) * self._count + int(np.searchsorted(self._seconds[:-1], rest))


class SizeChooser:
    """Chooses a smaller picture while drawing is slow, and a larger one when that would be quick."""

    def __init__(self) -> None:
        self._step, self._seen, self.cost = _SIDES.index(_FIRST_SIDE), 0, AverageTime(_QUICK / 2)

    def side(self, wanted: int) -> int:
        return min(wanted, _SIDES[self._step])

    def add(self, side: int, wanted: int, seconds: float) -> None:
        if side != self.side(wanted):
            return
        self.cost.add(seconds)
        self._seen += 1
        if self._seen < _SETTLING_FRAMES:
            return
        if self.cost.seconds > _SLOW and side > _SIDES[-1]:
            self._move(next(step for step, one in enumerate(_SIDES) if one < side), side)
        elif side < wanted and self._step and self._cost_at(self._step - 1, side) < _QUICK:
            self._move(self._step - 1, side)

    def _cost_at(self, step: int, side: int) -> float:
        return self.cost.seconds * (_SIDES[step] / side) ** 2

    def _move(self, step: int, side: int) -> None:
        self._step, self._seen, self.cost = step, 0, AverageTime(self._cost_at(step, side))


class Playback:
    def __init__(self, footage: Footage) -> None:
        self._footage, self._lock = footage, threading.Lock()
        self._run, self._pacer = "", Pacer(footage, 0)
        self._sizes, self._sizing_cost = SizeChooser(), AverageTime(0)
        self._asked = -math.inf  # the time of the latest request

    @property
    def is_running(self) -> bool:
        return time.perf_counter() - self._asked < _LONGEST_GAP

    def next_frame(self, scene: Scene, view: View, run: str, first: int, now: float) -> PlayedFrame:
        """Draw the next frame of the run of playback named `run`, which began at the place `first`."""
        asked, footage = time.perf_counter(), self._footage
        with self._lock:
            self._asked = asked
            if run != self._run:
                self._run, self._pacer = run, Pacer(footage, first)
            pacer, side = self._pacer, self._sizes.side(view.side)
            drawing = self._sizing_cost.seconds + self._sizes.cost.seconds
            place = pacer.next_place(now + time.perf_counter() - asked, drawing)
            index = place % len(footage.clip)
            footage.frames.reach(index)

        source, began = scene.at_side(side), time.perf_counter()
        frame = footage.frames.frame(index, source)
        self._sizing_cost.add(time.perf_counter() - began)
        scene.renderer(source, index)  # planning happens once, so it is left out of the timing
        began = time.perf_counter()
        data = jpeg_of(scene.draw(frame, index, source, view, hurried=True))
        self._sizes.add(side, view.side, time.perf_counter() - began)
        return PlayedFrame(index, place, pacer.time_of(place), data, source)
