"""How an option is declared: as a dataclass's field, with its reader, its help and its commands."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from qvideo.look.setting import declared
from qvideo.look.values import Reader
from qvideo.options.readers import AsGiven

T = TypeVar("T")

RENDERS = ("rotate", "batch", "studio")
PICTURES = (*RENDERS, "preview")


@dataclass(frozen=True, kw_only=True)
class Option:
    reader: Reader[Any]
    default: Any
    metavar: str | None  # what `--help` calls its value; None for a switch
    help: str
    commands: tuple[str, ...]  # those that have it as a flag
    repeatable: bool = False
    short: str | None = None  # a flag of one letter

    @property
    def python_type(self) -> str:
        """What a program may give, as an annotation."""
        return f"{self.reader.python_type} | None" if self.default is None else self.reader.python_type


def option(
    reader: Reader[T],
    metavar: str,
    *,
    help: str,
    default: T | None = None,
    commands: tuple[str, ...] = RENDERS,
    repeatable: bool = False,
    short: str | None = None,
) -> T:
    """An option with a value."""
    declaration = Option(
        reader=reader,
        default=default,
        metavar=metavar,
        help=help,
        commands=commands,
        repeatable=repeatable,
        short=short,
    )
    return cast(T, field(default=default, metadata={Option: declaration}))


def switch(*, help: str, commands: tuple[str, ...] = RENDERS) -> bool:
    """An option that is off unless it is given."""
    declaration = Option(reader=AsGiven("bool"), default=False, metavar=None, help=help, commands=commands)
    return field(default=False, metadata={Option: declaration})


def options_of(owner: type) -> dict[str, Option]:
    return declared(owner, Option)
