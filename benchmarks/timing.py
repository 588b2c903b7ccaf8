"""What the video benchmarks share: their clips, the FFmpeg baselines, and timing whole processes."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import imageio_ffmpeg

SAMPLE = Path(__file__).parents[1] / "samples" / "sample.mp4"
FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y"]
QVIDEO = [sys.executable, "-m", "qvideo"]

FRAMES, LONG_FRAMES = 132, 400
HD = "1920:1080"

# The preset fixed-step, written by hand.
GRAPH = (
    "format=gbrp,extractplanes=r+g+b[r][g][b];[r]rotate=-n*PI/180[R];[g]rotate=-1.2*n*PI/180[G];"
    "[b]rotate=-1.4*n*PI/180[B];[G][B][R]mergeplanes=map1s=1:map2s=2:format=gbrp,format=yuv420p"
)

Command = list[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the peak of the largest process


def run(command: Command) -> Cost:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"failed: {command}")
    return Cost(
        time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def in_turn(commands: dict[str, Command], rounds: int) -> dict[str, Cost]:
    """Median costs. Each round runs every command, so a slow minute of the machine falls on all."""
    costs = [{name: run(command) for name, command in commands.items()} for _ in range(rounds)]
    return {
        name: Cost(
            statistics.median(one[name].seconds for one in costs),
            statistics.median(one[name].megabytes for one in costs),
        )
        for name in commands
    }


def x264(speed: str) -> list[str]:
    return ["-c:v", "libx264", "-preset", speed, "-crf", "18", "-c:a", "copy", "-movflags", "+faststart"]


def rotate(clip: Path, output: Path, speed: str, *more: str) -> Command:
    preset = [] if "--preset" in more else ["--preset", "fixed-step"]
    flags = [*preset, "--encoder-preset", speed, "--overwrite", "--quiet"]
    return [*QVIDEO, "rotate", clip, "-o", output, *flags, *more]


def make_clip(path: Path, footage: Path | None, size: str, frames: int, pixels: str = "yuv420p") -> Path:
    """`footage` looped to length; or the sample, with a fixed grain for the detail that a camera's has."""
    grain = "" if footage else ",noise=c0s=8"
    picture = ["-vf", f"scale={size}:flags=bicubic{grain},format={pixels}", "-frames:v", str(frames)]
    tags = ["-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "bt709"]
    source: Command = ["-stream_loop", "-1", "-i", footage or SAMPLE]
    run([*FFMPEG, *source, *picture, *tags, "-c:v", "libx264", "-preset", "veryfast", "-crf", "20", path])
    return path


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
