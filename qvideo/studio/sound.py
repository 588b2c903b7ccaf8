"""The sound of the render, decoded once: samples to play, and their peaks to draw."""

from __future__ import annotations

import math
import tempfile
import threading

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OutputError, QVideoError
from qvideo.media.read.clip import Clip
from qvideo.media.read.sound import samples
from qvideo.monitor import Monitor, Stopped

RATE = 48_000
PEAKS_A_SECOND = 200

_SAMPLE = np.dtype("<i2")
_FULL = np.iinfo(_SAMPLE).max
_CHANNELS = 2
_PAIR_BYTES = _CHANNELS * _SAMPLE.itemsize
_LEAD = 5 * RATE  # samples
_PEAK_SAMPLES = RATE // PEAKS_A_SECOND


class Recording:
    """Its first track, in stereo. The samples wait in a nameless file of the system's."""

    def __init__(self, clip: Clip) -> None:
        self._sound, length = clip.sound, float(clip.seconds[-1])
        self._track = next((track for track in self._sound.tracks if track.codec), None)
        self._length = max(1, round(length * RATE))  # samples, like the next two
        self._period = min(self._length, max(1, round((self._sound.period or length) * RATE)))
        self._recorded = self._wanted = 0
        self._peaks = np.zeros(math.ceil(self._period / _PEAK_SAMPLES), np.float32)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._changed = threading.Condition()
        self.is_whole = not self.has_sound
        self.fault: QVideoError | None = None

    @property
    def has_sound(self) -> bool:
        return self._track is not None

    @property
    def is_awaited(self) -> bool:
        """Whether what is being played has been decoded only just, or not yet."""
        return self._recorded < self._wanted

    def record(self, monitor: Monitor) -> None:
        try:
            if self._track:
                sound, seconds = self._sound, self._period / RATE
                for chunk in samples(sound.path, self._track.index, sound.origin, seconds, RATE, monitor):
                    self._add(chunk[:, : self._period - self._recorded])
        except QVideoError as error:
            self.fault = error
        except OSError as error:
            self.fault = OutputError(
                f"{tempfile.gettempdir()}: cannot hold the sound ({error.strerror}). Free some space there."
            )
        finally:
            with self._changed:
                self.is_whole = True
                self._changed.notify_all()

    def read(self, first: int, count: int) -> bytes:
        """Pairs of 16-bit samples, on through the rounds of the clip. It waits until they are decoded."""
        parts = []
        while count:
            within = first % self._length
            place = within % self._period
            taken = min(count, self._length - within, self._period - place)
            parts.append(self._stored(place, taken))
            first, count = first + taken, count - taken
        return b"".join(parts)

    def peaks(self, begin: float, end: float) -> NDArray[np.float32]:
        """From 0 to 1, PEAKS_A_SECOND of them in each second between these times."""
        places = np.arange(math.floor(begin * PEAKS_A_SECOND), math.ceil(end * PEAKS_A_SECOND))
        return self._peaks[places * _PEAK_SAMPLES % self._period // _PEAK_SAMPLES]

    def close(self) -> None:
        with self._changed:
            self._file.close()
            self.is_whole = True
            self._changed.notify_all()

    def _add(self, chunk: NDArray[np.float32]) -> None:
        if not chunk.size:
            return
        chunk = np.clip(np.nan_to_num(chunk), -1, 1)
        first, early = divmod(self._recorded, _PEAK_SAMPLES)
        levels = np.pad(np.abs(chunk).max(axis=0), (early, 0))
        peaks = np.maximum.reduceat(levels, np.arange(0, len(levels), _PEAK_SAMPLES))
        own = self._peaks[first : first + len(peaks)]
        np.maximum(own, peaks, out=own)
        data = np.rint(chunk * _FULL).astype(_SAMPLE).T.tobytes()
        with self._changed:
            if not self._file.closed:
                self._file.seek(self._recorded * _PAIR_BYTES)
                self._file.write(data)
            self._recorded += chunk.shape[1]
            self._changed.notify_all()

    def _stored(self, place: int, count: int) -> bytes:
        with self._changed:
            self._wanted = place + count + _LEAD
            self._changed.wait_for(lambda: self.is_whole or self._recorded >= place + count)
            if self._file.closed:
                raise Stopped
            self._file.seek(place * _PAIR_BYTES)
            return self._file.read(count * _PAIR_BYTES).ljust(count * _PAIR_BYTES, b"\0")
