"""One reading of the studio's clip, with its frames, its sound and the work that runs in the background."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qvideo.errors import QVideoError
from qvideo.media.read.clip import Clip
from qvideo.options.declared import Options
from qvideo.studio.flash_check import BackgroundFlashCheck
from qvideo.studio.playback import Playback
from qvideo.studio.scene import Footage
from qvideo.studio.sound import Recording
from qvideo.studio.throttle import Throttle, in_background
from qvideo.studio.thumbnails import Thumbnails

TIDY_SECONDS = 0.2  # the time that a background thread gets to stop when the studio closes


class OpenClip:
    def __init__(self, clip: Clip, options: Options) -> None:
        self.throttle = Throttle()
        self.footage = Footage(clip, options, self.throttle)
        self.playback, self.recording = Playback(self.footage), Recording(clip)
        self.flash_check = BackgroundFlashCheck(self.footage, self.throttle)
        self.thumbnails = Thumbnails(self.footage, self.throttle)
        self.beats: list[float] | None = None  # in the clip's seconds, once they have been looked for
        self.followed: dict[Any, Any] = {}  # the tracker's cache
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def begin(self, read_again: Callable[[], None]) -> None:
        """Start the work in the background, unless it has been started."""
        with self._lock:
            self._threads = self._threads or [
                in_background(self._analyse_sound, "sound"),
                in_background(lambda: self.flash_check.run(read_again), "flashes"),
            ]

    def close(self) -> None:
        self.throttle.stop()
        self.flash_check.close()
        self.recording.close()
        self.footage.frames.close()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(TIDY_SECONDS)

    def _analyse_sound(self) -> None:
        """Decode the sound for the page, then find the beats. A look's pulses use the same ones."""
        with self.throttle.as_background(lambda: self.recording.is_urgent):
            self.recording.record(self.throttle)
        clock, seconds, found = self.footage.clock, self.footage.clip.seconds, []
        with self.throttle.as_background(), suppress(QVideoError):
            if clock.beats:
                times = clock.beats.times() - clock.beats.start + seconds[0]
                found = times[(times >= 0) & (times < seconds[-1])].tolist()
        self.beats = found
