"""The recipe of a render: a hash of all that its output depends on.

Batches store recipes, so the same render must keep its recipe in every release. The first release hashed
the keys below whatever their values. Any other key counts only where it is not at its default.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from qvideo.files import change_fingerprint
from qvideo.look.look import CHANNELS, Look, tracks_of
from qvideo.look.presets import load_look
from qvideo.look.tables import schedule_defaults
from qvideo.options.declared import Options, as_json

_HEX_DIGITS = 32

# Never add to these.
_FIRST_OPTIONS = {"readout"}
_FIRST_LOOK_KEYS = {
    *("format_version", "strength", "fade_in", "fade_out", "loop", "centre", "edge", "fit", "sampling"),
    *("mix", "red", "green", "blue", "zoom", "stretch", "colour"),
}
_FIRST_TRACK_KEYS = {"stretch": {"direction"}, "colour": {"axis"}}
_FIRST_COMMON_KEYS = {"schedule", "offset", "speed", "per"}
_FIRST_SCHEDULE_KEYS = {
    "sine": {"amplitude", "cycles", "phase"},
    "log": {"amplitude", "base", "growth"},
    "keyframes": {"amplitude", "keys", "ease"},
    "noise": {"amplitude", "rate", "seed"},
    "pulse": {"amplitude", "bpm", "delay", "attack", "release"},
    "audio": {"amplitude", "band", "attack", "release"},
}


def recipe(
    files: list[Path], options: Options, fingerprint: Callable[[Path], str] = change_fingerprint
) -> str:
    """Return the recipe of rendering a clip, which is made of `files`, with these options.

    A batch passes a cached `fingerprint`, since all its recipes may share a matte of thousands of images.
    """
    given = {
        key: value for key, value in options.settings().items() if value is not None and value is not False
    }
    defaults = {field.name: as_json(field.default) for field in fields(options)}
    settings = _counted(given, defaults, always=_FIRST_OPTIONS)
    if len(options.cue_list) == 1:
        settings["look"] = _look_table(options.look)
    else:
        settings["cues"] = [cue.as_table() | {"look": _look_table(cue.look)} for cue in options.cue_list]
    fingerprints = [fingerprint(path) for path in (*files, *options.files)]
    return hashlib.sha256(json.dumps([settings, fingerprints], sort_keys=True).encode()).hexdigest()[
        :_HEX_DIGITS
    ]


def _look_table(look: Look) -> dict[str, Any]:
    table = _counted(look.as_table(), load_look(None).as_table(), always=_FIRST_LOOK_KEYS)
    table.pop("description", None)
    table["format_version"] = 1  # every value is written out, so the format makes no difference
    for name in table.keys() & {*CHANNELS, *tracks_of(type(look))}:
        if not isinstance(table[name], dict):  # a constant strength or mix
            continue
        kind = table[name]["schedule"]
        first = _FIRST_COMMON_KEYS.union(_FIRST_SCHEDULE_KEYS.get(kind, ()), _FIRST_TRACK_KEYS.get(name, ()))
        table[name] = _counted(table[name], schedule_defaults(name, kind), always=first)
    return table


def _counted(table: dict[str, Any], defaults: dict[str, Any], *, always: set[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in always or value != defaults.get(key)}
