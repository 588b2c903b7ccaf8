"""Finding the clip's shots once: in the background, or at full speed as soon as a cue needs them."""

from __future__ import annotations

import threading

from qvideo.cuts.shots import shot_starts
from qvideo.media.read.clip import Clip
from qvideo.monitor import Monitor


class ShotSearch:
    def __init__(self, clip: Clip, monitor: Monitor) -> None:
        self._clip, self._monitor, self._lock = clip, monitor, threading.Lock()
        self._found: list[int] | None = None
        self.is_urgent = False

    def run(self) -> list[int]:
        """Return the first frame of each shot. Raise Mispredicted as decoding does."""
        with self._lock:
            if self._found is None:
                self._found = shot_starts(self._clip, Monitor(parent=self._monitor))
            return self._found

    def hurry(self) -> list[int]:
        """Do as `run` does, but without pausing for pictures, since the artist is waiting."""
        self.is_urgent = True
        return self.run()
