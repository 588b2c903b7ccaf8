"""Reading a preset's table into a look, by the declarations. Keys are spelt as `values.key_of` gives them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from qvideo.errors import OptionError, suggest
from qvideo.look.look import CHANNELS, FORMAT_VERSION, LEVELS, Look, Track, TrackSetting, tracks_of
from qvideo.look.schedules import KINDS, OWN_UNIT, Keyframes, Linear, Pulse, Schedule, is_bar
from qvideo.look.setting import Setting, settings_of, stored
from qvideo.look.values import DEGREES, Choice, Number, Reader, Whole, WrongValue, name_of

Table = dict[str, Any]
T = TypeVar("T")

TEMPO_KEYS = ("bpm", "delay")  # at the top of a preset, they hold for every pulse that has none of its own

SCHEDULE_KEYS = {"schedule"}.union(*map(settings_of, KINDS.values()))
_ONE_VALUE_KEYS = {
    key
    for kind in KINDS.values()
    for key, setting in settings_of(kind).items()
    if not setting.reader.takes_list
}


def read_look(table: Table, name: str, origin: str) -> Look:
    try:
        version_of(table)
        settings, tracks = settings_of(Look), tracks_of(Look)
        _refuse_unknown(table, [*settings, *CHANNELS, *tracks, *sorted(SCHEDULE_KEYS), "format_version"], "")
        values = _read_settings(table, settings, "")
        values |= {channel: read_channel(table, channel) for channel in CHANNELS}
        values |= {key: _read_track(table, key, track) for key, track in tracks.items()}
    except WrongValue as error:
        raise OptionError(f"{origin}: {error}") from None
    return Look(name=name, origin=origin, **values)


def schedule_defaults(key: str, kind: str) -> Table:
    """Return the default values of a kind of schedule, in the channel or track `key`."""
    if key in CHANNELS:
        settings, channel = settings_of(KINDS[kind]), CHANNELS.index(key)
    else:
        settings, channel = settings_of(KINDS[kind]) | settings_of(tracks_of(Look)[key].kind), None
    return {name: stored(setting.default(channel)) for name, setting in settings.items()}


def version_of(table: Table, unstated: int = FORMAT_VERSION) -> int:
    """Return a preset's format version. Raise WrongValue if it is invalid or too new."""
    version = _read("format_version", Whole(), table.get("format_version", unstated))
    if version > FORMAT_VERSION:
        raise WrongValue(f"format_version {version} is newer than this qvideo reads. Upgrade qvideo.")
    return version


def is_pulse(table: Any) -> bool:
    return isinstance(table, dict) and name_of(str(table.get("schedule"))) == Pulse.name


def has_pulsing_table(table: Table) -> bool:
    return any(map(is_pulse, table.values()))


def shared_tempo_keys(table: Table) -> tuple[str, ...]:
    """Return the keys at the top of a preset that hold for every pulse with none of its own.

    `every` is among them, unless the angles pulse and it is a number: stored presets mean that for the
    angles alone.
    """
    is_shared = not is_pulse(table) or is_bar(_per_channel("every", table.get("every"))[0])
    return (*TEMPO_KEYS, "every") if is_shared else TEMPO_KEYS


def unused_tempo_keys(table: Table) -> tuple[str, ...]:
    """Return the shared tempo keys if no pulse would use them."""
    return () if is_pulse(table) or has_pulsing_table(table) else shared_tempo_keys(table)


def _inherited_tempo(own: Table, table: Table, channel: int) -> Table:
    """Return the tempo keys that a table takes from the top of the preset. A track takes red's of three."""
    tempo = {key: table[key] for key in shared_tempo_keys(table) if key in table and is_pulse(own)}
    return {key: _per_channel(key, value)[channel] for key, value in tempo.items()}


def read_channel(table: Table, key: str) -> Schedule:
    """Read a channel's schedule.

    The channel's own table changes the shared schedule. Another kind of schedule, or a number, starts afresh.
    """
    channel = CHANNELS.index(key)
    shared = {name: value for name, value in table.items() if name in SCHEDULE_KEYS}
    if has_pulsing_table(table) and not is_pulse(shared):
        shared = {name: value for name, value in shared.items() if name not in shared_tempo_keys(table)}
    _refuse_misplaced_keys(shared, table)
    schedule = _read_schedule(shared, "", DEGREES, channel=channel)
    if key not in table:
        return schedule
    own = _as_table(key, table[key], DEGREES)
    is_same_kind = name_of(str(own.get("schedule", ""))) in ("", schedule.name)
    if is_same_kind and isinstance(table[key], dict):
        own = shared | own
    return _read_schedule(_inherited_tempo(own, table, channel) | own, f"{key}.", DEGREES, channel=channel)


