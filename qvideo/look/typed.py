"""Numbers as people type them: with a unit, a decimal comma, or a word processor's minus."""

from __future__ import annotations

import re

DEGREES, TIMES, SECONDS = "degrees", "times", "seconds"

_PER_CENT = {"%": 100}
_SIGNS: dict[str, dict[str, int]] = {  # by unit: what may follow a number, and how many of that make one
    DEGREES: {"°": 1, "º": 1, "˚": 1, "deg": 1},
    TIMES: _PER_CENT | {"x": 1, "×": 1},
    "share": _PER_CENT,
    "shares": _PER_CENT,
    "heights": _PER_CENT,
    SECONDS: {"s": 1, "ms": 1000},
    "beats a minute": {"bpm": 1},
}
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒－", "-"))
_DIGITS = r"[-+]?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_ANY_SIGN = "|".join(sorted({sign for signs in _SIGNS.values() for sign in signs}, key=len, reverse=True))

WITH_UNIT = rf"[-+]?[0-9]*\.?[0-9]+ ?(?:{_ANY_SIGN})"  # a pattern, like the next
WITH_COMMA = rf"[-+]?(?:[0-9]+:)*[0-9]+,[0-9]+ ?(?:{_ANY_SIGN})?"


def plain_dashes(text: str) -> str:
    return text.translate(_DASHES)


def number_in(text: str, unit: str = "") -> float | None:
    """None if the text is no number of this unit."""
    found = re.fullmatch(rf"({_DIGITS})\s*(\D*)", plain_dashes(text).strip().lower())
    signs = {"": 1} | _SIGNS.get(unit, {})
    if not found or found[2] not in signs:
        return None
    return float(found[1].replace(",", ".")) / signs[found[2]]


def has_decimal_comma(text: str) -> bool:
    """Whether it reads as one number, such as 0,5."""
    return re.fullmatch(WITH_COMMA, plain_dashes(text).strip()) is not None


def items_in(text: str) -> list[str]:
    """A list's items. Semicolons part them where there are any, and then commas are decimal."""
    inner = text.strip().removeprefix("[").removesuffix("]")
    return [item.strip() for item in inner.split(";" if ";" in inner else ",")]
