"""Declaring the keys of a preset, each as a dataclass field with its reader, default, unit and help.

The checks of a preset, the tables in docs/reference/presets.md, the studio's controls and the stored
form of a look all come from these.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, cast

from qvideo.look.values import Reader
from qvideo.timecode import Timecode

T = TypeVar("T")
Usual = tuple[float, float]  # the range of a slider, where the allowed range is too wide


@dataclass(frozen=True, kw_only=True)
class Setting:
    reader: Reader[Any]  # checks a value, and knows the allowed range
    defaults: tuple[Any, ...]  # none if it must be given; one; or one each for red, green and blue
    unit: str
    help: str
    usual: Usual | None = None
    is_leading: bool = False  # whether it is among the few that the studio shows first

    def default(self, channel: int | None = None) -> Any:
        """Return a channel's default. A track, which has no channel, takes red's."""
        if channel is not None and len(self.defaults) > 1:
            return self.defaults[channel]
        return self.defaults[0] if self.defaults else None


def setting(
    reader: Reader[T],
    default: T,
    *,
    unit: str = "",
    help: str,
    usual: Usual | None = None,
    leading: bool = False,
) -> T:
    declaration = Setting(
        reader=reader, defaults=(default,), unit=unit, help=help, usual=usual, is_leading=leading
    )
    return cast(T, _field(declaration))


def setting_by_channel(reader: Reader[T], defaults: tuple[T, T, T], *, unit: str = "", help: str) -> T:
    return cast(T, _field(Setting(reader=reader, defaults=defaults, unit=unit, help=help)))


def required_setting(reader: Reader[T], *, unit: str = "", help: str) -> T:
    return cast(T, _field(Setting(reader=reader, defaults=(), unit=unit, help=help)))


def _field(declaration: Setting) -> Any:
    return field(default=declaration.default(), metadata={Setting: declaration})


def declared(owner: type, kind: type[T]) -> dict[str, T]:
    """Return the declarations of this kind among a dataclass's fields, by key."""
    return {one.name: one.metadata[kind] for one in fields(owner) if kind in one.metadata}


def settings_of(owner: type) -> dict[str, Setting]:
    return declared(owner, Setting)


def stored(value: Any) -> Any:
    """Convert a checked value to the form that a preset or a metrics file holds."""
    if isinstance(value, tuple):
        return [stored(item) for item in value]
    if isinstance(value, Timecode):
        return value.text
    return value.as_table() if hasattr(value, "as_table") else value


def stored_settings(owner: object) -> dict[str, Any]:
    return {key: stored(getattr(owner, key)) for key in settings_of(type(owner))}


def flat_table(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Flatten nested tables into one with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= flat_table(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
