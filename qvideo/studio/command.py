"""The `qvideo rotate` command that renders a draft, quoted for this system's shell."""

from __future__ import annotations

import re
import shlex
import sys
from pathlib import Path
from typing import Any

from qvideo.look.look import CHANNELS
from qvideo.options.declared import Options
from qvideo.options.option import options_of
from qvideo.options.readers import flag_of
from qvideo.studio.draft import Draft, DraftCue
from qvideo.studio.least_changes import changed_tables, least_changes
from qvideo.studio.sent import was_sent
from qvideo.studio.sheets import span_texts

_ON_WINDOWS = sys.platform == "win32"


def rotate_command(draft: Draft, output: Path, follow: Path | None = None, sheet: Path | None = None) -> str:
    """Return the command that renders the draft. Its paths are absolute, so it runs from any folder.

    If the draft has a path, `follow` must name its file. Several cues need a `sheet` of them.
    """
    given = {**draft.render_flags, "follow": follow}
    options = draft.options(given)
    words = ["qvideo", "rotate", _path_text(draft.media.path), "-o", str(output.absolute())]
    words += ["--cues", str(sheet)] if sheet else _cue_flags(draft.cue)
    flags = {**given, "flashes": draft.flashes}
    if isinstance(options.anchor, tuple):  # it may stand in for `follow`
        flags["anchor"] = ",".join(map(str, options.anchor))
    for name, value in flags.items():
        declared, read = options_of(Options)[name], getattr(options, name)
        if read == declared.default:
            continue
        words.append(flag_of(name))
        if declared.metavar:
            words.append(_path_text(read) if isinstance(read, Path) else str(value))
    return " ".join(map(_quoted, words))


def _path_text(path: Path) -> str:
    """Return a file's whole path. Of a file that the page has sent, only the name is known."""
    return path.name if was_sent(path) else str(path.absolute())


def _cue_flags(cue: DraftCue) -> list[str]:
    words, changes = ["--preset", str(cue.document.preset)], least_changes(cue)
    if changes is None:
        words, changes = ["--angles", "0,0,0"], changed_tables(dict.fromkeys(CHANNELS, 0), cue)
    for key, value in changes.items():
        if key != "description":  # it does not change the picture
            words += ["--set", f"{key}={_format_value(value)}"]
    for span in span_texts(cue.between):
        words += ["--between", span]
    return words


def _format_value(value: Any) -> str:
    return value if isinstance(value, str) else _format_toml(value)


def _format_toml(value: Any) -> str:
    """Format a value as inline TOML.

    Its only strings are names and times. They get single quotes, which PowerShell passes on intact.
    """
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={_format_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_format_toml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, int | float) else f"'{value}'"


def _quoted(word: str) -> str:
    """Quote a word for the shell if necessary.

    Double quotes suit every shell, as long as the word holds nothing that is expanded inside them.
    """
    if re.fullmatch(r"[\w/.:=\\-]+" if _ON_WINDOWS else r"[\w/.:=,-]+", word):
        return word
    if _ON_WINDOWS:
        return "'" + word.replace("'", "''") + "'" if re.search("[$`“”„]", word) else f'"{word}"'
    return shlex.quote(word) if re.search(r'[$`"\\!]', word) else f'"{word}"'
