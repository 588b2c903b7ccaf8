"""Scores `qvideo follow` beside OpenCV's CSRT on labelled clips, and times both on 1080p.

    python benchmarks/follow.py PEER_PYTHON FOLDER... [--keep FOLDER] [--speed CLIP T=X,Y RADIUS]

PEER_PYTHON is a Python that has opencv-contrib-python-headless, which cannot be installed beside qvideo.
A FOLDER holds clips, and for each subject a file CLIP.SUBJECT.txt with lines of "frame left top width height"
in pixels. Frames count from 0, and some may be left out. Without the frame column, the file is as OTB has it.
docs/developers/tracking.md names the footage and gives the results.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter1d
from timing import make_clip, table

from qvideo.look.path_file import PathPoint
from qvideo.monitor import Monitor
from qvideo.options.declared import Options
from qvideo.tracking.follow import follow_in_file
from qvideo.tracking.marks import read_mark

Array = NDArray[np.float64]
Pixels = NDArray[np.uint8]

LONGEST_SIDE = 960  # pixels, in the clips that are scored
OTB_COLUMNS = 4
SPEED_FRAMES, SPEED_RUNS = 450, 3

# Reads a clip and a first box from its arguments. Prints each frame's centre, and whether it is sure.
CSRT = """
import json, sys, cv2
clip, tracker = cv2.VideoCapture(sys.argv[1]), cv2.TrackerCSRT.create()
box, sure = json.loads(sys.argv[2]), True
tracker.init(clip.read()[1], box)
while True:
    print(box[0] + (box[2] - 1) / 2, box[1] + (box[3] - 1) / 2, int(sure))
    more, frame = clip.read()
    if not more:
        break
    sure, found = tracker.update(frame)
    box = found if sure else box
"""


@dataclass(frozen=True)
class Subject:
    """A clip that starts at a subject's first label, with the labels. Lengths are in pixels."""

    clip: Path
    size: tuple[int, int]
    fps: float
    frames: NDArray[np.int64]
    centres: Array
    boxes: Array  # the width and the height

    @property
    def radii(self) -> Array:
        return np.sqrt(self.boxes.prod(axis=1)) / 2


def as_filmed(pixels: Pixels, seconds: float, centre: Array, radius: float) -> tuple[Pixels, Array]:
    """Return a changed frame, and the matrix that maps the old frame's pixels to it. This changes nothing."""
    return pixels, np.eye(3)


def moving_camera(pixels: Pixels, seconds: float, centre: Array, radius: float) -> tuple[Pixels, Array]:
    """Pan, zoom, roll and shake the camera, as one that is held in the hand and aimed at the subject."""
    height, width = pixels.shape[:2]
    zoom, roll = 1.35 ** np.sin(1.1 * seconds), np.radians(10) * np.sin(1.4 * seconds)
    pan = 0.15 * np.sin([1.9 * seconds, 1.3 * seconds]) + 0.006 * np.sin([17 * seconds, 23 * seconds])
    linear = zoom * np.array([[np.cos(roll), -np.sin(roll)], [np.sin(roll), np.cos(roll)]])
    matrix = np.eye(3)
    matrix[:2] = np.column_stack([linear, (0.5 + pan) * (width, height) - linear @ centre])
    to_corners = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])  # Pillow counts from a pixel's corner
    inverse = (to_corners @ np.linalg.inv(to_corners @ matrix))[:2].ravel().tolist()
    image = Image.fromarray(pixels)
    moved = image.transform(image.size, Image.Transform.AFFINE, inverse, Image.Resampling.BICUBIC)
    return np.asarray(moved), matrix


def grey_and_dim(pixels: Pixels, seconds: float, centre: Array, radius: float) -> tuple[Pixels, Array]:
    """Drop the colour, bring the light up and down from one side, and add noise."""
    across = np.linspace(0, 1, pixels.shape[1])
    light = 0.65 - 0.45 * np.cos(1.2 * seconds + across)
    noise = np.random.default_rng(round(seconds * 1000)).normal(0, 3, pixels.shape[:2])
    grey = (pixels.mean(axis=2) * light + noise).clip(0, 255).astype(np.uint8)
    return np.dstack([grey] * 3), np.eye(3)


