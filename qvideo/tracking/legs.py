"""A leg: the subject's places from one mark onwards in one direction."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvideo.cuts.finder import CutFinder
from qvideo.errors import OptionError
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip
from qvideo.monitor import Monitor
from qvideo.tracking.cutaways import CutawayWatch
from qvideo.tracking.frames import SmallFrames
from qvideo.tracking.marks import FrameMark
from qvideo.tracking.memory import SAME
from qvideo.tracking.tracker import Tracker

Doubles = NDArray[np.float64]
Flags = NDArray[np.bool_]

_HEIGHT, _LEAST_RADIUS = 480, 24  # pixels: frames are shrunk to this height, if the subject stays this large
_SEARCH_SECONDS = 2.0  # a subject that is lost for longer is given up
_DOUBT_SECONDS = 0.4  # a shorter doubt is not reported, unless the subject is lost in it


@dataclass(frozen=True)
class PathLeg:
    """The subject's place in each of some frames. Lengths are in picture heights."""

    places: Doubles  # frames × 2; NaN where the subject is lost
    unsure: Flags  # the frames in which the subject is lost, or its place is in doubt
    cuts: Flags  # for each pair of neighbouring frames, whether a cut lies between them
    radius: float

    @property
    def found(self) -> Flags:
        return ~np.isnan(self.places[:, 0])

    def shortened(self, count: int) -> PathLeg:
        return PathLeg(self.places[:count], self.unsure[:count], self.cuts[: count - 1], self.radius)

    def reversed(self) -> PathLeg:
        return PathLeg(self.places[::-1], self.unsure[::-1], self.cuts[::-1], self.radius)


def in_heights(clip: Clip) -> Doubles:
    """Return the factors that turn shares of the picture into picture heights."""
    width, height = clip.source.picture.display_size
    return np.array([width / height, 1])


def follow_leg(clip: Clip, mark: FrameMark, end: int, radius: float | None, monitor: Monitor) -> PathLeg:
    """Follow the subject from a mark to the frame `end`, which may be earlier. The leg is in that order."""
    direction = 1 if end >= mark.frame else -1
    numbers = range(mark.frame, end + direction, direction)
    seconds = clip.timeline.seconds[numbers]
    elapsed = np.abs(seconds - seconds[0])
    small = SmallFrames(clip, max(_HEIGHT, _LEAST_RADIUS / radius) if radius else _HEIGHT)
    # A share counts from the centre of the source's first pixel, which is not that of a small frame's.
    picture = clip.source.picture
    shrink = np.array([small.width / picture.width, small.height / picture.height])
    origin = (shrink - 1) / 2
    extent = np.maximum([picture.width - 1, picture.height - 1], 1) * shrink

    pixels, likeness = np.full((len(numbers), 2), np.nan), np.zeros(len(numbers))
    cuts = np.zeros(len(numbers) - 1, bool)
    pixels[0], likeness[0] = origin + extent * (mark.x, mark.y), 1
    finder = CutFinder(clip.timeline, numbers)
    with closing(small.read(finder.frames_to_read, monitor)) as read:
        frames = finder.along(read, lambda frame: frame.thumbnail)
        (first, _), (x, y) = next(frames), pixels[0]
        tracker, watch, last_found = Tracker(first.rgb, x, y, radius), CutawayWatch(first.thumbnail), 0
        if tracker.is_featureless:
            raise OptionError(
                f"{clip.source.path}: the picture at the mark {mark.x:g},{mark.y:g} is blank at "
                f"{clock_time(seconds[0])}, so there is nothing to follow. Mark a place with detail, such as "
                "a face, choose a moment when it shows, or give a larger --radius."
            )
        for index, (frame, is_cut) in enumerate(frames, start=1):
            monitor.check()
            cuts[index - 1] = is_cut
            watch.see(frame.thumbnail, is_cut=is_cut)
            at_cut = is_cut and not watch.in_subjects_shot
            may_show = at_cut or watch.in_subjects_shot
            if may_show and (found := tracker.find(frame.rgb, elapsed[index], at_cut=at_cut)):
                # A subject that is taken across a cut may be its double, so that frame is always reported.
                pixels[index], likeness[index], last_found = tracker.place[:2], 0 if at_cut else found, index
                watch.found_subject(frame.thumbnail)
            elif elapsed[index] - elapsed[last_found + 1] > _SEARCH_SECONDS:
                break
            monitor.advance(1)
    places = (pixels - origin) / extent * in_heights(clip)
    return PathLeg(places, _unsure(likeness, elapsed), cuts, tracker.radius / small.height)


def _unsure(likeness: Doubles, elapsed: Doubles) -> Flags:
    """Return the frames in which the subject is lost, or is not recognised for more than a moment."""
    unsure = likeness < SAME
    for start, stop in runs_in(unsure):
        if likeness[start:stop].all() and elapsed[stop - 1] - elapsed[start] < _DOUBT_SECONDS:
            unsure[start:stop] = False
    return unsure


def runs_in(flags: Flags) -> list[list[int]]:
    """Return the start and the stop of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs: list[list[int]] = edges.reshape(-1, 2).tolist()
    return runs
