"""A cue sheet: a TOML file with a `[[cue]]` table for each look. docs/reference/cues.md has the format."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError, suggest
from qvideo.look.changes import normalise_keys
from qvideo.look.cues import CuePlace, GivenCue
from qvideo.look.look import CHANNELS, Look, tracks_of
from qvideo.look.presets import Preset, locate, shipped
from qvideo.look.setting import settings_of
from qvideo.look.spans import SHOTS, Between, Span, read_span
from qvideo.look.tables import SCHEDULE_KEYS
from qvideo.look.text import mended_toml, read_text
from qvideo.look.values import Whole, WrongValue, key_of, shown

FindPreset = Callable[[str], tuple[str, Path]]  # as `locate` does

SHEET_VERSION = 1

_MOST_MEBIBYTES = 16
_SHEET_KEYS, _CUE_KEYS = ("format_version", "cue"), ("between", "preset", "set")
_LOOK_KEYS = {*settings_of(Look), *tracks_of(Look), *CHANNELS, *SCHEDULE_KEYS}
_ADVICE = 'Each cue is a line [[cue]], followed by lines such as between = "0-14" and preset = "halo".'
_CUE_HEADING = re.compile(r"""\s*\[+\s*["']?cue["']?\s*\]""", re.IGNORECASE)
_INLINE_CUE = re.compile(r"\s*\{")
# In double quotes, TOML reads the backslash of a Windows path such as "looks\new.toml" as an escape.
_UNESCAPED = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})
_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|#.*""")


def read_sheet_text(path: Path) -> str:
    return read_text(path, "a cue sheet", _MOST_MEBIBYTES)


def read_sheet(path: Path, find_preset: FindPreset | None = None) -> list[GivenCue]:
    """Read a sheet's cues. Without `find_preset`, the files of their presets count from its folder."""
    find_preset = find_preset or partial(locate, folder=path.parent)
    text, table = mended_toml(read_sheet_text(path), str(path), f"Words need quotes. {_ADVICE}")
    lines = {number: _COMMENT.sub(r"\1", line) for number, line in enumerate(text.split("\n"), start=1)}
    tables = _cue_tables(table, CuePlace(str(path), 0, lines))
    places = [CuePlace(str(path), k + 1, own) for k, own in enumerate(_lines_by_cue(lines, len(tables)))]
    return [_read_cue(cue, place, find_preset) for cue, place in zip(tables, places, strict=True)]


def read_cue_tables(tables: Sequence[Any]) -> list[GivenCue]:
    """Read the cues that a program gives in place of a sheet."""
    return [_read_cue(cue, CuePlace("cues", k + 1), locate) for k, cue in enumerate(tables)]


def _cue_tables(table: dict[str, Any], whole: CuePlace) -> list[Any]:
    by_key = {key_of(key): value for key, value in table.items()}
    if len(by_key) < len(table):  # TOML keeps [[Cue]] and [[cue]] apart, and so their order is lost
        raise OptionError(
            f"{whole.sheet}: has a key or heading in two spellings. Write each in small letters."
        )
    try:
        version = Whole().read(by_key.get("format_version", SHEET_VERSION))
    except WrongValue as error:
        raise OptionError(f"{whole.of('format_version')}: 'format_version' {error}") from None
    if "cue" not in by_key and by_key.keys() & _LOOK_KEYS:
        raise OptionError(f"{whole.sheet}: is a preset, and not a cue sheet. Give it to --preset.")
    if version > SHEET_VERSION:
        raise OptionError(
            f"{whole.of('format_version')}: format_version {version} is newer than the cue sheets that this "
            "qvideo reads. Upgrade qvideo."
        )
    for key in table:
        if key_of(key) not in _SHEET_KEYS:
            is_in_cues = key_of(key) in {*_CUE_KEYS, *_LOOK_KEYS}
            advice = f"It belongs in a cue. {_ADVICE}" if is_in_cues else suggest(key_of(key), _SHEET_KEYS)
            raise OptionError(f"{whole.of(key)}: unknown key '{key}'. {advice}")
    if not (cues := by_key.get("cue")):
        raise OptionError(f"{whole.sheet}: holds no cues. {_ADVICE}")
    return cues if isinstance(cues, list) else [cues]


def _lines_by_cue(lines: dict[int, str], count: int) -> list[dict[int, str]]:
    """Divide a sheet's lines among its cues. If that cannot be done, each cue gets them all."""
    for opening in (_CUE_HEADING, _INLINE_CUE):
        starts = [number for number, line in lines.items() if opening.match(line)]
        if len(starts) == count:
            bounds = pairwise([*starts, len(lines) + 1])
            return [{number: lines[number] for number in range(*own)} for own in bounds]
    return [lines] * count


def _read_cue(given: Any, place: CuePlace, find_preset: FindPreset) -> GivenCue:
    if not isinstance(given, Mapping):
        raise OptionError(f"{place.of('cue')}: {shown(given)} is no cue. {_ADVICE}")
    for key in map(str, given):
        if key_of(key) not in _CUE_KEYS:
            is_setting = key_of(key) in _LOOK_KEYS
            advice = f"Put it in set = {{ {key} = … }}." if is_setting else suggest(key_of(key), _CUE_KEYS)
            raise OptionError(f"{place.of(key)}: unknown key '{key}'. {advice}")
    table = normalise_keys(given, place.of())
    if not isinstance(changes := table.get("set", {}), dict):
        raise OptionError(
            f"{place.of('set')}: 'set' must be a table such as {{ strength = 0.5 }}, not {shown(changes)}."
        )
    if table.get("preset") is None and not changes:
        raise OptionError(f'{place.of()}: the cue has no look. Add a line such as preset = "halo".')
    return GivenCue(
        preset=_preset(table.get("preset"), place, find_preset),
        changes=changes,
        changed_by="`set`",
        between=_between(table.get("between"), place),
        place=place,
    )


def _preset(value: Any, place: CuePlace, find_preset: FindPreset) -> Preset | None:
    """Return a shipped preset's name, another's file, or the table that the cue holds itself."""
    if value is None or isinstance(value, dict):
        return value
    try:
        if not isinstance(value, str | Path):
            raise OptionError(f"'preset' must be a name or a file in quotes, not {shown(value)}.")
        name, path = find_preset(str(value).translate(_UNESCAPED))
    except OptionError as error:
        raise OptionError(f"{place.of('preset')}: {error}") from None
    return name if shipped().get(name) == path else path


def _between(value: Any, place: CuePlace) -> Between | None:
    if value is None:
        return None
    items = value if isinstance(value, list) and value and not _is_pair(value) else [value]
    spans: list[Span] = []
    for item in items:
        try:
            span = read_span(item)
            if span == SHOTS and len(items) > 1:
                raise WrongValue(f"cannot have {SHOTS} beside other spans. Give those a cue of their own.")
        except WrongValue as error:
            raise OptionError(f"{place.of(str(item), 'between')}: 'between' {error}") from None
        if span == SHOTS:
            return SHOTS
        spans.append(span)
    return tuple(spans)


def _is_pair(items: list[Any]) -> bool:
    """Tell a start and an end, such as [0, 14], from a list of spans."""
    return isinstance(items[0], int | float)
