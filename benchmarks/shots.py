"""Times `qvideo shots` beside a plain decode, or scores it beside PySceneDetect's adaptive detector.

    python benchmarks/shots.py speed [FOOTAGE]
    python benchmarks/shots.py score PEER_PYTHON FOLDER

PEER_PYTHON is a Python that has scenedetect. FOLDER holds clips, and for each a file CLIP.txt with the first
frame of every shot but the first, counted from 0. docs/developers/finding-shots.md has the footage and the
results.
"""

from __future__ import annotations

import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import FFMPEG, HD, QVIDEO, Command, make_clip, run, table

from qvideo.cuts.shots import shot_starts
from qvideo.media.read.opening import open_source, readings
from qvideo.media.read.selection import Selection
from qvideo.monitor import Monitor

SIZES = {"1080p": (HD, 8), "360p": ("640:360", 32)}  # the size, and how often the frames are looped
FRAMES, RUNS = 150, 3
TOLERANCE = 1  # frames: the peer counts by timestamps, which in some files are one frame off

PEER = """
import sys, scenedetect
print(*(start.frame_num for start, _ in scenedetect.detect(sys.argv[1], scenedetect.AdaptiveDetector())[1:]))
"""


def cost(command: Command) -> tuple[float, float, float]:
    """Return a process's seconds on the clock, its seconds of processor time, and its peak megabytes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    whole = run(command)
    return whole.seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, whole.megabytes


def speed_rows(footage: Path | None, folder: Path) -> Iterator[list[str]]:
    for name, (size, loops) in SIZES.items():
        once, clip = make_clip(folder / "once.mp4", footage, size, FRAMES), folder / "looped.mp4"
        run([*FFMPEG, "-stream_loop", str(loops - 1), "-i", once, "-an", "-c", "copy", clip])
        commands: list[Command] = [[*FFMPEG, "-i", clip, "-f", "null", "-"], [*QVIDEO, "shots", clip, "-q"]]
        costs = np.array([list(map(cost, commands)) for _ in range(RUNS)])
        decode, shots = np.median(costs, axis=0)
        ratios = np.median(costs[:, 1] / costs[:, 0], axis=0)
        figures = decode[0], shots[0], ratios[0], ratios[1]
        yield [name, str(FRAMES * loops), *(f"{figure:.2f}" for figure in figures), f"{shots[2]:.0f}"]


def our_cuts(clip: Path) -> list[int]:
    with open_source(clip) as source:
        *_, verified = readings(source, Selection(), Monitor())
        return shot_starts(verified, Monitor())[1:]


def peer_cuts(clip: Path, python: str) -> list[int]:
    done = subprocess.run([python, "-c", PEER, clip], capture_output=True, check=True)
    return list(map(int, done.stdout.split()))


def mistakes(found: list[int], cuts: list[int]) -> tuple[int, int]:
    """Return how many of the found cuts are false, and how many of the real ones are missed."""
    missed = list(cuts)
    for frame in found:
        if near := [cut for cut in missed if abs(cut - frame) <= TOLERANCE]:
            missed.remove(near[0])
    return len(found) - (len(cuts) - len(missed)), len(missed)


def score(folder: Path, python: str) -> None:
    counts = {}
    for labels in sorted(folder.glob("*.txt")):
        clip, cuts = labels.with_suffix(""), list(map(int, labels.read_text().split()))
        found = our_cuts(clip), peer_cuts(clip, python)
        counts[clip.name] = [len(cuts), *mistakes(found[0], cuts), *mistakes(found[1], cuts)]
    counts["All"] = np.sum(list(counts.values()), axis=0).tolist()
    header = ["Clip", "Cuts", "qvideo: false", "qvideo: missed", "Peer: false", "Peer: missed"]
    table(header, [[name, *map(str, row)] for name, row in counts.items()])
    real, *wrong = counts["All"]
    for name, (false, missed) in (("qvideo", wrong[:2]), ("Peer", wrong[2:])):
        right = real - missed
        print(f"{name}: precision {right / max(right + false, 1):.3f}, recall {right / max(real, 1):.3f}")


def main() -> None:
    match sys.argv[1:]:
        case ["score", python, folder]:
            score(Path(folder), python)
        case ["speed", *footage]:
            header = ["Size", "Frames", "Decode, s", "Shots, s", "Ratio", "Ratio of processor time", "MB"]
            with tempfile.TemporaryDirectory() as temporary:
                table(header, list(speed_rows(Path(footage[0]) if footage else None, Path(temporary))))
        case _:
            raise SystemExit(__doc__)


if __name__ == "__main__":
    main()
