"""The scripts in examples/, run as a user would, on a small piece of the sample."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import qvideo

ROOT = Path(__file__).parents[2]
WIDTH, SECONDS = 128, 0.4


def run(script, folder, *options):
    """Run an example, and return each PSNR that it prints."""
    command = [
        sys.executable,
        ROOT / "examples" / script,
        folder,
        f"--width={WIDTH}",
        f"--duration={SECONDS}",
    ]
    done = subprocess.run([*command, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {name: float(value) for name, value in re.findall(r"(.+): PSNR ([\d.]+) dB", done.stdout)}


def error_of(video):
    """The root mean square distance of a written video from the piece of the sample."""
    original = qvideo.load(ROOT / "samples" / "sample.mp4", width=WIDTH, duration=SECONDS)
    return np.sqrt(np.mean((qvideo.load(video) - original).components()[..., 1:] ** 2))


def test_deblurring_brings_the_clip_nearer_the_original(tmp_path):
    psnr = run("deblur.py", tmp_path / "new")
    assert psnr["restored"] > psnr["blurred"] + 4
    assert error_of(tmp_path / "new" / "restored.mp4") < 0.8 * error_of(tmp_path / "new" / "blurred.mp4")
    with Image.open(tmp_path / "new" / "example-deblur.jpg") as strip:
        assert strip.width >= 3 * WIDTH


def test_a_higher_rank_gives_a_truer_video(tmp_path):
    psnr = run("low_rank.py", tmp_path, "--ranks", "2", "20")
    assert psnr["rank 20"] > psnr["rank 2"] + 8
    assert error_of(tmp_path / "rank-20.mp4") < 0.7 * error_of(tmp_path / "rank-2.mp4")
    with Image.open(tmp_path / "example-low-rank.jpg") as strip:
        assert strip.width >= 3 * WIDTH
