"""The data for what the page draws over the picture: the centre, the clear zone's rings and the path."""

from __future__ import annotations

from typing import Any

import numpy as np

from qvideo.effect.window import Window
from qvideo.media.source import Source
from qvideo.studio.scene import Scene
from qvideo.studio.subject_path import SubjectPath, is_within
from qvideo.tracking.legs import runs_in

_DECIMALS = 4


def guides_of(scene: Scene, index: int, source: Source) -> dict[str, Any]:
    """Describe one frame's guides. They travel with its picture, so they are never ahead of it or behind.

    `window` is the left, top, width and height of the picture's edges. Like `centre`, it counts in shares
    where 0 and 1 are the middles of the first and last pixel. `crop` is the part that a render shows, in
    shares of the picture's width and height.
    """
    window = Window.of(source, scene.anchors)
    last_pixel = np.subtract(window.whole, 1).clip(min=1)
    return {
        "centre": scene.centres[index].tolist(),
        "window": np.ravel([-0.5 / last_pixel, window.whole / last_pixel]).tolist(),
        "crop": (np.array([window.margin(index), window.size]) / window.whole).ravel().tolist(),
        "clear": float(scene.layer.clear[index]),
    }


def path_line(scene: Scene) -> list[list[float]]:
    """Return the centre in each frame of the clip."""
    return list(scene.centres.round(_DECIMALS).tolist())


def describe_path(path: SubjectPath, scene: Scene) -> dict[str, Any]:
    """Describe a path in the clip's frames. Under --repeat, each mark and stretch comes round again."""
    seconds = scene.footage.clock.source_seconds
    is_marked = np.isin(seconds, [mark.time for mark in path.marks])
    return {
        "id": path.id,
        "file": path.file and path.file.name,
        "marks": np.flatnonzero(is_marked & (np.diff(seconds, prepend=-np.inf) != 0)).tolist(),
        "unsure": runs_in(is_within(seconds, path.unsure)),
    }
