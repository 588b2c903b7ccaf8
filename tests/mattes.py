"""Mattes of known shares, and a look from whose output those shares can be read back."""

import numpy as np

from tests import clips

HEIGHT, WIDTH = 24, 32
# On a white source, this look is black everywhere. So the output is white · (1 − share).
BLACK = {"angles": (0, 0, 0), "set": {"shift": 4}, "edge": "black"}
GREY = "-c:v ffv1 -pix_fmt gray -color_range pc"


def white(count):
    return np.full((count, HEIGHT, WIDTH, 3), 255, np.uint8)


def shares_in(frames):
    """Return the 8-bit matte of each frame that BLACK drew on white."""
    return 255 - np.asarray(frames)[..., 0].astype(int)


def write(path, levels, options=GREY, rate=25, layout="gray"):
    """Write frames × height × width levels exactly as given."""
    _, height, width = levels.shape
    raw = f"-f rawvideo -pix_fmt {layout} -s {width}x{height} -r {rate} -i -"
    clips.ffmpeg(raw, options, path, data=levels.tobytes())
    return path


def numbered(count):
    """Return flat frames whose levels tell their numbers, even after a lossy codec."""
    return np.broadcast_to(40 + 4 * np.arange(count, dtype=np.uint8)[:, None, None], (count, HEIGHT, WIDTH))


def numbers_in(frames):
    """Return the number of the frame of a `numbered` matte that each frame was drawn through."""
    return np.rint((shares_in(frames).mean(axis=(1, 2)) - 40) / 4).astype(int).tolist()
