"""The `qvideo rotate` command that renders a draft, quoted for this system's shell."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError
from qvideo.look.changes import parse_change
from qvideo.look.look import CHANNELS, Look
from qvideo.look.presets import table_of
from qvideo.look.tables import Table
from qvideo.options.declared import Options, options_of
from qvideo.options.readers import flag_of
from qvideo.studio.draft import UNNAMED, Draft, GivenOptions

_ON_WINDOWS = sys.platform == "win32"
_NO_PRESET = {"angles": "0,0,0"}
_METADATA_KEYS = ("description", "format_version")  # keys that do not change the picture


def rotate_command(source: Path, output: Path, given: GivenOptions, draft: Draft) -> str:
    """Return the command that renders the draft. Its paths are absolute, so it runs from any folder.

    If the draft has a path, `given` must name its file as "follow".
    """
    options = draft.options(given)
    start, changes = _shortest_flags(draft, options.look)
    words = ["qvideo", "rotate", str(source.absolute()), "-o", str(output.absolute())]
    for name, value in start.items():
        words += [flag_of(name), value]
    for change in changes:
        words += ["--set", change]
    for begin, end in draft.between:
        words += ["--between", f"{_format_number(begin)}-{_format_number(end)}"]
    flags = {**given, "flashes": draft.flashes}
    if isinstance(options.anchor, tuple):  # it may stand in for `follow`
        flags["anchor"] = ",".join(map(str, options.anchor))
    for name, value in flags.items():
        declared, read = options_of(Options)[name], getattr(options, name)
        if read == declared.default:
            continue
        words.append(flag_of(name))
        if declared.metavar:
            words.append(str(read.absolute() if isinstance(read, Path) else value))
    return " ".join(map(_quoted, words))


def _shortest_flags(draft: Draft, look: Look) -> tuple[dict[str, str], list[str]]:
    """Return the flags to start from, and the `--set` changes that turn their look into `look`.

    `--set` cannot remove a key, so the shortest spelling may give another look. Three are tried in turn: the
    preset with its changed keys, the preset with whole tables replaced, and no preset.
    """

    def look_of(start: dict[str, str], changes: list[str]) -> Table:
        keywords = {**start, **draft.keywords, "set": dict(map(parse_change, changes))}
        return _without_metadata(Options.read(keywords).look.as_table())

    wanted = _without_metadata(look.as_table())
    if preset := draft.document.preset:
        start = {"preset": preset}
        with suppress(OptionError):  # its file may have been changed or moved since
            _, _, table = table_of(preset, UNNAMED)
            changes = list(_changed_keys(_without_metadata(table), _without_metadata(draft.table)))
            if look_of(start, changes) == wanted:
                return start, changes
        with suppress(OptionError):
            changes = _changed_tables(look_of(start, []), wanted)
            if look_of(start, changes) == wanted:
                return start, changes
    return _NO_PRESET, _changed_tables(look_of(_NO_PRESET, []), wanted)


def _without_metadata(table: Table) -> Table:
    return {key: value for key, value in table.items() if key not in _METADATA_KEYS}


def _changed_keys(old: Table, new: Table, prefix: str = "") -> Iterator[str]:
    """Yield a `--set` change for each key that differs, or for a whole table if it has lost a key."""
    for key, value in new.items():
        before = old.get(key)
        if value == before:
            continue
        if not isinstance(value, dict):
            yield f"{prefix}{key}={_format_value(value)}"
        elif isinstance(before, dict) and not before.keys() <= value.keys():
            yield f"{key}={_format_toml(value)}"
        else:
            yield from _changed_keys(before if isinstance(before, dict) else {}, value, f"{key}.")
    yield from (f"{key}={{}}" for key in CHANNELS if key in old and key not in new)


def _changed_tables(old: Table, new: Table) -> list[str]:
    return [f"{key}={_format_value(value)}" for key, value in new.items() if value != old[key]]


def _format_value(value: Any) -> str:
    return value if isinstance(value, str) else _format_toml(value)


def _format_toml(value: Any) -> str:
    """Format a value as inline TOML.

    Its only strings are names and times. They get single quotes, which PowerShell passes on intact.
    """
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={_format_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_format_toml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return _format_number(value) if isinstance(value, int | float) else f"'{value}'"


def _format_number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _quoted(word: str) -> str:
    """Quote a word for the shell if necessary.

    Double quotes suit every shell, as long as the word holds nothing that is expanded inside them.
    """
    if re.fullmatch(r"[\w/.:=\\-]+" if _ON_WINDOWS else r"[\w/.:=,-]+", word):
        return word
    if _ON_WINDOWS:
        return "'" + word.replace("'", "''") + "'" if re.search("[$`“”„]", word) else f'"{word}"'
    return shlex.quote(word) if re.search(r'[$`"\\!]', word) else f'"{word}"'
