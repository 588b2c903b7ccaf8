"""Escaping of untrusted names, so that they can be shown safely."""

from __future__ import annotations

import re
from pathlib import Path

# Control characters other than tab and line breaks, bidirectional controls, and lone surrogates.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

_LINE_ESCAPES = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})


def printable(text: str, *, one_line: bool = False) -> str:
    """Return `text` with backslash escapes for characters that are invisible or that UTF-8 cannot hold."""
    text = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
    return text.translate(_LINE_ESCAPES) if one_line else text


def printable_path(path: Path) -> str:
    """Return a path as text that is safe in a one-line message."""
    return printable(str(path), one_line=True)
