"""A look: a preset's values, checked and with every default filled in."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qvideo.errors import OptionError, suggest
from qvideo.motion import values
from qvideo.motion.schedules import KINDS, Schedule
from qvideo.motion.values import Key, WrongValue

FORMAT_VERSION = 1
CHANNELS = ("red", "green", "blue")
EDGES = ("black", "mirror", "wrap", "clamp")
FITS = ("crop", "cover", "contain")
SAMPLINGS = ("nearest", "bilinear", "cubic")


def _read_axis(value: Any) -> list[float]:
    named = {"grey": [1, 1, 1], "red": [1, 0, 0], "green": [0, 1, 0], "blue": [0, 0, 1]}
    if isinstance(value, str):
        value = named[values.choice(named)(value)]
    axis: list[float] = values.numbers(3, "[1, 1, 1]")(value)
    if max(map(abs, axis)) < 1e-9:
        raise WrongValue("needs a direction: one of its three numbers must not be 0.")
    return axis


SETTINGS = {
    "description": Key("", values.text),
    "strength": Key(1.0, values.number(-1000, 1000)),
    "fade-in": Key(0.0, values.seconds),
    "fade-out": Key(0.0, values.seconds),
    "loop": Key(False, values.switch),
    "centre": Key([0.5, 0.5], values.numbers(2, "[0.5, 0.5]", -10, 10)),
    "edge": Key("black", values.choice(EDGES)),
    "fit": Key("crop", values.choice(FITS)),
    "sampling": Key("bilinear", values.choice(SAMPLINGS)),
    "mix": Key(1.0, values.number(0, 1)),
}

# The scheduled values other than the three angles: what each is at rest, and its own keys.
TRACKS: dict[str, tuple[float, dict[str, Key]]] = {
    "zoom": (1.0, {}),
    "stretch": (1.0, {"direction": Key(0.0, values.number())}),
    "colour": (0.0, {"axis": Key([1.0, 1.0, 1.0], _read_axis)}),
}

_SCHEDULE_KEYS = {"schedule"}.union(*(kind.keys for kind in KINDS.values()))


@dataclass(frozen=True)
class Look:
    name: str
    origin: str  # how messages call it
    settings: dict[str, Any]
    schedules: dict[str, Schedule]  # by channel or track

    def as_table(self) -> dict[str, Any]:
        """The look as a preset's table, which reads back to the same look."""
        table = {"format-version": FORMAT_VERSION} | self.settings | self.schedules
        return {key.replace("-", "_"): value for key, value in table.items()}


def read_look(table: dict[str, Any], name: str, origin: str) -> Look:
    """Check a preset's table, whose keys are spelt as `values.name_of` gives them."""
    try:
        return Look(name, origin, *_read(table))
    except WrongValue as error:
        raise OptionError(f"{origin}: {error}") from None


def schedule_defaults(name: str, kind: str) -> Schedule:
    """What each key of a kind of schedule is, in this channel or track, where a preset leaves it out."""
    own_keys = TRACKS[name][1] if name in TRACKS else {}
    channel = CHANNELS.index(name) if name in CHANNELS else 0
    keys = KINDS[kind].keys | own_keys
    return {key: k.default[channel] if _by_channel(key, k.default) else k.default for key, k in keys.items()}


def _by_channel(key: str, value: Any) -> bool:
    return isinstance(value, list) and key not in ("keys", "axis")


def _read(table: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Schedule]]:
    version = _value("format-version", values.whole, table.get("format-version", FORMAT_VERSION))
    if version > FORMAT_VERSION:
        raise WrongValue(f"format_version {version} is newer than this qvideo reads. Upgrade qvideo.")
    _refuse_unknown(table, [*SETTINGS, *CHANNELS, *TRACKS, *sorted(_SCHEDULE_KEYS), "format-version"], "")
    settings = {key: _value(key, k.read, table.get(key, k.default)) for key, k in SETTINGS.items()}

    shared = {key: value for key, value in table.items() if key in _SCHEDULE_KEYS}
    schedules = {}
    for index, channel in enumerate(CHANNELS):
        schedules[channel] = _schedule(shared, {}, index, "")
        if channel in table:
            own = _as_table(table[channel], channel)
            same_kind = values.name_of(str(own.get("schedule", ""))) in ("", schedules[channel]["schedule"])
            inherited = shared if same_kind and isinstance(table[channel], dict) else {}
            schedules[channel] = _schedule(inherited | own, {}, index, f"{channel}.")
    for track, (rest, keys) in TRACKS.items():
        own = _as_table(table.get(track, rest), track)
        if values.name_of(str(own.get("schedule"))) != "keyframes":  # keyframes hold the values themselves
            own = {"offset": rest} | own
        schedules[track] = _schedule(own, keys, None, f"{track}.")
    return settings, schedules


def _as_table(value: Any, key: str) -> dict[str, Any]:
    """A plain number stands for a schedule that stays there."""
    return value if isinstance(value, dict) else {"offset": _value(key, values.number(), value)}


def _schedule(table: dict[str, Any], extra: dict[str, Key], channel: int | None, prefix: str) -> Schedule:
    kind = _value(f"{prefix}schedule", values.choice(KINDS), table.get("schedule", "linear"))
    keys = KINDS[kind].keys | extra
    for key in table.keys() & _SCHEDULE_KEYS - {"schedule", *keys}:
        owner = next(name for name, other in KINDS.items() if key in other.keys)
        raise WrongValue(
            f"'{prefix}{key}' means nothing to the {kind} schedule. "
            f'Set schedule = "{owner}", or use one of: {", ".join(keys)}.'
        )
    _refuse_unknown(table, ["schedule", *keys], prefix)
    schedule: Schedule = {"schedule": kind}
    for key, k in keys.items():
        value = table.get(key, k.default)
        if _by_channel(key, value) and (channel is not None or key not in table):
            if len(value) != len(CHANNELS):
                raise WrongValue(f"'{prefix}{key}' must be one value, or three for red, green and blue.")
            value = value[channel or 0]
        schedule[key] = _value(prefix + key, k.read, value)
    return schedule


def _value(key: str, read: values.Reader, value: Any) -> Any:
    try:
        return read(value)
    except WrongValue as error:
        raise WrongValue(f"'{key.replace('-', '_')}' {error}") from None


def _refuse_unknown(table: dict[str, Any], known: Iterable[str], prefix: str) -> None:
    names = [name.replace("-", "_") for name in known]
    for key in (key.replace("-", "_") for key in table):
        if key not in names:
            advice = suggest(key, names)
            if prefix and key.replace("_", "-") in SETTINGS:
                advice = "It belongs at the top of the file, above the first [table]."
            raise WrongValue(f"unknown key '{prefix}{key}'. {advice}")
