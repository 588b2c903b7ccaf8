"""What a control does to a preset's table. Each function returns a new one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qvideo.errors import OptionError, suggest
from qvideo.look.look import CHANNELS, Look
from qvideo.look.schedules import KINDS, OWN_UNIT, Keyframe, Keyframes, Schedule, Shaped
from qvideo.look.setting import Setting, settings_of, stored
from qvideo.look.tables import SCHEDULE_KEYS, TEMPO_KEYS, Table, has_pulsing_table, is_pulse, read_channel
from qvideo.look.values import Choice, Reader, WrongValue
from qvideo.studio.controls import ANGLES, Group
from qvideo.studio.draft import copied

_FIRST_AMPLITUDE = 0.125  # of a group's reach: plain to see, and within every track's range
_APART = (1, 0, -1)  # channels that turn together would show no colour


def with_setting(table: Table, key: str, value: Any) -> Table:
    """One of the look's own."""
    setting = _setting(key, settings_of(Look))
    return table | {key: _clean(key, setting.reader.in_unit(setting.unit), value)}


def with_value(table: Table, look: Look, group: Group, key: str, value: Any) -> Table:
    schedules = group.schedules(table, look)
    if key == "schedule":
        kind = KINDS[_clean(key, Choice(tuple(KINDS)), value)]
        return with_schedule(table, look, group, _fresh(kind, group, schedules))
    setting = _setting(key, settings_of(type(schedules[0])) | group.own_settings)
    reader = setting.reader.in_unit(group.unit if setting.unit == OWN_UNIT else setting.unit)
    if group.by_channel and isinstance(value, list) and len(value) == len(CHANNELS) and not reader.takes_list:
        each = [_clean(key, reader, one) for one in value]
        value = _one_or_each(each)
    else:
        value = _clean(key, reader, value)
        each = [value] * len(CHANNELS)

    table = copied(table)
    if group.track:
        _set_in_track(table, group.name, key, value)
    elif group.name != ANGLES:
        _pin(table, group.name, schedules[0].as_table() | {key: value})
    else:
        table[key] = value
        for channel, own, one in zip(CHANNELS, look.channels, each, strict=True):
            if channel in table and own.name == schedules[0].name and not reader.takes_list:
                _pin(table, channel, own.as_table() | {key: one})
    return table


def with_schedule(table: Table, look: Look, group: Group, schedule: Table) -> Table:
    """In place of the group's. A new one for the angles holds for all three channels."""
    table = copied(table)
    if group.name == ANGLES:
        dropped = {*CHANNELS, *SCHEDULE_KEYS} - set(TEMPO_KEYS)
        table = {key: value for key, value in table.items() if key not in dropped} | schedule
    elif group.track:
        old = table.get(group.name)
        kept = {key: old[key] for key in group.own_settings if isinstance(old, dict) and key in old}
        table[group.name] = schedule | kept
    else:
        table[group.name] = schedule
        _pin(table, group.name, {"offset": 0, "speed": 0} | _unit_amplitude(schedule) | schedule)
    return _without_idle_tempo(table)


def with_keys(table: Table, look: Look, group: Group, keys: Sequence[Keyframe]) -> Table:
    """A schedule of another kind gives way to them."""
    listed = _tidy(stored(tuple(keys)))
    if isinstance(group.schedules(table, look)[0], Keyframes):
        return with_value(table, look, group, "keys", listed)
    return with_schedule(table, look, group, _parted({"schedule": Keyframes.name, "keys": listed}, group, 1))


def without(table: Table, group: Group) -> Table:
    """A track comes to rest, and a channel follows the others."""
    return _without_idle_tempo({key: value for key, value in table.items() if key != group.name})


def _setting(key: str, settings: dict[str, Setting]) -> Setting:
    if key not in settings:
        raise OptionError(f"unknown key '{key}'. {suggest(key, settings)}")
    return settings[key]


def _clean(key: str, reader: Reader[Any], value: Any) -> Any:
    try:
        return _tidy(stored(reader.read(value)))
    except WrongValue as error:
        raise OptionError(f"'{key}' {error}") from None


def _tidy(value: Any) -> Any:
    """With 2 for 2.0, as a person would write it."""
    if isinstance(value, list):
        return list(map(_tidy, value))
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _one_or_each(values: list[Any]) -> Any:
    return values[0] if all(value == values[0] for value in values) else values


def _set_in_track(table: Table, track: str, key: str, value: Any) -> None:
    own = table.get(track, {})
    if not isinstance(own, dict):
        own = {"offset": own}
    if key in TEMPO_KEYS and key in table and key not in own and not isinstance(value, list):
        table[key] = value  # the one tempo of all the pulses stays one
    else:
        table[track] = own | {key: value}


def _pin(table: Table, channel: str, wanted: Table) -> None:
    """Give the channel's own table those of the values that it would not get without."""
    own = table.get(channel, {})
    if not isinstance(own, dict):
        own = {"schedule": wanted["schedule"]}
    table[channel] = own
    found = read_channel(_without_idle_tempo(table), channel).as_table()
    own.update({key: _tidy(value) for key, value in wanted.items() if found[key] != value})


def _unit_amplitude(schedule: Table) -> Table:
    return {"amplitude": 1} if schedule["schedule"] == Keyframes.name else {}


def _without_idle_tempo(table: Table) -> Table:
    if is_pulse(table) or has_pulsing_table(table):
        return table
    return {key: value for key, value in table.items() if key not in TEMPO_KEYS}


def _fresh(kind: type[Schedule], group: Group, old: Sequence[Schedule]) -> Table:
    """One that can be seen at once. It keeps the old one's offset and size, where those mean the same."""
    size = _tidy(float(f"{group.reach * _FIRST_AMPLITUDE:.1g}"))
    schedule: Table = {"schedule": kind.name}
    if kind is Keyframes:
        keys = [{"at": 0, "value": group.rest}, {"at": "100%", "value": group.rest + size}]
        return _parted(schedule | {"keys": _tidy(keys)}, group, 1)
    had_keys = isinstance(old[0], Keyframes)
    offset = _tidy(_one_or_each([one.offset for one in old]))
    if not had_keys and offset != group.rest:
        schedule["offset"] = offset
    if not issubclass(kind, Shaped):
        return schedule
    sizes = [one.amplitude for one in old if isinstance(one, Shaped) and not had_keys]
    if any(sizes):
        return schedule | {"amplitude": _tidy(_one_or_each(sizes))}
    return _parted(schedule | {"amplitude": size}, group, size)


def _parted(schedule: Table, group: Group, size: float) -> Table:
    return schedule | {"amplitude": [size * sign for sign in _APART]} if group.name == ANGLES else schedule
