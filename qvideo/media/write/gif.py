"""A GIF, from lossless parts."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from qvideo.media.spelling import url
from qvideo.media.timeline import Ints
from qvideo.media.write.ffmpeg import run_ffmpeg
from qvideo.media.write.parts import Parts
from qvideo.watch import Watch

_GIF_FPS = 50  # browsers show a delay under 2/100 s as 1/10 s


def gif_notices(ticks: Ints, rate: int) -> list[str]:
    too_fast = np.diff(np.rint(ticks * (100 / rate))).min() < 100 / _GIF_FPS
    return [f"A GIF plays at most {_GIF_FPS} frames a second, so some are left out."] if too_fast else []


def make_gif(parts: Parts, output: Path, watch: Watch) -> None:
    """One palette for the whole clip, from a first pass, so that colours do not flicker."""
    folder = parts.files[0].parent
    run_ffmpeg([*parts.as_input(), "-vf", "palettegen", "-update", "1", "palette.png"], watch, folder)
    thin = bool(gif_notices(parts.ticks, parts.rate))
    hundredths = np.rint((parts.ticks - parts.ticks[0]) * (100 / parts.rate)).astype(np.int64)
    graph = f"[0:v]{f'fps={_GIF_FPS}' if thin else 'null'}[v];[v][1:v]paletteuse=dither=sierra2_4a"
    last = 100 // _GIF_FPS if thin else min(hundredths[-1] - hundredths[-2], 65535)
    timing = ["-fps_mode", "passthrough", "-enc_time_base", "1/100", "-final_delay", str(last)]
    inputs = [*parts.as_input(), "-i", "palette.png"]
    run_ffmpeg([*inputs, "-lavfi", graph, *timing, "-f", "gif", url(output)], watch, folder)
