"""Reading text files however an editor saved them, and TOML however a person typed it."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError
from qvideo.files import is_only_in_icloud, refuse_if_only_in_icloud
from qvideo.look.values import WITH_COMMA, WITH_UNIT, plain_dashes
from qvideo.paths import input_path

_ADDED_SUFFIXES = (".txt", ".rtf")  # Notepad and TextEdit add these to a file's name
_MOST_MENDS = 500
_PRESET_ADVICE = "Words need quotes, and lists brackets; `qvideo presets sine` prints a file to start from."
_LONGEST_LINE = 80  # the most characters of a line that a message shows
_DOUBLE_QUOTES = str.maketrans(dict.fromkeys("“”„‟«»″", '"'))
_SINGLE_QUOTES = str.maketrans(dict.fromkeys("‘’‚‛", "'"))
_TIME = r"[0-9]+:[0-9]+(?:[:;][0-9]+)*(?:\.[0-9]+)?"
_LONE_COMMA = re.compile(rf"^([\w. -]+= *)({WITH_COMMA})(?= *(#|$))")
_BARE = re.compile(rf"""("[^"]*"|'[^']*'|#.*)|(?<![\w.])({WITH_UNIT}|{_TIME})(?!\w)""")
_SPAN = r"[0-9][0-9:;.]* ?- ?(?:[0-9][0-9:;.]*)?"
_BARE_SPAN = re.compile(rf"""("[^"]*"|'[^']*'|#.*)|(?<![\w.:-])({_SPAN})(?= *([],#]|$))""")
_WINDOWS_PATH = re.compile(r'''(= *)"([^"']*\\[^"']*)"''')  # a backslash needs single quotes
# In valid TOML: a string of any of its four kinds, or a comment. Nothing inside these is a value.
_STRING_OR_COMMENT = r"""(?s:"{3}(?:\\.|.)*?"{3,5}|'{3}.*?'{3,5})|"(?:\\.|[^"])*"|'[^']*'|#.*"""
_MINUTES_AND_SECONDS = re.compile(rf"({_STRING_OR_COMMENT})|(?<![\w:+-])([0-9]{{2}}:[0-9]{{2}})(?!:)")


def find_toml(name: str, kind: str) -> Path | None:
    """Return the file of this name, which may lack its .toml, or have backslashes from Windows."""
    spellings = [one + suffix for one in (name, name.replace("\\", "/")) for suffix in ("", ".toml")]
    for path in map(input_path, spellings):
        if os.path.isfile(path) or is_only_in_icloud(path):
            return path
    for path in (input_path(one + suffix) for one in spellings for suffix in _ADDED_SUFFIXES):
        if os.path.isfile(path):
            raise OptionError(
                f"{name}: there is no such {kind}, but there is {path.name}. An editor may have "
                f"added the {path.suffix}, which Explorer and Finder hide. "
                "Rename the file, or give its whole name."
            )
    return None


def read_text(path: Path, kind: str = "a preset", most_mebibytes: int = 1) -> str:
    most_bytes = most_mebibytes << 20
    refuse_if_only_in_icloud(path)
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise OptionError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from error
    if len(data) > most_bytes:
        raise OptionError(
            f"{path}: is over the {most_mebibytes} MiB limit of {kind}. Check that it is the right file."
        )
    if data.startswith(rb"{\rtf"):
        raise OptionError(f"{path}: was saved as rich text. In TextEdit, choose Format > Make Plain Text.")
    text = data.decode(_encoding_of(data), "replace").lstrip("\ufeff").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"\r+\n?", "\n", text)


def _encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data.startswith(b"\0"):  # half of an ASCII letter in UTF-16
        return "utf-16-be"
    if data[1:].startswith(b"\0"):
        return "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"  # Windows' other code pages have their quotes, dashes and ° in the same places
    return "utf-8"


def quoted_line(line: str) -> str:
    line = line.strip()
    return f"`{line}`" if len(line) <= _LONGEST_LINE else f"`{line[:_LONGEST_LINE]}…`"


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    _, table = mended_toml(text, origin)
    return table


def mended_toml(text: str, origin: str, advice: str = _PRESET_ADVICE) -> tuple[str, dict[str, Any]]:
    """Repair typed TOML, and return the valid text with its values.

    Only a line that TOML refuses is changed, so a valid file means what it says.
    """
    typed = text.rstrip("\n").split("\n")
    lines = list(typed)
    for _ in range(_MOST_MENDS):
        try:
            return _parse("\n".join(lines) + "\n")
        except (ValueError, RecursionError) as error:
            found = re.search(r"\(at line ([0-9]+)", str(error))
            number = min(int(found[1]), len(lines)) if found else len(lines)
            cause = str(error).partition(" (at ")[0]
        mended = _mend_line(lines[number - 1])
        if mended == lines[number - 1]:
            break
        lines[number - 1] = mended
    raise OptionError(
        f"{origin}: is not valid TOML at line {number}, {quoted_line(typed[number - 1])}: {cause}. {advice}"
    )


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    """Parse TOML so that a bare 01:30 is minutes and seconds on every Python.

    Python 3.15 reads TOML 1.1, where that is half past one. Older ones refuse it, and `_mend_line` quotes it.
    """
    table = tomllib.loads(text)
    quoted = _MINUTES_AND_SECONDS.sub(_quoted, text)
    return quoted, table if quoted == text else tomllib.loads(quoted)


def _quoted(found: re.Match[str]) -> str:
    """Put a match's second group in quotes. Its first is a string or a comment, which stays as it is."""
    return found[1] or f'"{found[2]}"'


def _mend_line(line: str) -> str:
    """Put one kind of typing slip right. Return the line unchanged if it has none that is known."""
    tries = (
        line.translate(_DOUBLE_QUOTES),
        plain_dashes(line),
        _LONE_COMMA.sub(r'\1"\2"', line),
        _BARE_SPAN.sub(_quoted, line) if line.lstrip().lower().startswith("between") else line,
        _WINDOWS_PATH.sub(r"\1'\2'", line),
        _BARE.sub(_quoted, line),
        line.translate(_SINGLE_QUOTES),
    )
    return next((tried for tried in tries if tried != line), line)
