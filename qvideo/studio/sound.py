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
PEAKS_PER_SECOND = 200

_SAMPLE = np.dtype("<i2")
_FULL_SCALE = np.iinfo(_SAMPLE).max
_CHANNELS = 2
_PAIR_BYTES = _CHANNELS * _SAMPLE.itemsize
_LEAD_SAMPLES = 5 * RATE  # decoding is urgent until it is this many samples ahead of playback
_SAMPLES_PER_PEAK = RATE // PEAKS_PER_SECOND


class Recording:
    """The render's first sound track, in stereo. A background thread decodes it into a temporary file."""

    def __init__(self, clip: Clip) -> None:
        self._sound, length = clip.sound, float(clip.seconds[-1])
        self._track = next((track for track in self._sound.tracks if track.codec), None)
        # These count samples. The sound starts again after `_period`, which is at most the clip's length.
        self._length = max(1, round(length * RATE))
        self._period = min(self._length, max(1, round((self._sound.period or length) * RATE)))
        self._recorded = self._wanted = 0
        self._peaks = np.zeros(math.ceil(self._period / _SAMPLES_PER_PEAK), np.float32)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._changed = threading.Condition()
        self.is_finished = not self.has_sound
        self.fault: QVideoError | None = None

    @property
    def has_sound(self) -> bool:
        return self._track is not None

    @property
    def is_urgent(self) -> bool:
        """True while decoding is less than a few seconds ahead of what is being played."""
        return self._recorded < self._wanted

    def record(self, monitor: Monitor) -> None:
        """Decode the whole track. An error is stored in `fault`, and not raised."""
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
                self.is_finished = True
                self._changed.notify_all()

    def read(self, first: int, count: int) -> bytes:
        """Return `count` stereo pairs of 16-bit samples from `first` on, waiting until they are decoded.

        Positions past the clip's end wrap around to its start, as playback does.
        """
        parts = []
        while count:
            within = first % self._length
            position = within % self._period
            taken = min(count, self._length - within, self._period - position)
            parts.append(self._read_file(position, taken))
            first, count = first + taken, count - taken
        return b"".join(parts)

    def peaks(self, begin: float, end: float) -> NDArray[np.float32]:
        """Return the peak levels between two times, from 0 to 1, at PEAKS_PER_SECOND."""
        indices = np.arange(math.floor(begin * PEAKS_PER_SECOND), math.ceil(end * PEAKS_PER_SECOND))
        return self._peaks[indices * _SAMPLES_PER_PEAK % self._period // _SAMPLES_PER_PEAK]

    def close(self) -> None:
        with self._changed:
            self._file.close()
            self.is_finished = True
            self._changed.notify_all()

    def _add(self, chunk: NDArray[np.float32]) -> None:
        if not chunk.size:
            return
        chunk = np.clip(np.nan_to_num(chunk), -1, 1)
        first, offset = divmod(self._recorded, _SAMPLES_PER_PEAK)
        levels = np.pad(np.abs(chunk).max(axis=0), (offset, 0))
        peaks = np.maximum.reduceat(levels, np.arange(0, len(levels), _SAMPLES_PER_PEAK))
        own = self._peaks[first : first + len(peaks)]
        np.maximum(own, peaks, out=own)
        data = np.rint(chunk * _FULL_SCALE).astype(_SAMPLE).T.tobytes()
        with self._changed:
            if not self._file.closed:
                self._file.seek(self._recorded * _PAIR_BYTES)
                self._file.write(data)
            self._recorded += chunk.shape[1]
            self._changed.notify_all()

    def _read_file(self, position: int, count: int) -> bytes:
        """Read samples from the file once they are decoded, with silence for any past the track's end."""
        with self._changed:
            self._wanted = position + count + _LEAD_SAMPLES
            self._changed.wait_for(lambda: self.is_finished or self._recorded >= position + count)
            if self._file.closed:
                raise Stopped
            self._file.seek(position * _PAIR_BYTES)
            return self._file.read(count * _PAIR_BYTES).ljust(count * _PAIR_BYTES, b"\0")
