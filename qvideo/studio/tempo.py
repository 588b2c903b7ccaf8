"""A look's tempo as one value, although a preset may state it at its top or in any table that pulses."""

from __future__ import annotations

from typing import Any

from qvideo.look.tables import TEMPO_KEYS, Table, has_pulsing_table, is_pulse


def pulses(table: Table) -> bool:
    return is_pulse(table) or has_pulsing_table(table)


def stated_tempo(table: Table) -> Table:
    """Return the tempo keys that a preset states: those at its top, or else the first in a table."""
    tables = [table, *(own for own in table.values() if isinstance(own, dict))]
    return {key: own[key] for own in reversed(tables) for key in TEMPO_KEYS if key in own}


def with_tempo(table: Table, key: str, value: Any) -> Table:
    """Set a tempo key for all of a preset's pulses. A pulse that states another value keeps it."""
    old = stated_tempo(table).get(key)
    tables = {
        name: own | {key: value}
        for name, own in table.items()
        if isinstance(own, dict) and key in own and own[key] == old
    }
    return table | tables | {key: value}
