"""Changing a preset's values: `--set`, and `set` in Python."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, Look, tracks_of
from qvideo.look.schedules import KINDS
from qvideo.look.setting import settings_of
from qvideo.look.tables import Table, has_pulsing_table, shared_tempo_keys, unused_tempo_keys
from qvideo.look.text import parse_toml
from qvideo.look.values import has_decimal_comma, items_in, key_of, name_of


def parse_change(text: str) -> tuple[str, Any]:
    """Parse `KEY=VALUE` from a command line. Quotes round a word and brackets round a list are optional."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise OptionError(f"--set {text}: must be KEY=VALUE, such as --set strength=0.5.")
    if has_decimal_comma(value):  # the key's reader knows whether that could be a list
        return key, value
    is_free_text = key_of(key) == "description"
    for spelling in (value,) if is_free_text else (value, f"[{value}]"):
        with suppress(OptionError):
            return key, parse_toml(f"value = {spelling}", text)["value"]
    words = items_in(value)
    return key, words if len(words) == len(CHANNELS) and not is_free_text else value


def normalise_keys(value: Any, origin: str) -> Any:
    """Return a copy in plain lists and tables, with each key in its standard spelling."""
    if hasattr(value, "tolist"):  # a NumPy array or number
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [normalise_keys(item, origin) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {}
    for key, item in value.items():
        if key_of(str(key)) in table:
            raise OptionError(f"{origin}: '{key}' is there twice, in two spellings. Keep one.")
        table[key_of(str(key))] = normalise_keys(item, origin)
    return table


def make_changes(table: Table, changes: Mapping[str, Any], origin: str) -> None:
    """Apply changes to a table in place. A dotted key or a nested dictionary reaches an inner table."""
    flat = [
        one for key, value in changes.items() for one in _flatten(str(key), normalise_keys(value, origin))
    ]
    had_pulse = has_pulsing_table(table)
    # A change of schedule comes first, since it drops the keys that the new kind does not have.
    for path, value in sorted(flat, key=lambda one: one[0][-1] != "schedule"):
        _change(table, path, value)
    if had_pulse:  # if no pulse is left, drop the preset's tempo, but not one that the user gave
        for key in set(unused_tempo_keys(table)) - {path[0] for path, _ in flat}:
            table.pop(key, None)


def _flatten(key: str, value: Any) -> Iterator[tuple[list[str], Any]]:
    """Yield the path and the value of each single change.

    A dictionary that names its schedule is a whole table, and replaces the old one.
    """
    if isinstance(value, dict) and "schedule" not in value:
        for inner, item in value.items():
            yield from _flatten(f"{key}.{inner}", item)
    else:
        yield [key_of(part) for part in key.split(".")], value


def _change(table: Table, path: list[str], value: Any) -> None:
    for part in path[:-1]:
        inner = table.get(part, {})
        if not isinstance(inner, dict):
            inner = {"offset": inner} if part in (*CHANNELS, *tracks_of(Look)) else {}
        table[part] = inner
        table = inner
    old, new = (KINDS.get(name_of(str(kind))) for kind in (table.get("schedule"), value))
    if path[-1] == "schedule" and old and new:
        still_used = shared_tempo_keys(table) if has_pulsing_table(table) else ()
        for key in settings_of(old).keys() - settings_of(new).keys() - set(still_used):
            table.pop(key, None)
    table[path[-1]] = value
