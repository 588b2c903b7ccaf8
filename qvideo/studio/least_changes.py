"""The fewest changes to a preset that give a cue's look, for `--set` and for a cue sheet's `set`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from qvideo.errors import OptionError
from qvideo.look.cues import UNNAMED, GivenCue, load_cue
from qvideo.look.look import FADES, Look, tracks_of
from qvideo.look.presets import Preset, load_look, table_of
from qvideo.look.tables import Table
from qvideo.studio.draft import DraftCue


def least_changes(cue: DraftCue) -> Table | None:
    """Return the changes, by dotted key, that turn the cue's preset into its look, or None if none can.

    A change cannot remove a key, so the shortest spelling may give another look. Then whole tables are
    replaced. The preset is read again, since its file may have been changed or moved.
    """
    if not (preset := cue.document.preset):
        return None
    with suppress(OptionError):
        _, _, table = table_of(preset, UNNAMED)
        for changes in (dict(_changed_keys(table, cue.table)), changed_tables(preset, cue)):
            with suppress(OptionError):
                if cue.draws_as(load_cue(GivenCue(preset=preset, changes=changes, between=cue.between))):
                    return changes
    return None


def changed_tables(preset: Preset, cue: DraftCue) -> Table:
    """Return each setting and whole table in which the cue's look differs from a preset's.

    A fade that the cue gives is always among them, since in a span even a fade of 0 is not the default.
    """
    old, new = load_look(preset).as_table(), load_look(cue.table).as_table()
    fades = cue.table.keys() & FADES
    return {key: value for key, value in new.items() if value != old[key] or key in fades}


def _changed_keys(old: Table, new: Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each key that differs, or a whole table if it has lost a key or has another schedule."""
    for key, value in new.items():
        before = old.get(key)
        if value == before:
            continue
        inner = before if isinstance(before, dict) else {}
        if isinstance(value, dict) and _only_sets_keys(inner, value):
            yield from _changed_keys(inner, value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
    yield from ((key, track.rest) for key, track in tracks_of(Look).items() if key in old and key not in new)


def _only_sets_keys(old: Table, new: Table) -> bool:
    return old.keys() <= new.keys() and old.get("schedule") == new.get("schedule")