def partly_hidden(pixels: Pixels, seconds: float, centre: Array, radius: float) -> tuple[Pixels, Array]:
    """Raise a textured card over the lower half of the subject, and take it away, every three seconds."""
    side = round(2.4 * radius)
    texture = np.random.default_rng(0).integers(40, 220, (7, 7, 3), np.uint8)
    away = 1.6 * radius * (1 + np.cos(2 * np.pi * seconds / 3))
    image = Image.fromarray(pixels)
    card = Image.fromarray(texture).resize((side, side), Image.Resampling.BICUBIC)
    image.paste(card, (round(centre[0] - side / 2 + away), round(centre[1] + away / 2)))
    return np.asarray(image), np.eye(3)


Change = Callable[[Pixels, float, Array, float], tuple[Pixels, Array]]
CHANGES: list[Change] = [as_filmed, moving_camera, grey_and_dim, partly_hidden]


def changed_subject(labels: Path, change: Change, folder: Path) -> Subject:
    """Write the labelled part of a clip with a change, unless it is in `folder`, and move the labels too."""
    clip = folder / f"{labels.stem}.{change.__name__}.mp4"
    stored = clip.with_suffix(".npy")
    if not stored.exists():
        rows = np.loadtxt(labels.read_text().replace(",", " ").splitlines())
        if rows.shape[1] == OTB_COLUMNS:
            rows = np.column_stack([np.arange(len(rows)), rows])
        np.save(stored, write_changed(labels.with_suffix("").with_suffix(""), rows, change, clip))
    rows = np.load(stored)
    with av.open(clip) as container:
        video = container.streams.video[0]
        size, fps = (video.width, video.height), float(video.average_rate)
    return Subject(clip, size, fps, rows[:, 0].astype(np.int64), rows[:, 1:3], rows[:, 3:])


def write_changed(source: Path, rows: Array, change: Change, clip: Path) -> Array:
    """Write the clip, and return its labels as rows of frame, centre and size."""
    first, frames = int(rows[0, 0]), (rows[:, 0] - rows[0, 0]).astype(int)
    with av.open(source) as reading, av.open(clip, "w") as writing:
        video = reading.streams.video[0]
        shrink, fps = min(1, LONGEST_SIDE / max(video.width, video.height)), round(video.average_rate)
        stream = writing.add_stream("libx264", fps, {"crf": "18", "preset": "veryfast"})
        stream.width, stream.height = (2 * round(side * shrink / 2) for side in (video.width, video.height))
        boxes = rows[:, 3:] * shrink
        centres = rows[:, 1:3] * shrink + (boxes - 1) / 2
        filled = np.column_stack([np.interp(range(frames[-1] + 1), frames, axis) for axis in centres.T])
        aims, radius = (
            gaussian_filter1d(filled, fps / 2, axis=0, mode="nearest"),
            np.sqrt(boxes[0].prod()) / 2,
        )
        matrices = []
        for index, frame in enumerate(islice(reading.decode(video), first, first + len(aims))):
            pixels = frame.to_ndarray(width=stream.width, height=stream.height, format="rgb24")
            pixels, matrix = change(pixels, index / fps, aims[index], radius)
            matrices.append(matrix)
            writing.mux(stream.encode(av.VideoFrame.from_ndarray(pixels)))
        writing.mux(stream.encode())
    used = np.array(matrices)[frames]
    moved = np.einsum("nij,nj->ni", used[:, :2, :2], centres) + used[:, :2, 2]
    return np.column_stack([frames, moved, boxes * np.sqrt(np.linalg.det(used))[:, None]])


def ours(subject: Subject, *, with_radius: bool) -> tuple[Array, NDArray[np.bool_]]:
    """Return each frame's centre, and whether the tracker claims to be sure of it."""
    extent = np.array(subject.size) - 1
    radius = subject.radii[0] / subject.size[1] if with_radius else None
    mark = PathPoint(0, *subject.centres[0] / extent)
    followed = follow_in_file(subject.clip, [mark], radius, Options(), Monitor())
    points = np.array(followed.points)
    sure = [not any(start <= seconds < end for start, end in followed.unsure) for seconds in points[:, 0]]
    return points[:, 1:] * extent, np.array(sure)


