"""Random access to a clip's frames. One decoder stays open, and the latest frames are kept."""

from __future__ import annotations

import threading
import time
from collections import OrderedDict
from collections.abc import Generator
from dataclasses import replace
from functools import partial

from qvideo import machine
from qvideo.kernel.buffers import COLOUR_PLANES, release
from qvideo.media.frame import Frame, Picture
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import UnsizedFrame, decode_unsized, matted_frame
from qvideo.media.source import Source
from qvideo.monitor import Monitor

_KEPT_BYTES = 240_000_000  # at full chroma; most footage has half of that
_MOST_THREADS = 4  # each holds frames of its own
_SEEK_FRAMES = 4  # a seek takes as long as decoding this many frames
_FIRST_GUESS = 3e-9  # seconds to decode a pixel
_REMEMBERED_FRAMES = 30  # so one stall does not pass for a slow decoder, whose playback leaps to a keyframe


class AverageTime:
    """A running average of the seconds that some work takes."""

    _GUESS_WEIGHT = 4  # the first guess counts as this many measurements

    def __init__(self, guess: float, remembered: int = 5) -> None:
        self.seconds, self._weight, self._remembered = guess, self._GUESS_WEIGHT, remembered

    def add(self, seconds: float) -> None:
        self._weight = min(self._weight + 1, self._remembered)
        self.seconds += (seconds - self.seconds) / self._weight


class FrameCache:
    """The decoded frames of a clip, with any matte. Any thread may use it.

    An `index` counts the clip's frames, and a `number` counts those of the source's timeline.
    """

    def __init__(self, clip: Clip, monitor: Monitor, kept_bytes: int = _KEPT_BYTES) -> None:
        self._clip, self._monitor, self._lock = clip, monitor, threading.Lock()
        self._mattes = None  # a cache of its own, since a matte has other keyframes
        if clip.matte:
            kept_bytes //= 2
            self._mattes = FrameCache(clip.matte, monitor, kept_bytes)
        picture = clip.source.picture
        sample_bytes = 1 if picture.depth == 8 else 2
        self._capacity = max(1, kept_bytes // (picture.pixels * COLOUR_PLANES * sample_bytes))
        self._kept: OrderedDict[int, UnsizedFrame] = OrderedDict()
        self._decoder: Generator[UnsizedFrame, None, None] | None = None
        self._next = 0  # the number that the decoder gives next
        self._cost = AverageTime(_FIRST_GUESS * picture.pixels, _REMEMBERED_FRAMES)
        self._sized: dict[tuple[int, Picture], Frame] = {}

    def frame(self, index: int, source: Source) -> Frame:
        """Return a frame at the size of `source`. It is kept in two sizes, in which a slider redraws it."""
        key, sized = (index, source.picture), self._sized
        if key not in sized:
            if sized and source.picture not in [picture for _, picture in sized]:
                release()  # or each size that the window has had would keep its memory
            self._sized = sized = dict(list(sized.items())[-1:]) | {key: self.reach(index)(source)}
        return sized[key]

    def reach(self, index: int) -> UnsizedFrame:
        number = self._number(index)
        with self._lock:
            if number not in self._kept:
                self._decode_to(number)
            self._kept.move_to_end(number)
            frame = self._kept[number]
        return partial(matted_frame, frame, self._mattes.reach(index)) if self._mattes else frame

    def seconds_to(self, index: int) -> float:
        """Estimate how long `reach` would take, from how fast the decoder has been."""
        seconds = self._frames_to(self._number(index)) * self._cost.seconds
        return seconds + self._mattes.seconds_to(index) if self._mattes else seconds

    def close(self) -> None:
        if self._mattes:
            self._mattes.close()
        with self._lock:
            self._kept.clear()
            self._stop_decoder()

    def _number(self, index: int) -> int:
        return 0 if self._clip.timeline.still else int(self._clip.frame_map.frames[index])

    def _frames_to(self, number: int) -> int:
        if number in self._kept:
            return 0
        if self._goes_on_to(number):
            return number + 1 - self._next
        return _SEEK_FRAMES + number + 1 - self._clip.timeline.key_before(number)

    def _goes_on_to(self, number: int) -> bool:
        key = self._clip.timeline.key_before(number)
        return self._decoder is not None and key - _SEEK_FRAMES <= self._next <= number

    def _decode_to(self, number: int) -> None:
        is_seeking = not self._goes_on_to(number)
        if is_seeking:
            self._start_decoder(self._clip.timeline.key_before(number))
        assert self._decoder is not None
        try:
            while self._next <= number:
                began = time.perf_counter()
                self._kept[self._next] = next(self._decoder)
                if not is_seeking:
                    self._cost.add(time.perf_counter() - began)
                self._next, is_seeking = self._next + 1, False
                if len(self._kept) > self._capacity:
                    self._kept.popitem(last=False)
        except BaseException:
            self._stop_decoder()
            raise

    def _start_decoder(self, first: int) -> None:
        self._stop_decoder()
        clip, threads = self._clip, min(machine.cores(), _MOST_THREADS)
        run = replace(clip.run_of(first, len(clip.timeline)), ends_clip=False)
        self._decoder, self._next = decode_unsized(clip.source, run, self._monitor, threads), first

    def _stop_decoder(self) -> None:
        if self._decoder:
            self._decoder.close()
        self._decoder = None
