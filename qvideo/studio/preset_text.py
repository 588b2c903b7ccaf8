"""A look's values written into the text of the preset that it began as. Every comment is kept."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from qvideo.look.changes import respelt
from qvideo.look.tables import Table
from qvideo.look.values import key_of
from qvideo.studio.draft import ORIGIN

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\''''
_COMMENT = re.compile(rf"{_STRING}|(#[^\n]*)", re.DOTALL)
_MOST_IN_A_LINE = 2  # keyframes


def written_into(text: str, table: Table) -> str:
    """`text` is valid TOML. A comment whose key has gone moves to the end."""
    made = _edited(text, table) or tomlkit.dumps(_item(table))
    lost = Counter(_comments(text)) - Counter(_comments(made))
    if not lost:
        return made
    return "\n".join(
        [made.rstrip("\n"), "", "# Of values that were changed or removed:", *lost.elements(), ""]
    )


def _edited(text: str, table: Table) -> str | None:
    """None where the layout is one that tomlkit cannot change rightly."""
    with suppress(TOMLKitError, LookupError, tomllib.TOMLDecodeError):
        document = tomlkit.parse(text)
        _make_like(document, respelt(tomllib.loads(text), ORIGIN), table)
        made = tomlkit.dumps(document).strip("\n") + "\n"
        if respelt(tomllib.loads(made), ORIGIN) == table:
            return made
    return None


def _make_like(written: MutableMapping[str, Any], old: Table, new: Table) -> None:
    spelt = {key_of(key): key for key in written}
    for key in old:
        if key not in new or isinstance(old[key], dict) != isinstance(new[key], dict):
            del written[spelt.pop(key)]
    for key, value in new.items():
        if key not in spelt:
            written[key] = _item(value)
        elif isinstance(value, dict):
            _make_like(written[spelt[key]], old[key], value)
        elif value != old[key]:
            written[spelt[key]] = _item(value)


def _item(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _item(inner) for key, inner in value.items()}
    if not (isinstance(value, list) and any(isinstance(inner, dict) for inner in value)):
        return value
    keys = tomlkit.array()
    for inner in value:
        keys.append(_inline(inner))
    return keys.multiline(len(value) > _MOST_IN_A_LINE)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _COMMENT.findall(text) if comment]
