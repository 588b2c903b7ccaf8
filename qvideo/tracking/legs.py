"""A leg: the subject's places from one mark onwards in one direction. Two legs meet between two marks."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvideo.errors import OptionError
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip
from qvideo.monitor import Monitor
from qvideo.tracking.cuts import CutWatch
from qvideo.tracking.frames import SmallFrames
from qvideo.tracking.marks import FrameMark
from qvideo.tracking.tracker import Tracker

Doubles = NDArray[np.float64]
Flags = NDArray[np.bool_]

_RADIUS_PIXELS = 24  # frames are shrunk no further than leaves the subject this radius
_LEAST_HEIGHT, _HEIGHT_FOR_ANY_RADIUS = 270, 480  # pixels
_SEARCH_SECONDS = 2.0  # a subject that is lost for longer is given up
_CLOSE = 0.3  # radii: a leg that ends this near the next mark needs no leg to come back from it


@dataclass(frozen=True)
class PathLeg:
    """The subject's place in each of some frames. Lengths are in picture heights."""

    places: Doubles  # frames × 2; NaN where the subject is lost
    cuts: Flags  # for each pair of neighbouring frames, whether a cut lies between them
    radius: float

    @property
    def found(self) -> Flags:
        return ~np.isnan(self.places[:, 0])

    def shortened(self, count: int) -> PathLeg:
        return PathLeg(self.places[:count], self.cuts[: count - 1], self.radius)

    def reversed(self) -> PathLeg:
        return PathLeg(self.places[::-1], self.cuts[::-1], self.radius)


def in_heights(clip: Clip) -> Doubles:
    """Return the factors that turn shares of the picture into picture heights."""
    width, height = clip.source.picture.display_size
    return np.array([width / height, 1])


def follow_leg(clip: Clip, mark: FrameMark, end: int, radius: float | None, monitor: Monitor) -> PathLeg:
    """Follow the subject from a mark to the frame `end`, which may be earlier. The leg is in that order."""
    direction = 1 if end >= mark.frame else -1
    numbers = range(mark.frame, end + direction, direction)
    seconds = clip.timeline.seconds[numbers]
    height = max(_LEAST_HEIGHT, _RADIUS_PIXELS / radius) if radius else _HEIGHT_FOR_ANY_RADIUS
    small = SmallFrames(clip, height)
    # A share counts from the centre of the source's first pixel, which is not that of a small frame's.
    picture = clip.source.picture
    shrink = np.array([small.width / picture.width, small.height / picture.height])
    origin = (shrink - 1) / 2
    extent = np.maximum([picture.width - 1, picture.height - 1], 1) * shrink

    pixels, cuts = np.full((len(numbers), 2), np.nan), np.zeros(len(numbers) - 1, bool)
    pixels[0] = origin + extent * (mark.x, mark.y)
    with closing(small.read(numbers, monitor)) as frames:
        first, (x, y) = next(frames), pixels[0]
        tracker, watch, last_found = Tracker(first, x, y, radius), CutWatch(first), 0
        if tracker.is_featureless:
            raise OptionError(
                f"{clip.source.path}: the picture at the mark {mark.x:g},{mark.y:g} is blank at "
                f"{clock_time(seconds[0])}, so there is nothing to follow. Mark a place with detail, such as "
                "a face, choose a moment when it shows, or give a larger --radius."
            )
        for index, rgb in enumerate(frames, start=1):
            monitor.check()
            cuts[index - 1] = watch.is_cut(rgb)
            if watch.in_first_shot and tracker.find(rgb, abs(seconds[index] - seconds[index - 1])):
                pixels[index], last_found = tracker.place[:2], index
            elif abs(seconds[index] - seconds[last_found + 1]) > _SEARCH_SECONDS:
                break
            monitor.advance(1)
    return PathLeg((pixels - origin) / extent * in_heights(clip), cuts, tracker.radius / small.height)


def arrives(leg: PathLeg, place: Doubles) -> bool:
    """Tell whether a leg never loses its subject, and ends close to this place."""
    return bool(leg.found.all() and np.hypot(*(leg.places[-1] - place)) < _CLOSE * leg.radius)


def bent_to(leg: PathLeg, place: Doubles) -> PathLeg:
    """Make a leg end at this place, by spreading its drift evenly along it."""
    shares = np.linspace(0, 1, len(leg.places))[:, None]
    return PathLeg(leg.places + shares * (place - leg.places[-1]), leg.cuts, leg.radius)


def joined(forward: PathLeg, backward: PathLeg) -> tuple[PathLeg, Flags]:
    """Join the legs from two neighbouring marks, both in the order of time.

    Return one leg that passes through both marks, and the frames in which it is only a guess.
    """
    radius = max(forward.radius, backward.radius)
    both = forward.found & backward.found
    agree = np.hypot(*(forward.places - backward.places).T) < radius
    disputed = np.zeros_like(both)
    if agree.any():
        # Each leg holds from its own mark until the other agrees with it.
        weight = _ramp(agree)
        disputed = both & ~agree & (weight > 0) & (weight < 1)
    elif both[0] != both[-1]:
        # One leg claims to reach the other's mark, and misses it. So that leg is the wrong one.
        weight = np.full(len(both), 1.0 if both[-1] else 0.0)
    else:
        weight, disputed = _ramp(both), both.copy()
    weight[~forward.found], weight[~backward.found] = 1, 0
    weight[0], weight[-1], disputed[[0, -1]] = 0, 1, False
    ahead, behind = np.nan_to_num(forward.places), np.nan_to_num(backward.places)
    places = ahead + weight[:, None] * (behind - ahead)
    places[~forward.found & ~backward.found] = np.nan
    return PathLeg(places, forward.cuts | backward.cuts, radius), disputed


def _ramp(rising: Flags) -> Doubles:
    """Return weights that go from 0 to 1, and rise only in these frames."""
    return np.cumsum(rising) / max(int(rising.sum()), 1)
