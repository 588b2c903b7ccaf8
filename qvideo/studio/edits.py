"""The edits that the page's controls make to a preset's table. Each edit returns a new table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qvideo.errors import OptionError, suggest
from qvideo.look.look import CHANNELS, LEVELS, Look, tracks_of
from qvideo.look.schedules import KINDS, OWN_UNIT, Keyframes, Linear, Noise, Pulse, Schedule, Shaped, Sine
from qvideo.look.setting import Setting, settings_of, stored
from qvideo.look.tables import (
    SCHEDULE_KEYS,
    TEMPO_KEYS,
    Table,
    is_pulse,
    read_channel,
    shared_tempo_keys,
    unused_tempo_keys,
)
from qvideo.look.values import Choice, Reader, WrongValue
from qvideo.studio.controls import ANGLES, CLEAR, TEMPO, ZERO_TO_ONE, Group, group_named, level_key
from qvideo.studio.draft import copied
from qvideo.studio.tempo import pulses, with_tempo

FIRST_RADIUS = 0.25  # of a new clear zone, in picture heights; it suits a face in a close-up
CHANNEL_SIGNS = (1, 0, -1)  # channels that turn together would show no colour

_FIRST_AMPLITUDE = 0.125  # times a group's half range: easy to see, and within every track's limits
_SIZE_DIGITS = 4  # significant digits


def with_setting(table: Table, look: Look, key: str, value: Any) -> Table:
    """Set one of the look's own settings, which belong to no group, or its tempo, or a level's slider."""
    if key == TEMPO and pulses(table):
        return with_tempo(table, key, _checked_value(key, settings_of(Pulse)[key].reader, value))
    if key in LEVELS:
        track, group = tracks_of(Look)[key], group_named(key)
        level = _checked_value(key, track.values.in_unit(track.unit), value)
        return with_value(table, look, group, level_key(*group.schedules(table, look)), level)
    setting = _setting(key, settings_of(Look))
    return table | {key: _checked_value(key, setting.reader.in_unit(setting.unit), value)}


def with_value(table: Table, look: Look, group: Group, key: str, value: Any) -> Table:
    """Set one key of a group. The key "schedule" switches the group to another kind of schedule."""
    schedules = group.schedules(table, look)
    if key == "schedule":
        kind = KINDS[_checked_value(key, Choice(tuple(KINDS)), value)]
        return with_schedule(table, look, group, _new_schedule(kind, group, schedules))
    setting = _setting(key, settings_of(type(schedules[0])) | group.own_settings)
    reader = setting.reader.in_unit(group.unit if setting.unit == OWN_UNIT else setting.unit)
    if group.by_channel and isinstance(value, list) and len(value) == len(CHANNELS) and not reader.takes_list:
        each = [_checked_value(key, reader, one) for one in value]
        value = as_typed(each)
    else:
        value = _checked_value(key, reader, value)
        each = [value] * len(CHANNELS)

    table = copied(table)
    if group.track:
        _set_in_track(table, group.name, key, value)
    elif group.name != ANGLES:
        _override_channel(table, group.name, schedules[0].as_table() | {key: value})
    else:
        table[key] = value
        for channel, own, one in zip(CHANNELS, look.channels, each, strict=True):
            if channel in table and own.name == schedules[0].name and not reader.takes_list:
                _override_channel(table, channel, own.as_table() | {key: one})
    return table


def with_schedule(table: Table, look: Look, group: Group, schedule: Table) -> Table:
    """Replace a group's schedule. A new schedule for the angles applies to all three channels."""
    table = copied(table)
    if group.name == ANGLES:
        _hand_down_every(table)
        dropped = {*CHANNELS, *SCHEDULE_KEYS} - set(TEMPO_KEYS)
        table = {key: value for key, value in table.items() if key not in dropped} | schedule
    elif group.track:
        old = table.get(group.name)
        kept = {key: old[key] for key in group.own_settings if isinstance(old, dict) and key in old}
        table[group.name] = schedule | kept
    else:
        table[group.name] = schedule
        _override_channel(table, group.name, {"offset": 0, "speed": 0} | _unit_amplitude(schedule) | schedule)
    return _drop_unused_tempo(table)


def with_clear_radius(table: Table, look: Look, old: float, new: float) -> Table:
    """Resize the clear zone, so that a frame whose radius is `old` gets the radius `new`.

    The whole schedule is scaled, so the zone keeps its movement and never becomes negative. A zone with no
    size cannot be scaled, and becomes a constant one.
    """
    group = group_named(CLEAR)
    if not old:
        return with_schedule(table, look, group, {"offset": new})
    (schedule,) = group.schedules(table, look)
    for key in ("offset", "speed", "amplitude"):
        if size := getattr(schedule, key, 0):
            table = with_value(table, look, group, key, float(f"{size * new / old:.{_SIZE_DIGITS}g}"))
    return table


def without(table: Table, group: Group) -> Table:
    """Remove a group's table, so that a track is turned off, or a channel follows the others."""
    return _drop_unused_tempo({key: value for key, value in table.items() if key != group.name})


def _setting(key: str, settings: dict[str, Setting]) -> Setting:
    if key not in settings:
        raise OptionError(f"unknown key '{key}'. {suggest(key, settings)}")
    return settings[key]


