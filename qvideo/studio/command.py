"""The `qvideo rotate` command that renders a draft, spelt for this system's shell."""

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
from qvideo.studio.draft import UNNAMED, Draft, Keywords

_ON_WINDOWS = sys.platform == "win32"
_NO_PRESET = {"angles": "0,0,0"}
_UNSEEN = ("description", "format_version")


def rotate_command(source: Path, output: Path, given: Keywords, draft: Draft) -> str:
    """Paths are whole, so it runs from any folder."""
    options = draft.options(given)
    start, changes = _shortest(draft, options.look)
    words = ["qvideo", "rotate", str(source.absolute()), "-o", str(output.absolute())]
    for name, value in start.items():
        words += [flag_of(name), value]
    for change in changes:
        words += ["--set", change]
    for begin, end in draft.between:
        words += ["--between", f"{_number(begin)}-{_number(end)}"]
    for name, value in {**given, "flashes": draft.flashes}.items():
        declared, read = options_of(Options)[name], getattr(options, name)
        if read == declared.default:
            continue
        words.append(flag_of(name))
        if declared.metavar:
            words.append(str(read.absolute() if isinstance(read, Path) else value))
    return " ".join(map(_quoted, words))


def _shortest(draft: Draft, look: Look) -> tuple[dict[str, str], list[str]]:
    """What to start from, and the changes to it. `--set` cannot take a key away, so each way is tried out."""

    def look_of(start: dict[str, str], changes: list[str]) -> Table:
        keywords = {**start, **draft.keywords, "set": dict(map(parse_change, changes))}
        return _seen(Options.read(keywords).look.as_table())

    wanted = _seen(look.as_table())
    if preset := draft.document.preset:
        start = {"preset": preset}
        with suppress(OptionError):  # its file may have been changed or moved since
            _, _, table = table_of(preset, UNNAMED)
            changes = list(_changed_keys(_seen(table), _seen(draft.table)))
            if look_of(start, changes) == wanted:
                return start, changes
        with suppress(OptionError):
            changes = _whole_tables(look_of(start, []), wanted)
            if look_of(start, changes) == wanted:
                return start, changes
    return _NO_PRESET, _whole_tables(look_of(_NO_PRESET, []), wanted)


def _seen(table: Table) -> Table:
    return {key: value for key, value in table.items() if key not in _UNSEEN}


def _changed_keys(old: Table, new: Table, prefix: str = "") -> Iterator[str]:
    for key, value in new.items():
        before = old.get(key)
        if value == before:
            continue
        if not isinstance(value, dict):
            yield f"{prefix}{key}={_spelt(value)}"
        elif isinstance(before, dict) and not before.keys() <= value.keys():
            yield f"{key}={_toml(value)}"
        else:
            yield from _changed_keys(before if isinstance(before, dict) else {}, value, f"{key}.")
    yield from (f"{key}={{}}" for key in CHANNELS if key in old and key not in new)


def _whole_tables(old: Table, new: Table) -> list[str]:
    return [f"{key}={_spelt(value)}" for key, value in new.items() if value != old[key]]


def _spelt(value: Any) -> str:
    return value if isinstance(value, str) else _toml(value)


def _toml(value: Any) -> str:
    """Its only texts are names and times. They get single quotes, which PowerShell passes on whole."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_toml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return _number(value) if isinstance(value, int | float) else f"'{value}'"


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _quoted(word: str) -> str:
    """Double quotes suit every shell, as long as nothing in them is expanded."""
    if re.fullmatch(r"[\w/.:=\\-]+" if _ON_WINDOWS else r"[\w/.:=,-]+", word):
        return word
    if _ON_WINDOWS:
        return "'" + word.replace("'", "''") + "'" if re.search("[$`“”„]", word) else f'"{word}"'
    return shlex.quote(word) if re.search(r'[$`"\\!]', word) else f'"{word}"'
