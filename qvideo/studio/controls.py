"""Descriptions of the page's controls, built from the declarations of a look's settings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qvideo.errors import OptionError, suggest
from qvideo.look.look import CHANNELS, LEVELS, Look, TrackSetting, tracks_of
from qvideo.look.schedules import KINDS, OWN_UNIT, EaseName, KeyframeList, Keyframes, Pulse, Schedule, Shaped
from qvideo.look.setting import Setting, Usual, settings_of, stored
from qvideo.look.tables import Table, read_channel
from qvideo.look.values import DEGREES, Choice, Number, Seconds, Switch, Whole

Control = dict[str, Any]  # as it is sent to the page

ANGLES = "angles"  # the schedule at the top of a preset, which the channels share
TEMPO = "bpm"
CLEAR = "clear"  # the track that the ring on the picture edits
ZERO_TO_ONE = (*LEVELS, "weave")  # the tracks that usually move between 0 and 1

_USUAL_ANGLES = (-180, 180)
_WIDEST_SLIDER = 1000  # a wider allowed range is only a limit, and too coarse for a slider

_CONTROL_KINDS = {Switch: "switch", Choice: "choice", KeyframeList: "keys", Whole: "whole"}
_SPEED_RANGE = {"frame": 0.025, "second": 1, "clip": 4}  # a speed slider's end, in a group's half ranges
_KEYS_RANGE = 2  # the end of the slider for the amplitude that multiplies keyframes


@dataclass(frozen=True, kw_only=True)
class Group:
    """A part of a look that has a schedule: the three angles together, one channel, or one track."""

    name: str
    help: str
    unit: str = DEGREES
    usual: Usual = _USUAL_ANGLES  # the range of its sliders
    rest: float = 0.0  # the value at which it has no effect
    by_channel: bool = False  # a list gives red, green and blue a value each
    track: TrackSetting | None = None

    @property
    def half_range(self) -> float:
        """Half the width of the group's usual range."""
        low, high = self.usual
        return (high - low) / 2

    @property
    def own_settings(self) -> dict[str, Setting]:
        """The settings that a track has in addition to its schedule's."""
        return settings_of(self.track.kind) if self.track else {}

    def schedules(self, table: Table, look: Look) -> tuple[Schedule, ...]:
        """Return the group's one schedule, or one for each channel. All are of the same kind."""
        if self.track:
            return tuple(getattr(look, self.name).schedules)
        if self.name != ANGLES:
            return (getattr(look, self.name),)
        shared = shared_schedules(table)
        return tuple(
            own if own.name == one.name else one for own, one in zip(look.channels, shared, strict=True)
        )


def groups_of(owner: type = Look) -> dict[str, Group]:
    groups = [Group(name=ANGLES, help="How far red, green and blue are turned.", by_channel=True)]
    groups += [Group(name=channel, help=f"The {channel} channel's own angle.") for channel in CHANNELS]
    groups += [
        Group(
            name=name,
            help=track.help,
            unit=track.unit,
            usual=track.usual or _default_range(track.values, track.rest),
            rest=track.rest,
            by_channel=track.kind.by_channel,
            track=track,
        )
        for name, track in tracks_of(owner).items()
    ]
    return {group.name: group for group in groups}


def group_named(name: str) -> Group:
    groups = groups_of()
    if name not in groups:
        raise OptionError(f"a look has no part '{name}'. {suggest(name, groups)}")
    return groups[name]


def shared_schedules(table: Table) -> list[Schedule]:
    """Return the schedules that the channels would follow if none had a table of its own."""
    return [read_channel(table | {channel: {}}, channel) for channel in CHANNELS]


def panel_of(table: Table, look: Look) -> list[dict[str, Any]]:
    """Describe the control panel: first the look's own settings, under an empty name, and then each group."""
    strength, mix = (_describe_level(group_named(key), look) for key in LEVELS)
    own = {
        key: _describe_control(key, setting, [stored(getattr(look, key))])
        for key, setting in settings_of(type(look)).items()
    }
    tempo = _describe_tempo(look)
    if tempo and all(one.at_pace(0) == one for one in look.schedules):
        own["pace"]["is_leading"] = False  # it would do nothing, so the tempo takes its place
    groups = [_describe_group(group, table, look) for group in groups_of(type(look)).values()]
    return [{"name": "", "controls": [strength, *tempo, mix, *own.values()]}, *groups]


def level_key(schedule: Schedule) -> str:
    """Return the key of the strength's or the mix's schedule that its plain slider sets."""
    return "amplitude" if isinstance(schedule, Keyframes) else "offset"


def _describe_level(group: Group, look: Look) -> Control:
    """Describe the plain slider of the strength or the mix. It stays when they get a schedule."""
    (schedule,) = getattr(look, group.name).schedules
    effect = "It multiplies the keyframes." if isinstance(schedule, Keyframes) else "A schedule adds to it."
    return {
        "key": group.name,
        "kind": "number",
        "help": f"{group.help} {effect}",
        "unit": group.unit,
        "value": getattr(schedule, level_key(schedule)),
        "is_leading": True,
        "usual": group.usual,
        "words": (),
    }


