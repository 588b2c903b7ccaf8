"""All that lives as long as one reading of the clip: its frames, its sound and the background work."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress

from qvideo.errors import QVideoError
from qvideo.media.read.clip import Clip
from qvideo.options.declared import Options
from qvideo.studio.attention import Attention, in_background
from qvideo.studio.flash_check import FlashCheck
from qvideo.studio.footage import Footage
from qvideo.studio.playback import Playback
from qvideo.studio.sound import Recording
from qvideo.studio.thumbnails import Thumbnails

_TIDY_SECONDS = 0.2  # for each thread


class Stage:
    def __init__(self, clip: Clip, options: Options) -> None:
        self.attention = Attention()
        self.footage = Footage(clip, options, self.attention)
        self.playback, self.recording = Playback(self.footage), Recording(clip)
        self.flash_check = FlashCheck(self.footage, self.attention)
        self.thumbnails = Thumbnails(self.footage, self.attention)
        self.beats: list[float] | None = None  # in the clip's seconds, once they have been looked for
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def begin(self, read_again: Callable[[], None]) -> None:
        """Start the work in the background, unless it has been started."""
        with self._lock:
            self._threads = self._threads or [
                in_background(self._listen, "sound"),
                in_background(lambda: self.flash_check.run(read_again), "flashes"),
            ]

    def close(self) -> None:
        self.attention.stop()
        self.flash_check.close()
        self.recording.close()
        self.footage.reel.close()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(_TIDY_SECONDS)

    def _listen(self) -> None:
        """The beats are those of the render, which keeps them for a pulse."""
        with self.attention.aside(lambda: self.recording.is_awaited):
            self.recording.record(self.attention)
        clock, seconds, found = self.footage.clock, self.footage.clip.seconds, []
        with self.attention.aside(), suppress(QVideoError):
            if clock.beats:
                times = clock.beats.times() - clock.beats.start + seconds[0]
                found = times[(times >= 0) & (times < seconds[-1])].tolist()
        self.beats = found
