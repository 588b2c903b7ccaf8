"""Readers for the values of presets and options. Each returns the clean value, or says what it expected."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from qvideo.errors import suggest

T = TypeVar("T")
Name = TypeVar("Name", bound=str)

_LARGEST = 1e9
_SECONDS_A_MINUTE = 60
_AMERICAN = {"color": "colour", "center": "centre", "gray": "grey"}


class WrongValue(Exception):
    """Holds the end of a sentence that begins with a key's name."""


def name_of(text: str) -> str:
    """The one spelling of a preset's name or of a choice: `Fixed_Step` and `fixed step` are `fixed-step`."""
    name = re.sub(r"[\s_-]+", "-", text.strip().casefold())
    return _AMERICAN.get(name, name)


def key_of(text: str) -> str:
    """The one spelling of a key, which is its field's name: `Fade-In` is `fade_in`."""
    return name_of(text).replace("-", "_")


class Reader(ABC, Generic[T]):
    """A kind of value."""

    takes_list = False  # otherwise, a list in a schedule gives each channel a value of its own

    @abstractmethod
    def read(self, value: Any) -> T:
        """Raises WrongValue."""

    @property
    def python_type(self) -> str:
        """What a program may give, as an annotation. Only the reader of an option needs it."""
        raise NotImplementedError(f"{type(self).__name__} has no python_type")

    @property
    def range(self) -> str:
        """What is allowed, in Markdown."""
        return ""


@dataclass(frozen=True)
class Number(Reader[float]):
    low: float = -_LARGEST
    high: float = _LARGEST

    python_type = "float"

    def read(self, value: Any) -> float:
        if isinstance(value, str) and re.fullmatch(r" *[-+]?[0-9]+(\.[0-9]+)? *", value):
            value = float(value)
        if isinstance(value, bool) or not hasattr(value, "__float__"):
            raise WrongValue(f"must be a number, not {value!r}.")
        if not self.low <= value <= self.high:  # false for NaN too
            raise WrongValue(f"must be from {self.low:g} to {self.high:g}, not {value}.")
        return float(value)

    @property
    def range(self) -> str:
        low, high = (f"{limit:f}".rstrip("0").removesuffix(".") for limit in (self.low, self.high))
        if self.high < _LARGEST:
            return f"{low} to {high}"
        return f"{low} or more" if self.low > -_LARGEST else "any"


class Whole(Reader[int]):
    python_type = "int"
    range = "whole, 0 or more"

    def read(self, value: Any) -> int:
        count = Number(low=0).read(value)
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
        if not isinstance(value, list) or len(value) != self.count:
            raise WrongValue(f"must be {self.count} numbers such as {self.example}, not {value!r}.")
        return tuple(map(self.each.read, value))

    @property
    def range(self) -> str:
        return f"each {self.each.range}"


class Seconds(Reader[float]):
    """A time: seconds as a number, or `SS`, `MM:SS` or `HH:MM:SS` with optional decimals."""

    python_type = "float | str"
    range = "0 or more"

    def read(self, value: Any) -> float:
        if isinstance(value, str):
            match = re.fullmatch(r"((?:\d+:){0,2}(?:\d+\.?\d*|\.\d+)) *s?", value.strip())
            if not match:
                raise WrongValue(f"must be seconds (2.5) or a time (1:02.5), not {value!r}.")
            parts = reversed(match[1].split(":"))
            value = math.fsum(float(part) * _SECONDS_A_MINUTE**place for place, part in enumerate(parts))
        return Number(low=0).read(value)


@dataclass(frozen=True)
class Choice(Reader[Name]):
    names: tuple[Name, ...]

    def read(self, value: Any) -> Name:
        given = name_of(str(value))
        for name in self.names:
            if name == given:
                return name
        raise WrongValue(f"cannot be {value!r}. {suggest(given, self.names)}")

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
            raise WrongValue(f"must be a text in quotes, not {value!r}.")
        return value