def _describe_tempo(look: Look) -> list[Control]:
    """Describe the one slider that sets the tempo of all the look's pulses, if it has any."""
    tempos = [one.bpm for one in look.schedules if isinstance(one, Pulse)]
    return [
        _describe_control(TEMPO, settings_of(Pulse)[TEMPO], [bpm]) | {"label": "tempo", "is_leading": True}
        for bpm in tempos[:1]
    ]


def _describe_group(group: Group, table: Table, look: Look) -> dict[str, Any]:
    schedules = group.schedules(table, look)
    first, tables = schedules[0], [schedule.as_table() for schedule in schedules]
    controls: list[Control] = [
        {
            "key": "schedule",
            "kind": "choice",
            "choices": list(KINDS),
            "value": first.name,
            "help": "How it changes along the clip.",
        }
    ]
    for key, setting in _ordered_settings(type(first)).items():
        values = [one[key] for one in tables]
        if setting.reader.takes_list:
            values = values[:1]
        control = _describe_control(key, setting, values)
        if setting.unit == OWN_UNIT:
            is_factor = key == "amplitude" and isinstance(first, Keyframes)
            control |= {
                "unit": "" if is_factor else group.unit,
                "usual": _schedule_key_range(group, first, key),
            }
        controls.append(control | {"by_channel": group.by_channel and not setting.reader.takes_list})
    for key, setting in group.own_settings.items():
        controls.append(_describe_control(key, setting, [stored(getattr(getattr(look, group.name), key))]))
    if group.name == CLEAR and not isinstance(first, Keyframes):
        controls = _radius_first(controls)
    is_moving = any(isinstance(one, Shaped) or one.speed for one in schedules)
    is_set = is_moving if group.name in LEVELS else group.name in table
    return {
        "name": group.name,
        "label": "clear zone" if group.name == CLEAR else group.name,
        "is_leading": group.name == CLEAR,
        "help": group.help,
        "schedule": first.name,
        "is_channel": group.name in CHANNELS,
        "is_level": group.name in LEVELS,
        "is_set": is_set or group.name == ANGLES,
        "is_moving": is_moving,
        "can_reset": is_set,
        "controls": controls,
    }


def _radius_first(controls: list[Control]) -> list[Control]:
    """Lead the clear zone's controls with its size, since most zones need no schedule."""
    named = {control["key"]: control for control in controls}
    radius = named.pop("offset") | {"label": "radius", "help": "The zone's radius. A schedule adds to it."}
    return [radius, named.pop("feather"), *named.values()]


def _ordered_settings(kind: type[Schedule]) -> dict[str, Setting]:
    """Return a schedule's settings, with those of its own shape before those that every schedule has."""
    common = settings_of(Schedule)
    return dict(sorted(settings_of(kind).items(), key=lambda item: item[0] in common))


def _describe_control(key: str, setting: Setting, values: list[Any]) -> Control:
    reader = setting.reader
    control = {
        "key": key,
        "kind": next((name for kind, name in _CONTROL_KINDS.items() if isinstance(reader, kind)), "text"),
        "help": setting.help.replace("`", ""),
        "unit": setting.unit,
        "value": values[0] if all(value == values[0] for value in values) else values,
        "is_leading": setting.is_leading,
    }
    if isinstance(reader, Choice):
        return control | {"choices": reader.names}
    if isinstance(reader, KeyframeList):
        return control | {"choices": EaseName().names}
    if setting.usual or isinstance(reader, Number | Seconds):
        return control | {"kind": "number", "usual": _slider_range(setting), "words": reader.words}
    return control


def _slider_range(setting: Setting) -> Usual:
    if setting.usual:
        return setting.usual
    if setting.unit == DEGREES and setting.reader == Number():
        return _USUAL_ANGLES
    return _default_range(setting.reader, setting.default())


def _schedule_key_range(group: Group, schedule: Schedule, key: str) -> Usual:
    """Return the slider's range for a schedule key whose unit is the group's own, such as `amplitude`."""
    half_range, has_keys = group.half_range, isinstance(schedule, Keyframes)
    if key == "speed":
        half_range *= _SPEED_RANGE[schedule.per]
    elif key == "amplitude" and has_keys:
        half_range = _KEYS_RANGE
    elif key == "offset" and not has_keys:
        return group.usual
    return -half_range, half_range


def _default_range(reader: object, rest: float) -> Usual:
    """Return a slider's range for a setting that declares none.

    That is all the allowed values or, if those are too many, a range around the default value `rest`.
    """
    number = getattr(reader, "number", reader)
    low, high = (number.low, number.high) if isinstance(number, Number) else (-_WIDEST_SLIDER, _WIDEST_SLIDER)
    if high - low <= _WIDEST_SLIDER:
        return low, high
    half_range = max(abs(rest), 1)
    return max(low, rest - half_range), min(high, rest + half_range)