def csrt_command(python: str, clip: Path, centre: Array, box: Array) -> list[str]:
    corner_and_size = np.rint([*(centre - (box - 1) / 2), *box]).astype(int).tolist()
    return [python, "-c", CSRT, str(clip), json.dumps(corner_and_size)]


def csrt(subject: Subject, python: str) -> tuple[Array, NDArray[np.bool_]]:
    stored = subject.clip.with_suffix(".csrt")
    if not stored.exists():
        command = csrt_command(python, subject.clip, subject.centres[0], subject.boxes[0])
        stored.write_bytes(subprocess.check_output(command))
    rows = np.loadtxt(stored)
    return rows[:, :2], rows[:, 2] > 0


def scores(subject: Subject, centres: Array, sure: NDArray[np.bool_]) -> list[float]:
    """Return the table's figures. A centre is on the subject within one radius of its label."""
    misses = (centres[subject.frames] - subject.centres) / subject.radii[:, None]
    errors, sure = np.hypot(*misses.T), sure[subject.frames]
    on_subject = errors < 1
    return [
        100 * on_subject.mean(),
        100 * (~on_subject & sure).mean(),
        100 * (on_subject & ~sure).mean(),
        float(np.median(errors)),
        float(np.median(np.hypot(*np.diff(centres, 2, axis=0).T)) / subject.radii.mean()),
    ]


def score_rows(folder: Path, python: str, kept: Path) -> Iterator[list[str]]:
    trackers = {
        "qvideo, with --radius": lambda subject: ours(subject, with_radius=True),
        "qvideo": lambda subject: ours(subject, with_radius=False),
        "CSRT, with the box": lambda subject: csrt(subject, python),
    }
    for change in CHANGES:
        subjects = [changed_subject(labels, change, kept) for labels in sorted(folder.glob("*.*.*.txt"))]
        for name, track in trackers.items():
            results = np.array([scores(subject, *track(subject)) for subject in subjects])
            shares = (f"{share:.1f}%" for share in results[:, :3].mean(axis=0))
            lengths = (f"{length:.3f}" for length in np.median(results[:, 3:], axis=0))
            yield [change.__name__.replace("_", " "), name, *shares, *lengths]


def speed_rows(source: Path, mark: PathPoint, radius: float, python: str, kept: Path) -> Iterator[list[str]]:
    """Time whole processes on the clip at 1080p, with the mark at its start. CSRT is slow, and runs once."""
    clip, size = kept / f"{source.stem}.1080p.mp4", np.array([1920, 1080])
    make_clip(clip, source, "1920:1080", SPEED_FRAMES)
    follow = [sys.executable, "-m", "qvideo", "follow", str(clip), "--quiet"]
    first = [*follow, f"--mark=0={mark.x},{mark.y}"]
    lines = subprocess.check_output(first, text=True).splitlines()
    peer = timed(csrt_command(python, clip, (size - 1) * mark[1:], np.full(2, 2 * radius * size[1])))
    yield ["CSRT", f"{len(lines) / peer:.0f}", "1.0"]
    commands = {
        "qvideo, with --radius": [*first, f"--radius={radius}"],
        "qvideo": first,
        "qvideo, backwards": [*follow, "--mark={}={},{}".format(*lines[-1].split())],
    }
    seconds = np.median([[timed(one) for one in commands.values()] for _ in range(SPEED_RUNS)], axis=0)
    for name, taken in zip(commands, seconds, strict=True):
        yield [name, f"{len(lines) / taken:.0f}", f"{peer / taken:.1f}"]


def timed(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peer_python")
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--keep", type=Path, help="keep the changed clips and CSRT's results in this folder")
    parser.add_argument("--speed", nargs=3, metavar=("CLIP", "0=X,Y", "RADIUS"), help="time this clip")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        kept = arguments.keep or Path(temporary)
        kept.mkdir(exist_ok=True)
        for folder in arguments.folders:
            header = [folder.name, "Tracker", "On subject", "Off, unsaid", "On, but unsure", "Error", "Shake"]
            table(header, list(score_rows(folder, arguments.peer_python, kept)))
        if arguments.speed:
            clip, mark, radius = arguments.speed
            rows = speed_rows(Path(clip), read_mark(mark), float(radius), arguments.peer_python, kept)
            table(["1080p", "Frames a second", "Speed ÷ CSRT's"], list(rows))


if __name__ == "__main__":
    main()
