"""Cues. A cue is a look with the spans in which it shows, and a render is a list of them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.look.presets import Preset, load_look, locate
from qvideo.look.schedules import Pulse
from qvideo.look.setting import stored
from qvideo.look.spans import SHOTS, Between, GivenSpan
from qvideo.look.values import key_of

UNNAMED = "angles"  # the name of a look that has no preset

_PULSE_KEYS = ("bpm", "delay", "every")
_QUOTED_KEY = re.compile(r"'([\w.]+)'")


@dataclass(frozen=True, kw_only=True)
class Cue:
    look: Look
    between: Between | None = None  # None is the whole clip
    place: str = ""  # the line of its spans in a cue sheet, for messages
    preset_file: Path | None = None

    @property
    def origin(self) -> str:
        """The name of its spans in messages."""
        return f"{self.place}: 'between'" if self.place else "--between"

    def as_table(self) -> dict[str, Any]:
        return {"preset": self.look.name, "between": stored(self.between), "look": self.look.as_table()}


@dataclass(frozen=True)
class CuePlace:
    """The place of a cue in its sheet, for messages."""

    sheet: str
    number: int  # from 1
    lines: Mapping[int, str] = field(default_factory=dict)  # the cue's own, by line number; none in Python

    def of(self, *words: str) -> str:
        """Name the line that holds the first of `words` to be found, or else the cue's first line."""
        if not self.lines:
            return f"{self.sheet}, cue {self.number}"
        patterns = [re.compile(rf"(?<![\w-]){re.escape(word)}(?![\w-])", re.IGNORECASE) for word in words]
        found = (number for one in patterns for number, line in self.lines.items() if one.search(line))
        return f"{self.sheet}, line {next(found, min(self.lines))}"


@dataclass(frozen=True, kw_only=True)
class GivenCue:
    """A cue as a sheet or the flags give it, before its preset is read."""

    preset: Preset | None
    changes: Mapping[str, Any] = field(default_factory=dict)
    changed_by: str = "--set"  # the name of the changes in messages
    between: Between | None = None
    place: CuePlace | None = None  # None for flags


def cues_between(spans: Sequence[GivenSpan], default: GivenCue) -> list[GivenCue]:
    """Return the cues of `--between`. Spans that name no preset get `default`, and share it if in a row."""
    cues = []
    for is_plain, group in groupby(spans, lambda given: not given.preset and given.span != SHOTS):
        if is_plain:
            cues.append(replace(default, between=tuple(span for span, _ in group if span != SHOTS)))
            continue
        for span, preset in group:
            cue = GivenCue(preset=preset) if preset else default
            cues.append(replace(cue, between=SHOTS if span == SHOTS else (span,)))
    return cues


def with_changes(cues: Sequence[GivenCue], changes: Mapping[str, Any]) -> list[GivenCue]:
    """Add the changes of `--set` to every cue. A tempo is left out for cues that have no pulse."""
    steady = {key: value for key, value in changes.items() if key_of(str(key)) not in _PULSE_KEYS}
    pulsing = [_has_pulse(cue) for cue in cues] if len(cues) > 1 and len(steady) < len(changes) else []
    if not any(pulsing):
        pulsing = [True] * len(cues)
    return [_changed(cue, changes if pulses else steady) for cue, pulses in zip(cues, pulsing, strict=True)]


def _changed(cue: GivenCue, changes: Mapping[str, Any]) -> GivenCue:
    if not changes:
        return cue
    changed_by = f"{cue.changed_by} and --set" if cue.place and cue.changes else "--set"
    return replace(cue, changes={**cue.changes, **changes}, changed_by=changed_by)


def _has_pulse(given: GivenCue) -> bool:
    return any(isinstance(schedule, Pulse) for schedule in load_cue(given).look.schedules)


def load_cue(given: GivenCue, unnamed: str = UNNAMED) -> Cue:
    """Read a cue's preset and make its changes. `unnamed` is the look's name if it has no preset."""
    place, preset, changed_by = given.place, given.preset, given.changed_by
    try:
        look = load_look(preset, given.changes, unnamed, for_spans=bool(given.between), changed_by=changed_by)
    except OptionError as error:
        if not place:
            raise
        raise OptionError(f"{_place_of_fault(place, str(error), changed_by)}: {error}") from None
    file = None if preset is None or isinstance(preset, Mapping) else locate(preset)[1]
    cue = Cue(look=look, between=given.between, preset_file=file)
    if not place:
        return cue
    look = replace(look, origin=f"{place.of('set', 'preset')}: {look.origin}")
    return replace(cue, look=look, place=place.of("between"))


def _place_of_fault(place: CuePlace, message: str, changed_by: str) -> str:
    """Name the line of the key that a message about a cue's changes quotes, or else that of its preset."""
    if f"{changed_by}: " not in message:
        return place.of("preset")
    keys = [word for key in _QUOTED_KEY.findall(message)[:1] for word in (key, *reversed(key.split(".")))]
    return place.of(*keys, "set")
