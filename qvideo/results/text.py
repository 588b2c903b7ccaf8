"""Names from anywhere, made fit to show."""

from __future__ import annotations

import re
from pathlib import Path

# Controls but for tab and line breaks, the marks that reorder text, and the halves of surrogate pairs.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

_LINE_ESCAPES = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})


def printable(text: str, *, one_line: bool = False) -> str:
    """`text` with backslash escapes for what UTF-8 cannot hold or a reader could not see."""
    text = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
    return text.translate(_LINE_ESCAPES) if one_line else text


def named(path: Path) -> str:
    """A path as it stands in a one-line message."""
    return printable(str(path), one_line=True)
