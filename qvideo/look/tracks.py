"""Tracks: the scheduled values other than the three angles, each with any keys of its own."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from qvideo.look.schedules import Schedule
from qvideo.look.setting import declared, setting, stored_settings
from qvideo.look.typed import items_in
from qvideo.look.values import Choice, Number, Numbers, Reader, WrongValue

_AXES = {"grey": [1, 1, 1], "red": [1, 0, 0], "green": [0, 1, 0], "blue": [0, 0, 1]}
_SHORTEST_AXIS = 1e-9


class _Axis(Reader[tuple[float, ...]]):
    takes_list = True
    range = f"three numbers, or {Choice(tuple(_AXES)).range}"

    def read(self, value: Any) -> tuple[float, ...]:
        if isinstance(value, str) and len(items_in(value)) == 1:
            value = _AXES[Choice(tuple(_AXES)).read(value)]
        axis = Numbers(count=3, example="[1, 1, 1]", each=Number()).read(value)
        if max(map(abs, axis)) < _SHORTEST_AXIS:
            raise WrongValue("needs a direction: one of its three numbers must not be 0.")
        return axis


@dataclass(frozen=True, kw_only=True)
class Track:
    schedule: Schedule

    def as_table(self) -> dict[str, Any]:
        return self.schedule.as_table() | stored_settings(self)


@dataclass(frozen=True, kw_only=True)
class StretchTrack(Track):
    direction: float = setting(Number(), 0.0, unit="degrees", help="0 is horizontal.")


@dataclass(frozen=True, kw_only=True)
class ColourTrack(Track):
    axis: tuple[float, ...] = setting(
        _Axis(), (1.0, 1.0, 1.0), help="The colour that stays; [1, 1, 1] is grey."
    )


T = TypeVar("T", bound=Track)


@dataclass(frozen=True, kw_only=True)
class TrackSetting:
    kind: type[Track]
    values: Number  # what the schedule must stay within, along the clip
    rest: float  # the value at which it does nothing
    unit: str
    help: str


def track(kind: type[T], values: Number, *, rest: float, unit: str, help: str) -> T:
    declaration = TrackSetting(kind=kind, values=values, rest=rest, unit=unit, help=help)
    return cast(T, field(metadata={TrackSetting: declaration}))


def tracks_of(owner: type) -> dict[str, TrackSetting]:
    return declared(owner, TrackSetting)
