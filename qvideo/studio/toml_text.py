"""Writing values as TOML. They go into the text that a preset began as, so that every comment is kept."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from qvideo.look.changes import normalise_keys
from qvideo.look.tables import Table
from qvideo.look.values import key_of
from qvideo.studio.draft import ORIGIN

_TOML_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\''''
_TOML_COMMENT = re.compile(rf"{_TOML_STRING}|(#[^\n]*)", re.DOTALL)
_MAX_KEYS_PER_LINE = 2  # a longer list of keyframes gets a line for each


def written_into(text: str, table: Table) -> str:
    """Update the valid TOML `text` to hold `table`. A comment whose key has gone moves to the end."""
    updated = _edit_in_place(text, table) or tomlkit.dumps(_toml_item(table))
    lost = Counter(comments_in(text)) - Counter(comments_in(updated))
    if not lost:
        return updated
    return "\n".join(
        [updated.rstrip("\n"), "", "# Of values that were changed or removed:", *lost.elements(), ""]
    )


def toml_of(value: Any) -> str:
    """Return a value that is no table as TOML."""
    return str(tomlkit.item(_toml_item(value)).as_string())


def _edit_in_place(text: str, table: Table) -> str | None:
    """Update the text in place with tomlkit. Return None if tomlkit cannot change this layout correctly."""
    with suppress(TOMLKitError, LookupError, tomllib.TOMLDecodeError):
        document = tomlkit.parse(text)
        _update_table(document, normalise_keys(tomllib.loads(text), ORIGIN), table)
        updated = tomlkit.dumps(document).strip("\n") + "\n"
        if normalise_keys(tomllib.loads(updated), ORIGIN) == table:
            return updated
    return None


def _update_table(written: MutableMapping[str, Any], old: Table, new: Table) -> None:
    """Change the tomlkit table `written`, which holds the values `old`, so that it holds `new`."""
    spellings = {key_of(key): key for key in written}
    for key in old:
        if key not in new or isinstance(old[key], dict) != isinstance(new[key], dict):
            del written[spellings.pop(key)]
    for key, value in new.items():
        if key not in spellings:
            written[key] = _toml_item(value)
        elif isinstance(value, dict):
            _update_table(written[spellings[key]], old[key], value)
        elif value != old[key]:
            written[spellings[key]] = _toml_item(value)


def _toml_item(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _toml_item(inner) for key, inner in value.items()}
    if not (isinstance(value, list) and any(isinstance(inner, dict) for inner in value)):
        return value
    keys = tomlkit.array()
    for inner in value:
        keys.append(_inline_table(inner))
    return keys.multiline(len(value) > _MAX_KEYS_PER_LINE)


def _inline_table(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def comments_in(text: str) -> list[str]:
    return [comment.rstrip() for comment in _TOML_COMMENT.findall(text) if comment]
