"""The clip that the studio was given, by one reading of it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

from qvideo.media.read.clip import Clip
from qvideo.media.sizing import at_most, at_size
from qvideo.media.source import Source
from qvideo.motion.clock import Clock
from qvideo.motion.spans import spans_in
from qvideo.motion.timing import clock_of
from qvideo.options.declared import Options
from qvideo.studio.reel import Reel
from qvideo.watch import Watch

_TIME_DECIMALS = 4
_OPENING_SHARE = 0.4  # of the clip: its first frame is often black, and many looks are at rest there
_SLOW_SECONDS = 0.15  # to reach a frame; its keyframe is then taken


class Footage:
    def __init__(self, clip: Clip, options: Options, watch: Watch) -> None:
        """`clip` has the source's own size."""
        self.clip, self.reel = clip, Reel(clip, watch)
        self.clock = clock_of(clip, replace(options, between=None), watch)
        self.rendered = at_size(clip.source, options.size, draft=options.draft)
        self._size = options.size

    def clock_for(self, options: Options) -> Clock:
        """All of them share what has been heard of the sound."""
        return (
            replace(self.clock, spans=spans_in(self.clip, options.between)) if options.between else self.clock
        )

    def at_side(self, side: int) -> Source:
        """With so many pixels on the longer side that is shown, or as many as a render has."""
        side = min(side, max(self.rendered.shown.display_size))
        return at_size(self.clip.source, at_most(self._size or side, side))

    @cached_property
    def opening_frame(self) -> int:
        """The one that the page and its thumbnails show first."""
        place = int(len(self.clip) * _OPENING_SHARE)
        key = self.clip.key_before(place)
        return key if key and self.reel.seconds_to(place) > _SLOW_SECONDS else place

    def facts(self) -> dict[str, Any]:
        """What the page must know of it."""
        clip, source = self.clip, self.rendered
        return {
            "times": clip.seconds.round(_TIME_DECIMALS).tolist(),
            "start": clip.start,
            "opening_frame": self.opening_frame,
            "size": source.shown.display_size,
            "whole_size": source.picture.display_size,
            "has_alpha": source.picture.alpha,
            "notices": [*clip.timeline.missing, *source.notices],
        }
