"""Clips of a textured disc that moves over a textured background, at known places."""

import numpy as np
from scipy import ndimage

from qvideo.look.path_file import PathPoint
from qvideo.monitor import Monitor
from qvideo.options.declared import Options
from qvideo.tracking.follow import follow_in_file
from tests.clips import texture

WIDTH, HEIGHT, RADIUS, RATE = 160, 120, 14, 25
EXTENT = np.array([WIDTH - 1, HEIGHT - 1])


def background(seed):
    coarse, fine = (texture(1, HEIGHT, WIDTH, seed=seed, blur=blur)[0] for blur in (12, 2))
    return 0.7 * coarse + 0.3 * fine


def scene(places, *, seed=0, zooms=None):
    """Draw a frame for each of the disc's places, in pixels. The seed chooses the disc and the background."""
    behind, disc = background(seed), texture(1, 64, 64, seed=seed + 100, blur=2)[0] * [1, 0.6, 0.3]
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    frames = []
    for (x, y), zoom in zip(places, np.ones(len(places)) if zooms is None else zooms, strict=True):
        down, across = (rows - y) / zoom, (columns - x) / zoom
        cover = (RADIUS + 0.5 - np.hypot(down, across)).clip(0, 1)
        shown, frame = cover > 0, behind.copy()
        for channel in range(3):
            front = ndimage.map_coordinates(
                disc[..., channel], [down[shown] + 32, across[shown] + 32], order=1
            )
            frame[shown, channel] += cover[shown] * (front - behind[shown, channel])
        frames.append(frame)
    return np.rint(frames).astype(np.uint8)


def arc(count, start=(40, 50), end=(120, 60)):
    """Return the places of a disc that moves along a curve."""
    shares = np.linspace(0, 1, count)[:, None]
    return start + shares * np.subtract(end, start) + np.sin(np.pi * shares) * (0, 15)


def mark(places, frame):
    return PathPoint(frame / RATE, *places[frame] / EXTENT)


def follow(path, marks, radius=RADIUS / HEIGHT, **options):
    """Return the path's places in pixels, and its unsure spans in frames."""
    followed = follow_in_file(path, marks, radius, Options.read(options), Monitor())
    spans = [(round(start * RATE), round(end * RATE)) for start, end in followed.unsure]
    return np.array(followed.points)[:, 1:] * EXTENT, spans


def errors(found, places):
    return np.hypot(*(found - places).T)
