"""The kinds of file that a batch skips, and its messages about them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

PROXIES, STILLS, OWN, MATTE, OTHER = "proxies", "stills", "own", "matte", "other"

_MAX_NAMED = 3
_WORDS = {  # singular and plural
    PROXIES: ("camera proxy", "camera proxies"),
    STILLS: ("still (add --duration to render it)", "stills (add --duration to render them)"),
    OWN: ("picture that qvideo made", "pictures that qvideo made"),
    MATTE: ("matte", "images of the matte"),
    OTHER: ("other file", "other files"),
}


def skipped_in_words(skipped: Mapping[str, Sequence[Path]]) -> str:
    """Return a sentence that counts the skipped files, or an empty string if there are none."""
    counts = []
    for kind, (one, several) in _WORDS.items():
        if count := len(skipped.get(kind, ())):
            counts.append(f"{count:,} {one if count == 1 else several}")
    return f"Skipped {_join_with_and(counts)}." if counts else ""


def stills_notice(stills: Sequence[Path]) -> str:
    if len(stills) == 1:
        return f"{stills[0]}: is a still image. Say how long its clip is, as with --duration 5."
    return f"{summarise_names(stills)}: are still images. Say how long their clips are, as with --duration 5."


def summarise_names(names: Sequence[str | Path]) -> str:
    """List the first few names and count the rest, as in "a, b, c and 2 more"."""
    shown = [str(name) for name in names[:_MAX_NAMED]]
    if len(names) > _MAX_NAMED:
        shown.append(f"{len(names) - _MAX_NAMED:,} more")
    return _join_with_and(shown)


def _join_with_and(words: Sequence[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
