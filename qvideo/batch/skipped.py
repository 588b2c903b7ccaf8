"""The files that a batch leaves alone, and the words in which it says so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

PROXIES, STILLS, OWN, OTHER = "proxies", "stills", "own", "other"

_MOST_NAMED = 3
_WORDS = {  # for one, and for several
    PROXIES: ("camera proxy", "camera proxies"),
    STILLS: ("still (add --duration to render it)", "stills (add --duration to render them)"),
    OWN: ("picture that qvideo made", "pictures that qvideo made"),
    OTHER: ("other file", "other files"),
}


def skipped_in_words(skipped: Mapping[str, Sequence[Path]]) -> str:
    """A sentence; empty if nothing was skipped."""
    counts = []
    for kind, (one, several) in _WORDS.items():
        if count := len(skipped.get(kind, ())):
            counts.append(f"{count:,} {one if count == 1 else several}")
    return f"Skipped {_listed(counts)}." if counts else ""


def stills_need_a_length(stills: Sequence[Path]) -> str:
    if len(stills) == 1:
        return f"{stills[0]}: is a still image. Say how long its clip is, as with --duration 5."
    return f"{some_of(stills)}: are still images. Say how long their clips are, as with --duration 5."


def some_of(names: Sequence[str | Path]) -> str:
    shown = [str(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    return _listed(shown)


def _listed(words: Sequence[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
