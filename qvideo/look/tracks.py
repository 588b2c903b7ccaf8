"""Tracks: the scheduled values other than the three angles, each with any keys of its own."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar, cast

from qvideo.look.schedules import Schedule
from qvideo.look.setting import Usual, declared, setting, stored_settings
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
    by_channel: ClassVar[bool] = False  # whether a list gives red, green and blue a value each

    schedules: tuple[Schedule, ...]  # of one kind: the only one, or those of the three channels

    def as_table(self) -> dict[str, Any]:
        tables = [schedule.as_table() for schedule in self.schedules]
        joined = {key: _one_or_each([table[key] for table in tables]) for key in tables[0]}
        return joined | stored_settings(self)


def _one_or_each(values: list[Any]) -> Any:
    return values[0] if all(value == values[0] for value in values) else values


@dataclass(frozen=True, kw_only=True)
class ChannelTrack(Track):
    by_channel = True


@dataclass(frozen=True, kw_only=True)
class TwistTrack(ChannelTrack):
    radius: float = setting(
        Number(0.01, 100),
        1.0,
        unit="times",
        help="How far out it reaches. 1 is half the picture's diagonal.",
        usual=(0.05, 2),
    )


@dataclass(frozen=True, kw_only=True)
class ShiftTrack(ChannelTrack):
    direction: float = setting(Number(), 0.0, unit="degrees", help="0 is to the right, and 90 is up.")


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
    usual: Usual | None


def track(
    kind: type[T], values: Number, *, rest: float, unit: str, help: str, usual: Usual | None = None
) -> T:
    declaration = TrackSetting(kind=kind, values=values, rest=rest, unit=unit, help=help, usual=usual)
    return cast(T, field(metadata={TrackSetting: declaration}))


def tracks_of(owner: type) -> dict[str, TrackSetting]:
    return declared(owner, TrackSetting)
