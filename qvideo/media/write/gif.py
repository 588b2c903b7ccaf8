"""A GIF, from lossless parts."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from qvideo.media.spelling import url
from qvideo.media.write.ffmpeg import run_ffmpeg
from qvideo.media.write.parts import Parts
from qvideo.watch import Watch

_TICK_RATE = 100  # a GIF counts its delays in hundredths of a second
_SHORTEST_DELAY = 2  # browsers show a shorter one as 10
_LONGEST_DELAY = 65_535
_MOST_FPS = _TICK_RATE // _SHORTEST_DELAY


def gif_notices(parts: Parts) -> list[str]:
    if _is_too_fast(parts):
        return [f"A GIF plays at most {_MOST_FPS} frames a second, so some are left out."]
    return []


def _is_too_fast(parts: Parts) -> bool:
    return bool(np.diff(np.rint(parts.ticks * (_TICK_RATE / parts.rate))).min() < _SHORTEST_DELAY)


def make_gif(parts: Parts, output: Path, watch: Watch) -> None:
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
    run_ffmpeg([*inputs, "-lavfi", graph, *timing, "-f", "gif", url(output)], watch, folder)
