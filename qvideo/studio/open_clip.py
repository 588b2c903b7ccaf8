"""One reading of the studio's clip, with its frames, its sound and the work that runs in the background."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from qvideo.errors import QVideoError
from qvideo.media.read.decode import Mispredicted
from qvideo.options.declared import Options
from qvideo.studio.beat_marks import BeatMarks, song_marks
from qvideo.studio.flash_check import BackgroundFlashCheck
from qvideo.studio.listening import BARS
from qvideo.studio.media import Readings
from qvideo.studio.paused import PausedFrames
from qvideo.studio.playback import Playback
from qvideo.studio.scene import Footage, Scene
from qvideo.studio.sound import Recording
from qvideo.studio.throttle import Throttle, in_background
from qvideo.studio.thumbnails import Thumbnails

TIDY_SECONDS = 0.2  # the time that a background thread gets to stop when the studio closes


class OpenClip:
    def __init__(self, readings: Readings, options: Options) -> None:
        """Take the next of a clip's readings."""
        self.readings, clip = readings, readings.next()
        self.throttle = Throttle()
        self.footage = Footage(clip, options, self.throttle)
        self.playback, self.recording = Playback(self.footage), Recording(clip)
        self.paused = PausedFrames(self.footage, self.throttle)
        self.fault = ""  # why the look cannot follow the sound, if that showed only in the background
        self.flash_check = BackgroundFlashCheck(self.footage, self.throttle)
        self.thumbnails = Thumbnails(self.footage, self.throttle)
        # These are None until they have been looked for.
        self.beats: BeatMarks | None = None
        self.cuts: list[int] | None = None  # the first frame after each cut
        self._has_listed_shots = bool(options.listed_shots)
        self.followed: dict[Any, Any] = {}  # the tracker's cache
        self._analyses: set[str] = set()  # those that `listen` has started
        self._may_listen = threading.Event()  # they wait for the first picture
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def begin(self, read_again: Callable[[], None]) -> None:
        """Start the work in the background, unless it has been started."""
        self._may_listen.set()
        with self._lock:
            self._threads = self._threads or [
                in_background(lambda: self._analyse(read_again), "analysis"),
                in_background(lambda: self.flash_check.run(read_again), "flashes"),
            ]

    def listen(self, analyses: set[str], when_done: Callable[[], None]) -> None:
        """Run each of these analyses of the sound on a thread of its own, unless that has been started."""

        def work(name: str) -> None:
            self._may_listen.wait()
            with self.throttle.as_awaited(lambda: self.playback.is_running):
                self.footage.listener.analyse(name)
            when_done()

        for name in analyses - self._analyses:
            self._analyses.add(name)
            in_background(partial(work, name), name)

    def close(self) -> None:
        self.throttle.stop()
        self._may_listen.set()
        self.flash_check.close()
        self.recording.close()
        self.footage.frames.close()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(TIDY_SECONDS)

    def _analyse(self, read_again: Callable[[], None]) -> None:
        """Find the beats and then the cuts. Together, they would take too much from the pictures."""
        self._analyse_sound()
        self._find_cuts(read_again)

    def _analyse_sound(self) -> None:
        """Decode the sound for the page, then find the beats. A look's pulses use the same ones."""
        with self.throttle.as_background(lambda: self.recording.is_urgent):
            self.recording.record(self.throttle)
        with self.throttle.as_background():
            self.footage.listener.analyse(BARS)
            self.beats = song_marks(self.footage.clock)

    def _find_cuts(self, read_again: Callable[[], None]) -> None:
        """Find the cuts. If the clip cannot be read, it has none, and the check for flashes says why."""
        search, starts = self.footage.shot_search, [0]
        with self.throttle.as_background(lambda: search.is_urgent), suppress(QVideoError):
            try:
                starts = self.footage.timing.shot_starts if self._has_listed_shots else search.run()
            except Mispredicted:
                read_again()
        self.cuts = starts[1:]


def open_clip(readings: Readings, options: Options) -> tuple[OpenClip, Scene]:
    """Open the next of a clip's readings, and put the options' cues on it."""
    opened = OpenClip(readings, options)
    try:
        return opened, Scene(opened.footage, options)
    except Mispredicted:  # a cue on every shot decodes the clip
        opened.close()
        return open_clip(readings, options)
    except BaseException:
        opened.close()
        raise
