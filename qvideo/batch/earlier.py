"""Recognising the finished renders of earlier releases, whose stored recipes differ from today's."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qvideo.batch.inputs import Input
from qvideo.look.presets import load_look
from qvideo.look.setting import flat_table
from qvideo.options.declared import Options
from qvideo.results.metrics_file import metrics_path

# If these options are not given, a metrics file stores the values that were used.
_FILLED_IN = {"codec", "crf", "encoder_preset"}
_SHIPPED_TEMPO = '"auto or 120"'


def is_same_render(
    stored_recipe: str, output: Path, clip: Input, options: Options, recipe_of: Callable[[Options], str]
) -> bool:
    """Tell whether a render with another recipe than today's is still the one that `options` ask for."""
    if len(options.cue_list) > 1:
        return False
    if not stored_recipe:
        return _is_up_to_date(output, clip, options)
    return _is_same_at_120(stored_recipe, clip, options, recipe_of)


def _is_up_to_date(output: Path, clip: Input, options: Options) -> bool:
    """Return True if a render's metrics file has these settings, and no input is newer than the render.

    This stands in for the recipe, which earlier releases left empty for renders of numbered images.
    """
    try:
        stored = json.loads(metrics_path(output).read_bytes())
        old = flat_table(Options.read({}).settings()) | flat_table(stored["settings"])
        frames = stored["source"]["frames"]
        newest = max(path.stat().st_mtime_ns for path in (*clip.files, *options.files))
        if newest > output.stat().st_mtime_ns:
            return False
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False
    new = flat_table(options.settings())
    del new["look.format_version"]  # every value is written out, so the format makes no difference
    asked = [key for key, value in new.items() if key not in _FILLED_IN or value is not None]
    same_length = options.selection.is_cut or frames == len(clip.frames)
    return same_length and all(old.get(key, new[key]) == new[key] for key in asked)


def _is_same_at_120(
    stored_recipe: str, clip: Input, options: Options, recipe_of: Callable[[Options], str]
) -> bool:
    """Return True if a render was made with `bpm = 120`, and following the sound would not change it.

    Earlier releases shipped their beat presets with that tempo.
    """
    (cue,) = options.cue_list
    table = json.dumps(cue.look.as_table())
    if _SHIPPED_TEMPO not in table:
        return False
    from qvideo.media.read.sound import first_sound

    steady = load_look(json.loads(table.replace(_SHIPPED_TEMPO, "120")))
    with suppress(OSError):
        # With an equal recipe, this very file has been read without harm. So it needs no worker process.
        if recipe_of(options.with_cues([replace(cue, look=steady)])) == stored_recipe:
            is_silent = not options.audio and (clip.frames or first_sound(clip.path)[0] is None)
            return bool(options.beats or is_silent)
    return False