def _refuse_misplaced_keys(shared: Table, table: Table) -> None:
    """Refuse a key at the top that only a table's schedule has. It was most likely meant for that table."""
    for key in sorted(shared.keys() - {"schedule", *settings_of(_read_kind(shared, ""))}):
        meant = [
            f"{name}.{key}"
            for name, own in table.items()
            if isinstance(own, dict) and key in settings_of(_read_kind(own, f"{name}."))
        ]
        if meant:
            raise WrongValue(
                f"'{key}' means nothing to the angles' schedule. Did you mean {' or '.join(meant)}?"
            )


def _read_track(table: Table, key: str, track: TrackSetting) -> Track:
    """Read a track. Its defaults are red's, so the channels differ only where it holds a list."""
    given, settings = table.get(key, track.rest), settings_of(track.kind)
    if track.kind.by_channel and isinstance(given, list):
        given = {"offset": [_read(key, Number(unit=track.unit), value) for value in _per_channel(key, given)]}
    if key in LEVELS and not isinstance(given, dict):
        given = _read(key, track.values.in_unit(track.unit), given)
    own = _as_table(key, given, track.unit)
    if name_of(str(own.get("schedule"))) != Keyframes.name:  # keyframes hold the values themselves
        own = {"offset": track.rest} | own
    own = _inherited_tempo(own, table, channel=0) | own
    tables = [own]
    if track.kind.by_channel:
        lists = {name: _per_channel(f"{key}.{name}", own[name]) for name in own if name in _ONE_VALUE_KEYS}
        tables = [own | {name: lists[name][channel] for name in lists} for channel in range(len(CHANNELS))]
    schedules = tuple(_read_schedule(one, f"{key}.", track.unit, other_keys=list(settings)) for one in tables)
    return track.kind(schedules=schedules, **_read_settings(own, settings, f"{key}."))


def _as_table(key: str, value: Any, unit: str) -> Table:
    """Return a schedule's table. A plain number stands for a schedule that stays at that value."""
    return value if isinstance(value, dict) else {"offset": _read(key, Number(unit=unit), value)}


def _read_kind(table: Table, prefix: str) -> type[Schedule]:
    return KINDS[_read(f"{prefix}schedule", Choice(tuple(KINDS)), table.get("schedule", Linear.name))]


def _read_schedule(
    table: Table, prefix: str, unit: str, *, channel: int | None = None, other_keys: Sequence[str] = ()
) -> Schedule:
    kind = _read_kind(table, prefix)
    settings = settings_of(kind)
    known = [*settings, *other_keys]
    for key in table:
        if key in SCHEDULE_KEYS and key not in ("schedule", *known):
            owner = next(name for name, other in KINDS.items() if key in settings_of(other))
            raise WrongValue(
                f"'{prefix}{key}' means nothing to the {kind.name} schedule. "
                f'Set schedule = "{owner}", or use one of: {", ".join(known)}.'
            )
    _refuse_unknown(table, ["schedule", *known], prefix)
    return kind(**_read_settings(table, settings, prefix, channel, unit))


def _read_settings(
    table: Table, settings: dict[str, Setting], prefix: str, channel: int | None = None, own_unit: str = ""
) -> dict[str, Any]:
    clean = {}
    for key, setting in settings.items():
        value = table.get(key, stored(setting.default(channel)))
        if channel is not None and not setting.reader.takes_list:
            value = _per_channel(prefix + key, value)[channel]
        reader = setting.reader.in_unit(own_unit if setting.unit == OWN_UNIT else setting.unit)
        clean[key] = _read(prefix + key, reader, value)
    return clean


def _per_channel(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        return [value] * len(CHANNELS)
    if len(value) != len(CHANNELS):
        raise WrongValue(f"'{key}' must be one value, or three for red, green and blue.")
    return value


def _read(key: str, reader: Reader[T], value: Any) -> T:
    try:
        return reader.read(value)
    except WrongValue as error:
        raise WrongValue(f"'{key}' {error}") from None


def _refuse_unknown(table: Table, known: list[str], prefix: str) -> None:
    for key in table:
        if key in known:
            continue
        if prefix and key in (*settings_of(Look), *LEVELS):
            advice = "It belongs at the top of the file, above the first [table]."
        else:
            advice = suggest(key, known)
        raise WrongValue(f"unknown key '{prefix}{key}'. {advice}")