def _checked_value(key: str, reader: Reader[Any], value: Any) -> Any:
    """Check a value from the page, and return it as a preset stores it."""
    try:
        return _floats_to_ints(stored(reader.read(value)))
    except WrongValue as error:
        raise OptionError(f"'{key}' {error}") from None


def _floats_to_ints(value: Any) -> Any:
    """Turn whole floats into ints, so that a preset has 2 and not 2.0, as a person would write it."""
    if isinstance(value, list):
        return list(map(_floats_to_ints, value))
    if isinstance(value, dict):
        return {key: _floats_to_ints(item) for key, item in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_typed(values: list[Any]) -> Any:
    """Return the channels' values as a person would type them: just one, if they are all the same."""
    return _floats_to_ints(values[0] if all(value == values[0] for value in values) else values)


def _set_in_track(table: Table, track: str, key: str, value: Any) -> None:
    own = table.get(track, {})
    if not isinstance(own, dict):
        own = {"offset": own}
    if key in TEMPO_KEYS and key in table and key not in own and not isinstance(value, list):
        table[key] = value  # a tempo that the pulses share stays shared
    elif track in LEVELS and {key, *own} == {"offset"}:
        table[track] = value
    else:
        table[track] = own | {key: value}


def _hand_down_every(table: Table) -> None:
    """Give each pulsing table the `every` that it takes from the preset's top, before that is removed."""
    if "every" in table and "every" in shared_tempo_keys(table):
        every = table["every"][0] if isinstance(table["every"], list) else table["every"]
        for own in filter(is_pulse, table.values()):
            own.setdefault("every", every)


def _override_channel(table: Table, channel: str, wanted: Table) -> None:
    """Add to a channel's own table each wanted value that the channel would not inherit anyway."""
    own = table.get(channel, {})
    if not isinstance(own, dict):
        own = {"schedule": wanted["schedule"]}
    table[channel] = own
    found = read_channel(_drop_unused_tempo(table), channel).as_table()
    own.update({key: _floats_to_ints(value) for key, value in wanted.items() if found[key] != value})


def _unit_amplitude(schedule: Table) -> Table:
    return {"amplitude": 1} if schedule["schedule"] == Keyframes.name else {}


def _drop_unused_tempo(table: Table) -> Table:
    """Remove the top-level tempo keys if no pulse uses them."""
    return {key: value for key, value in table.items() if key not in unused_tempo_keys(table)}


def _new_schedule(kind: type[Schedule], group: Group, old: Sequence[Schedule]) -> Table:
    """Return a new schedule of this kind whose effect is visible at once.

    It keeps the old schedule's offset and amplitude, where those mean the same.
    """
    if group.name in ZERO_TO_ONE:
        return _new_schedule_from_zero(kind, old[0])
    size = _floats_to_ints(float(f"{group.half_range * _FIRST_AMPLITUDE:.1g}"))
    schedule: Table = {"schedule": kind.name}
    first = group.rest
    if group.name == CLEAR:  # it moves about a radius, since a zone at rest would not cover a subject
        if isinstance(old[0], Keyframes) or not old[0].offset:
            old = [Linear(offset=FIRST_RADIUS)]
        first = old[0].offset
    if kind is Keyframes:
        keys = [{"at": 0, "value": first}, {"at": "100%", "value": round(first + size, _SIZE_DIGITS)}]
        return _separate_channels(schedule | {"keys": _floats_to_ints(keys)}, group, 1)
    had_keys = isinstance(old[0], Keyframes)
    offset = as_typed([one.offset for one in old])
    if not had_keys and offset != group.rest:
        schedule["offset"] = offset
    if not issubclass(kind, Shaped):
        return schedule
    sizes = [one.amplitude for one in old if isinstance(one, Shaped) and not had_keys]
    if any(sizes):
        return schedule | {"amplitude": as_typed(sizes)}
    return _separate_channels(schedule | {"amplitude": size}, group, size)


def _new_schedule_from_zero(kind: type[Schedule], old: Schedule) -> Table:
    """Return a schedule that moves from 0 up to the old one's peak. A peak of 0 is replaced by 1."""
    peak = old.offset
    if isinstance(old, Shaped):
        peak += old.amplitude * (max(key.value for key in old.keys) if isinstance(old, Keyframes) else 1)
    peak = round(peak, _SIZE_DIGITS) or 1
    values: Table = {"offset": 0, "amplitude": peak}
    if kind is Linear:
        values = {"offset": peak}
    elif kind is Keyframes:
        values = {"keys": [{"at": 0, "value": 0}, {"at": "100%", "value": peak}]}
    elif kind in (Sine, Noise):  # their shapes go below 0
        values = {"offset": peak / 2, "amplitude": peak / 2}
    return {"schedule": kind.name, **_floats_to_ints(values)}


def _separate_channels(schedule: Table, group: Group, size: float) -> Table:
    """Give the three angles different amplitudes, so that the channels separate. Leave other groups alone."""
    if group.name != ANGLES:
        return schedule
    return schedule | {"amplitude": [size * sign for sign in CHANNEL_SIGNS]}
