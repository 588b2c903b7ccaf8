"""A GIF, from lossless parts."""

from __future__ import annotations

import os
import struct
from pathlib import Path

import numpy as np

from qvideo.kernel.buffers import COLOUR_PLANES
from qvideo.media.frame import Picture
from qvideo.media.source import Source
from qvideo.media.spelling import url
from qvideo.media.write.ffmpeg import run_ffmpeg
from qvideo.media.write.parts import Parts
from qvideo.watch import Watch

_TICK_RATE = 100  # a GIF counts its delays in hundredths of a second
_SHORTEST_DELAY = 2  # browsers show a shorter one as 10
_LONGEST_DELAY = 65_535
_MOST_FPS = _TICK_RATE // _SHORTEST_DELAY
_NO_REPEATS, _ENDLESS_REPEATS, _MOST_REPEATS = -1, 0, 65_535

_HEADER_BYTES, _HEADER_FLAGS, _IMAGE_BYTES = 13, 10, 9
_EXTENSION, _IMAGE, _CONTROL = b"!", b",", b"\xf9"
_HAS_PALETTE, _PALETTE_BITS = 0x80, 0x07
_CONTROL_FIELDS = struct.Struct("<BBHB")
_CLEAR_AFTERWARDS, _HAS_CLEAR_COLOUR = 0x08, 0x01
_CLEAR_COLOUR = 255  # the place that palettegen keeps for it


def gif_notices(parts: Parts, source: Source) -> list[str]:
    notices = []
    if _is_too_fast(parts):
        notices.append(f"A GIF plays at most {_MOST_FPS} frames a second, so some are left out.")
    if source.picture.alpha and source.format != "gif":
        notices.append("A GIF has no partial alpha: each pixel becomes clear or opaque, whichever is nearer.")
    return notices


def _is_too_fast(parts: Parts) -> bool:
    return bool(np.diff(np.rint(parts.ticks * (_TICK_RATE / parts.rate))).min() < _SHORTEST_DELAY)


def make_gif(parts: Parts, picture: Picture, plays: int | None, output: Path, watch: Watch) -> None:
    """One palette for the whole clip, from a first pass, so that colours do not flicker."""
    folder = parts.files[0].parent
    run_ffmpeg([*parts.as_input(), "-vf", "palettegen", "-update", "1", "palette.png"], watch, folder)
    if _is_too_fast(parts):
        thinning, last_delay = f"fps={_MOST_FPS}", _SHORTEST_DELAY
    else:
        ticks = np.rint((parts.ticks - parts.ticks[0]) * (_TICK_RATE / parts.rate)).astype(np.int64)
        thinning, last_delay = "null", min(ticks[-1] - ticks[-2], _LONGEST_DELAY)
    graph = f"[0:v]{thinning}[v];[v][1:v]paletteuse=dither=sierra2_4a"
    timing = [
        "-fps_mode",
        "passthrough",
        "-enc_time_base",
        f"1/{_TICK_RATE}",
        "-final_delay",
        str(last_delay),
    ]
    inputs = [*parts.as_input(), "-i", "palette.png"]
    options = ["-loop", str(_repeats(plays))]
    if picture.alpha:
        options += ["-gifflags", "0"]  # whole frames, and not what changed
    run_ffmpeg([*inputs, "-lavfi", graph, *timing, *options, "-f", "gif", url(output)], watch, folder)
    if picture.alpha:
        _clear_each_frame(output)


def _repeats(plays: int | None) -> int:
    if plays == 1:
        return _NO_REPEATS
    return min(plays - 1, _MOST_REPEATS) if plays else _ENDLESS_REPEATS


def _clear_each_frame(path: Path) -> None:
    """FFmpeg leaves a wholly opaque frame standing, and it would show through the next one."""
    with path.open("r+b") as file:

        def skip_palette(flags: int) -> None:
            if flags & _HAS_PALETTE:
                file.seek(COLOUR_PLANES * 2 << (flags & _PALETTE_BITS), os.SEEK_CUR)

        skip_palette(file.read(_HEADER_BYTES)[_HEADER_FLAGS])
        while (mark := file.read(1)) in (_EXTENSION, _IMAGE):
            if mark == _IMAGE:
                skip_palette(file.read(_IMAGE_BYTES)[-1])
                file.read(1)  # the size of its codes
            elif file.read(1) == _CONTROL:
                start = file.tell()
                length, _, delay, _ = _CONTROL_FIELDS.unpack(file.read(_CONTROL_FIELDS.size))
                file.seek(start)
                file.write(
                    _CONTROL_FIELDS.pack(length, _CLEAR_AFTERWARDS | _HAS_CLEAR_COLOUR, delay, _CLEAR_COLOUR)
                )
                file.seek(start)
            while length := int.from_bytes(file.read(1)):
                file.seek(length, os.SEEK_CUR)
