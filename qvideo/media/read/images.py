"""The timeline of numbered images."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from qvideo.media.read.damage import damaged
from qvideo.media.read.selection import Selection
from qvideo.media.read.stills import decode_image
from qvideo.media.source import Source
from qvideo.media.timeline import DEFAULT_FPS, Timeline, steady_timeline
from qvideo.watch import Watch

_MOST_NAMED = 20  # lost images in a notice


def timeline_of_images(source: Source, selection: Selection, watch: Watch) -> Timeline:
    fps = selection.fps or DEFAULT_FPS
    if selection.salvage:
        return _salvaged(source, fps, watch)
    for before, after in pairwise(source.images):
        if after - before > 1:
            raise damaged(source.path, f"has no image {before + 1}, after {source.images[before].name}")
    return steady_timeline(len(source.images), fps)


def _salvaged(source: Source, fps: Fraction, watch: Watch) -> Timeline:
    """Broken images are taken out of the source. The picture before a gap is shown for longer."""
    numbers = range(min(source.images), max(source.images) + 1)
    for number, path in list(source.images.items()):
        watch.check()
        try:
            decode_image(path)
        except OSError:
            del source.images[number]
    whole = steady_timeline(len(numbers), fps)
    ticks = whole.ticks[[*map(numbers.index, source.images), -1]]
    timeline = replace(whole, ticks=ticks, keys=np.arange(len(source.images)))
    lost = [number for number in numbers if number not in source.images]
    if not lost:
        return timeline
    named = ", ".join(map(str, lost[:_MOST_NAMED]))
    if len(lost) > _MOST_NAMED:
        named += " and more"
    return replace(
        timeline, missing=(f"Salvaged {len(timeline)} frames: images {named} are missing or damaged.",)
    )
