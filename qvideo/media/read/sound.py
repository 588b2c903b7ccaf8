"""Decoding a sound track for analysis."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from qvideo.media.read.container import open_input
from qvideo.media.read.decoder import packets_of
from qvideo.media.source import least_gap
from qvideo.watch import Watch

_CHANNELS = 2
_CHUNKS_A_SECOND = 4


def samples(
    path: Path, track: int, start: float, length: float | None, rate: int, watch: Watch
) -> Iterator[NDArray[np.float32]]:
    """Chunks of 2 × n samples from the file's time `start`, for `length` seconds or to the end.

    Gaps are silence.
    """
    place, end = 0, sys.maxsize if length is None else round(length * rate)
    with open_input(path) as container:
        gap = least_gap(container.format.name) * rate
        for part in _resampled(container, track, rate, watch):
            at = place if part.time is None else round((part.time - start) * rate)
            if place and abs(at - place) < gap:
                at = place
            for silent in range(place, min(at, end), rate):
                watch.check()
                yield np.zeros((_CHANNELS, min(rate, at - silent)), np.float32)
            if at >= end:
                return
            yield np.asarray(part.to_ndarray()[:, max(0, place - at) :], np.float32)
            place = max(place, at + part.samples)


def _resampled(container: InputContainer, track: int, rate: int, watch: Watch) -> Iterator[av.AudioFrame]:
    resampler, layout = None, None
    for packet in packets_of(container, container.streams[track]):
        watch.check()
        if packet is None:
            continue
        try:
            frames = packet.decode()
        except av.FFmpegError:
            continue
        for frame in frames:
            if resampler is None or layout != (frame.layout.name, frame.format.name, frame.rate):
                resampler = av.AudioResampler("fltp", "stereo", rate, frame_size=rate // _CHUNKS_A_SECOND)
                layout = frame.layout.name, frame.format.name, frame.rate
            yield from resampler.resample(frame)
    if resampler:
        yield from resampler.resample(None)
