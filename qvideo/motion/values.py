"""Readers for the values in a preset. Each returns the clean value or says what it expected."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from qvideo.errors import suggest

Reader = Callable[[Any], Any]

LARGEST = 1e9


class WrongValue(Exception):
    """Holds the end of a sentence that begins with a key's name."""


@dataclass(frozen=True)
class Key:
    """One key of a preset: its default and its reader."""

    default: Any
    read: Reader


def name_of(text: str) -> str:
    """One spelling for a name: `Fixed_Step` and `fixed step` are `fixed-step`."""
    name = re.sub(r"[\s_-]+", "-", text.strip().casefold())
    return {"color": "colour", "center": "centre", "gray": "grey"}.get(name, name)


def number(low: float = -LARGEST, high: float = LARGEST) -> Reader:
    def read(value: Any) -> float:
        if isinstance(value, str) and re.fullmatch(r" *[-+]?[0-9]+(\.[0-9]+)? *", value):
            value = float(value)
        if isinstance(value, bool) or not hasattr(value, "__float__"):
            raise WrongValue(f"must be a number, not {value!r}.")
        if not low <= value <= high:  # false for NaN too
            raise WrongValue(f"must be from {low:g} to {high:g}, not {value}.")
        return float(value)

    return read


def whole(value: Any) -> int:
    if (count := number(0)(value)) % 1:
        raise WrongValue(f"must be a whole number, not {value}.")
    return int(count)


def switch(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    return choice(["true", "false"])(value) == "true"


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise WrongValue(f"must be a text in quotes, not {value!r}.")
    return value


def choice(names: Iterable[str]) -> Callable[[Any], str]:
    known = list(names)

    def read(value: Any) -> str:
        name = name_of(str(value))
        if name not in known:
            raise WrongValue(f"cannot be {value!r}. {suggest(name, known)}")
        return name

    return read


def numbers(count: int, example: str, low: float = -LARGEST, high: float = LARGEST) -> Reader:
    def read(value: Any) -> list[float]:
        if not isinstance(value, list) or len(value) != count:
            raise WrongValue(f"must be {count} numbers such as {example}, not {value!r}.")
        return [number(low, high)(item) for item in value]

    return read


def seconds(value: Any) -> float:
    """A time: seconds as a number, or `SS`, `MM:SS` or `HH:MM:SS` with optional decimals."""
    if isinstance(value, str):
        match = re.fullmatch(r"((?:\d+:){0,2}(?:\d+\.?\d*|\.\d+)) *s?", value.strip())
        if not match:
            raise WrongValue(f"must be seconds (2.5) or a time (1:02.5), not {value!r}.")
        value = math.fsum(float(part) * 60**k for k, part in enumerate(reversed(match[1].split(":"))))
    return float(number(0)(value))
