"""`load`: a whole clip as a quaternion tensor."""

from __future__ import annotations

from contextlib import closing, suppress

import numpy as np

from qvideo import algebra as qa
from qvideo import machine
from qvideo.errors import TooLargeError
from qvideo.files import StrPath
from qvideo.look.values import Number
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame
from qvideo.media.limits import MAX_SIDE
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.frames import map_frames
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.options.declared import Options
from qvideo.options.readers import read_option
from qvideo.paths import input_path
from qvideo.watch import Watch

_COMPONENTS = 4  # w, x, y, z
_BYTES_A_PIXEL = 32
_GIGABYTE = 1e9


def load(
    path: StrPath,
    *,
    start: float | None = None,
    duration: float | None = None,
    width: int | None = None,
    stream: int | None = None,
) -> qa.QTensor:
    """A clip as the pure tensor R·i + G·j + B·k, height × width × frames, on the 0–255 scale.

    `start` and `duration` are seconds, and `width` scales the picture. A pixel takes 32 bytes; a clip
    that free memory cannot hold is refused at once with TooLargeError.
    """
    options, watch = Options(start=start, duration=duration, stream=stream), Watch()
    with open_source(input_path(path), options.stream) as source:
        if width is not None:
            source = source.scaled(read_option("width", Number(1, MAX_SIDE), width) / source.picture.width)
        for clip in readings(source.over_black(), options.selection, watch):
            _refuse_too_large(path, clip)
            with suppress(Mispredicted):
                return _as_tensor(clip, watch)
    raise changed_while_read(source.path)


def _refuse_too_large(path: StrPath, clip: Clip) -> None:
    picture = clip.source.picture
    needed, free = len(clip) * picture.pixels * _BYTES_A_PIXEL, machine.free_memory()
    if needed > free:
        raise TooLargeError(
            f"{path}: {len(clip):,} frames of {picture.width}×{picture.height} need "
            f"{needed / _GIGABYTE:,.1f} GB as a tensor, and {free / _GIGABYTE:,.1f} GB are free. "
            "Load a part with start= and duration=, or scale it with width=."
        )


def _as_tensor(clip: Clip, watch: Watch) -> qa.QTensor:
    picture = clip.source.picture
    components = np.zeros((len(clip), picture.height, picture.width, _COMPONENTS))

    def store(index: int, frame: Frame, _: Frame | None) -> None:
        for axis, plane in enumerate(frame.rgb, start=1):
            np.multiply(plane, EIGHT_BIT_PEAK / frame.peak, out=components[index, ..., axis])

    with closing(map_frames(store, clip, watch)) as stored:
        for _ in stored:
            pass
    return qa.QTensor.from_components(np.moveaxis(components, 0, 2), copy=False)
