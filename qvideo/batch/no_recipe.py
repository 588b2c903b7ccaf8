"""Renders of numbered images that earlier releases recorded with an empty recipe."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qvideo.batch.inputs import Input
from qvideo.options.declared import Options
from qvideo.results.metrics_file import metrics_path

_FILLED_IN = {"codec", "crf", "encoder_preset"}  # a metrics file has what was used, where none was given


def is_up_to_date(output: Path, clip: Input, options: Options) -> bool:
    """Whether its metrics file has these settings, and no input is newer than the render."""
    try:
        stored = json.loads(metrics_path(output).read_bytes())
        then = _flat(Options.read({}).settings()) | _flat(stored["settings"])
        frames = stored["source"]["frames"]
        newest = max(path.stat().st_mtime_ns for path in (*clip.files, *options.files))
        if newest > output.stat().st_mtime_ns:
            return False
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False
    now = _flat(options.settings())
    del now["look.format_version"]  # every value is written out, so the format makes no difference
    asked = [key for key, value in now.items() if key not in _FILLED_IN or value is not None]
    same_length = options.selection.is_cut or frames == len(clip.frames)
    return same_length and all(then.get(key, now[key]) == now[key] for key in asked)


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
