"""Readers for the values of presets and options. Each returns the clean value, or says what it expected.

They take numbers as people type them: with a unit, a decimal comma, or a word processor's minus.
"""

from __future__ import annotations

import datetime
import math
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from qvideo.errors import suggest
from qvideo.timecode import Timecode

DEGREES, FACTOR, SECONDS = "degrees", "factor", "seconds"

_PER_CENT = {"%": 100}
_SIGNS: dict[str, dict[str, int]] = {  # by unit: what may follow a number, and how many of that make one
    DEGREES: {"°": 1, "º": 1, "˚": 1, "deg": 1},
    FACTOR: _PER_CENT | {"x": 1, "×": 1},
    "fraction": _PER_CENT,
    "fractions": _PER_CENT,
    "picture heights": _PER_CENT,
    SECONDS: {"s": 1, "ms": 1000},
    "beats a minute": {"bpm": 1},
}
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒－", "-"))
_DIGITS = r"[-+]?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_ANY_SIGN = "|".join(sorted({sign for signs in _SIGNS.values() for sign in signs}, key=len, reverse=True))

# Patterns for a number with a unit, and for one with a decimal comma.
WITH_UNIT = rf"[-+]?[0-9]*\.?[0-9]+ ?(?:{_ANY_SIGN})"
WITH_COMMA = rf"[-+]?(?:[0-9]+:)*[0-9]+,[0-9]+ ?(?:{_ANY_SIGN})?"

T = TypeVar("T")
Name = TypeVar("Name", bound=str)

_LARGEST = 1e9
_CORNERS = {"0", "1"}  # nobody means a decimal by centre=0,1
_LONGEST_SHOWN = 60  # the most characters of a wrong value that a message shows
_AMERICAN = {"color": "colour", "center": "centre", "gray": "grey"}


def plain_dashes(text: str) -> str:
    return text.translate(_DASHES)


def number_in(text: str, unit: str = "") -> float | None:
    """Parse a number of this unit. Return None if the text is not one."""
    found = re.fullmatch(rf"({_DIGITS})\s*(\D*)", plain_dashes(text).strip().lower())
    signs = {"": 1} | _SIGNS.get(unit, {})
    if not found or found[2] not in signs:
        return None
    return float(found[1].replace(",", ".")) / signs[found[2]]


def has_decimal_comma(text: str) -> bool:
    """Return whether the text reads as one number with a decimal comma, such as 0,5."""
    return re.fullmatch(WITH_COMMA, plain_dashes(text).strip()) is not None


def items_in(text: str) -> list[str]:
    """Split a list into its items at commas. If it has semicolons, split there, and keep decimal commas."""
    inner = text.strip().removeprefix("[").removesuffix("]")
    return [item.strip() for item in inner.split(";" if ";" in inner else ",")]


class WrongValue(Exception):
    """A value that a reader refuses. The message ends a sentence that begins with the key's name."""


def shown(value: Any) -> str:
    """Format a wrong value, short enough for a message of one line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"


def name_of(text: str) -> str:
    """Normalise a preset's name or a choice: `Fixed_Step` and `fixed step` become `fixed-step`."""
    name = re.sub(r"[\s_-]+", "-", text.strip().casefold())
    return _AMERICAN.get(name, name)


def key_of(text: str) -> str:
    """Normalise a key to its field's name: `Fade-In` becomes `fade_in`."""
    return name_of(text).replace("-", "_")


class Reader(ABC, Generic[T]):
    """A parser and checker for one kind of value."""

    takes_list = False  # otherwise, a list in a schedule gives each channel a value of its own
    words: tuple[str, ...] = ()  # the words that it takes in place of a number

    @abstractmethod
    def read(self, value: Any) -> T:
        """Return the clean value, or raise WrongValue."""

    def in_unit(self, unit: str) -> Reader[T]:
        """Return a reader that also takes this unit's sign after a number."""
        return self

    @property
    def python_type(self) -> str:
        """The annotation for what a program may give. Only the reader of an option needs it."""
        raise NotImplementedError(f"{type(self).__name__} has no python_type")

    @property
    def range(self) -> str:
        """The allowed values, in Markdown."""
        return ""


