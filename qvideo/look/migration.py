"""From a preset of an earlier format to today's, with the same meaning."""

from __future__ import annotations

from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, FORMAT_VERSION
from qvideo.look.schedules import Pulse
from qvideo.look.setting import settings_of
from qvideo.look.tables import TEMPO_KEYS, Table, is_pulse, version_of
from qvideo.look.values import WrongValue

_FIRST_VERSION = 1  # also that of a file which states none


def migrated(table: Table, origin: str) -> Table:
    try:
        version = version_of(table, unstated=_FIRST_VERSION)
    except WrongValue as error:
        raise OptionError(f"{origin}: {error}") from None
    if version <= _FIRST_VERSION:
        table = _with_own_tempos(table)
    return table | {"format_version": FORMAT_VERSION}


def _with_own_tempos(table: Table) -> Table:
    """In format 1, a track's pulse has the default tempo and first beat, whatever the channels have."""
    if not is_pulse(table):
        return table
    defaults = {key: settings_of(Pulse)[key].default() for key in TEMPO_KEYS}
    own = {key: default for key, default in defaults.items() if table.get(key, default) != default}
    return table | {
        key: own | track for key, track in table.items() if key not in CHANNELS and is_pulse(track)
    }
