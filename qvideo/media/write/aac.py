"""Encoding a track as AAC so that a loud master keeps its level and its peaks.

Neither coder of FFmpeg's AAC encoder suits all music. The usual one keeps the level, but on a hard-limited
master its peaks can overshoot by half. The fast one keeps those peaks, but can lose 4 dB of a held bass note.
So a track is encoded with the first, and measured. If it overshoots, the second is tried and measured too.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from qvideo.files import remove, unique_word
from qvideo.media.formatting import url
from qvideo.media.write.command import Command, bit_rate
from qvideo.media.write.containers import CONTAINERS
from qvideo.media.write.extras import Extras, OutputTrack
from qvideo.media.write.ffmpeg import FFmpegProgress
from qvideo.monitor import Monitor

_MAX_PEAK = 1.05  # the highest peak that is accepted, where full scale is 1
_FAST_KILOBITS_PER_CHANNEL = 224
_MIN_POWER_KEPT = 0.8  # the fast coder must keep this much in every packet: a dip of 1 dB
_INAUDIBLE_POWER = 1e-4  # 40 dB under full scale, where a dip does not count


class _Loudness(NamedTuple):
    peak: float
    powers: NDArray[np.float64]  # the mean square of each packet's samples


def encode_aac(
    track: OutputTrack, extras: Extras, folder: Path, monitor: Monitor, progress: FFmpegProgress
) -> Path | None:
    """Encode one track into a file of its own, ready to be copied into the output.

    Return None if the track has no sound within the cut.
    """

    def encode(*options: str) -> tuple[Path, _Loudness]:
        command, path = Command(CONTAINERS[".mp4"], folder, monitor), folder / f"sound-{unique_word()}"
        command.add_tracks(extras, [track])
        command.options += [*options, "-map_chapters", "-1", "-movie_timescale", "48000"]
        command.run(path, progress=progress)
        return path, _measure(path, monitor)

    path, usual = encode()
    if not len(usual.powers):
        return None
    if usual.peak <= _MAX_PEAK:
        return path
    other, fast = encode("-aac_coder", "fast", "-b:0", bit_rate(track, extras, _FAST_KILOBITS_PER_CHANNEL))
    keeps_level = fast.powers.shape == usual.powers.shape and bool(
        (fast.powers + _INAUDIBLE_POWER >= _MIN_POWER_KEPT * usual.powers).all()
    )
    better, worse = (other, path) if keeps_level and fast.peak < usual.peak else (path, other)
    remove(worse)
    return better


def _measure(path: Path, monitor: Monitor) -> _Loudness:
    peak, powers = 0.0, []
    with suppress(av.FFmpegError), av.open(url(path)) as container:
        for frame in container.decode(audio=0) if container.streams.audio else ():
            monitor.check()
            samples = frame.to_ndarray()
            peak = max(peak, float(np.abs(samples).max()))
            powers.append(float(np.square(samples).mean()))
    return _Loudness(peak, np.array(powers))