@dataclass(frozen=True)
class Number(Reader[float]):
    low: float = -_LARGEST
    high: float = _LARGEST
    unit: str = ""

    python_type = "float"

    def read(self, value: Any) -> float:
        number: Any = number_in(value, self.unit) if isinstance(value, str) else value
        if isinstance(number, bool) or not hasattr(number, "__float__") or getattr(number, "shape", None):
            of_unit = f" of {self.unit}" if self.unit in (DEGREES, SECONDS) else ""
            raise WrongValue(f"must be a number{of_unit}, not {shown(value)}.")
        if not self.low <= number <= self.high:  # false for NaN too
            raise WrongValue(f"must be from {self.low:g} to {self.high:g}, not {number}.")
        return float(number)

    def in_unit(self, unit: str) -> Number:
        return replace(self, unit=unit)

    @property
    def range(self) -> str:
        low, high = (f"{limit:f}".rstrip("0").removesuffix(".") for limit in (self.low, self.high))
        if self.high < _LARGEST:
            return f"{low} to {high}"
        return f"{low} or more" if self.low > -_LARGEST else "any"


_NOT_NEGATIVE = Number(low=0)


class Whole(Reader[int]):
    python_type = "int"
    range = "whole, 0 or more"

    def read(self, value: Any) -> int:
        count = _NOT_NEGATIVE.read(value)
        if not count.is_integer():
            raise WrongValue(f"must be a whole number, not {value}.")
        return int(count)


@dataclass(frozen=True)
class Numbers(Reader[tuple[float, ...]]):
    count: int
    example: str
    each: Number

    takes_list = True

    def read(self, value: Any) -> tuple[float, ...]:
        items = items_in(value) if isinstance(value, str) else value
        if not isinstance(items, list) or len(items) != self.count:
            raise WrongValue(f"must be {self.count} numbers such as {self.example}, not {shown(value)}.")
        if isinstance(value, str) and has_decimal_comma(value) and not set(items) <= _CORNERS:
            raise WrongValue(
                f"is ambiguous: {value} could be one number with a decimal comma, or two numbers. "
                f"Give both with decimal points and in brackets, such as {self.example}."
            )
        return tuple(map(self.each.read, items))

    def in_unit(self, unit: str) -> Numbers:
        return replace(self, each=self.each.in_unit(unit))

    @property
    def range(self) -> str:
        return f"each {self.each.range}"


@dataclass(frozen=True)
class Seconds(Reader[float]):
    """A time: seconds, milliseconds, `MM:SS` or `HH:MM:SS` with optional decimals, or a timecode."""

    number: Number = _NOT_NEGATIVE

    python_type = "float | str"

    def read(self, value: Any) -> float:
        if isinstance(value, Timecode):
            return value
        if not isinstance(value, str | datetime.time):  # TOML takes 00:01:02 for a time of day
            return self.number.read(value)
        text = str(value).strip()
        with suppress(ValueError):
            return Timecode(text)
        if clock := re.fullmatch(r"((?:[0-9]+:){1,2}[0-9]+(?:[.,][0-9]*)?) *s?", text):
            parts = reversed(clock[1].replace(",", ".").split(":"))
            seconds = math.fsum(float(part) * 60**place for place, part in enumerate(parts))
            return self.number.read(seconds)
        if (number := number_in(text, SECONDS)) is None:
            raise WrongValue(
                f"must be seconds (2.5 or 500ms), a time (1:02.5) or a timecode (00:01:02:12), not {value!r}."
            )
        return self.number.read(number)

    @property
    def range(self) -> str:
        return self.number.range


@dataclass(frozen=True)
class Choice(Reader[Name]):
    names: tuple[Name, ...]

    def read(self, value: Any) -> Name:
        given = name_of(str(value))
        for name in self.names:
            if name == given:
                return name
        raise WrongValue(f"cannot be {shown(value)}. {suggest(given, self.names)}")

    @property
    def python_type(self) -> str:
        return "Literal[" + ", ".join(f'"{name}"' for name in self.names) + "]"

    @property
    def range(self) -> str:
        return ", ".join(f"`{name}`" for name in self.names)


class Switch(Reader[bool]):
    range = "true or false"

    def read(self, value: Any) -> bool:
        if isinstance(value, bool):
            return value
        return Choice(("true", "false")).read(value) == "true"


class Text(Reader[str]):
    range = "text"

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise WrongValue(f"must be a text in quotes, not {shown(value)}.")
        return value
