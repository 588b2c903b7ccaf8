"""The parameters of a request from the page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from qvideo.errors import OptionError
from qvideo.look.spans import SHOTS, Between, Spans
from qvideo.look.values import Number, Reader, Switch, Text, Whole, WrongValue
from qvideo.studio import timeline
from qvideo.studio.controls import Group, group_named
from qvideo.studio.scene import Scene, View

T = TypeVar("T")

_SIDES, _COLUMNS = Number(16, 1920), Number(1, 4000)  # allowed for a picture's side and a timeline's columns


@dataclass(frozen=True)
class Parameters:
    """The parameters of a query string or a JSON body, checked as they are read."""

    given: Mapping[str, Any]

    def read(self, key: str, reader: Reader[T], default: Any = None) -> T:
        try:
            return reader.read(self.given.get(key, default))
        except WrongValue as error:
            raise OptionError(f"'{key}' {error}") from None

    def text(self, key: str) -> str:
        return self.read(key, Text(), "")

    def is_on(self, key: str) -> bool:
        return self.read(key, Switch(), default=False)

    def frame(self, scene: Scene) -> int:
        return min(self.read("frame", Whole()), len(scene.footage.clip) - 1)

    def cue(self, key: str, count: int) -> int:
        """Read a place among `count` cues."""
        if (index := self.read(key, Whole())) >= count:
            raise OptionError("The studio has no such cue. Reload the page.")
        return index

    @property
    def between(self) -> Between | None:
        if self.given.get("spans") is None:
            return None
        spans = [span for span, _ in self.read("spans", Spans())]
        return SHOTS if SHOTS in spans else tuple(span for span in spans if span != SHOTS)

    @property
    def group(self) -> Group:
        return group_named(self.read("group", Text(), "strength"))

    @property
    def view(self) -> View:
        side, split = round(self.read("side", _SIDES)), self.read("split", Number(0, 1), 0)
        return View(side=side, split=split, checks=self.is_on("checks"))

    def time_range(self, scene: Scene) -> timeline.TimeRange:
        length = float(scene.footage.clip.seconds[-1])
        begin, end = sorted(min(self.read(key, Number(low=0)), length) for key in ("begin", "end"))
        return timeline.TimeRange(begin=begin, end=end, columns=round(self.read("columns", _COLUMNS)))
