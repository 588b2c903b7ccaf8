"""Declaring an option: a dataclass field with its reader, its help and the commands that have it."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeVar, cast

from qvideo.look.setting import declared
from qvideo.look.values import Reader
from qvideo.options.readers import AsGiven

T = TypeVar("T")

RENDERS = ("rotate", "batch", "studio")
PICTURES = (*RENDERS, "preview")


class HelpGroup(StrEnum):
    """The headings under which `--help` lists flags, in their order."""

    EVERYDAY = "Everyday options"
    LOOK = "More on the look"
    SOUND = "More on the sound"
    INPUT = "Reading the clip"
    OUTPUT = "Writing the video"
    ADVANCED = "Advanced options"


@dataclass(frozen=True, kw_only=True)
class Option:
    """The declaration of one option."""

    reader: Reader[Any]
    default: Any
    metavar: str | None  # the name of its value in `--help`; None for a switch
    help: str
    group: HelpGroup
    commands: tuple[str, ...]  # the commands that have it as a flag
    repeatable: bool = False
    short: str | None = None  # a flag of one letter

    @property
    def python_type(self) -> str:
        """The annotation of the values that a program may give."""
        return f"{self.reader.python_type} | None" if self.default is None else self.reader.python_type


def option(
    reader: Reader[T],
    metavar: str,
    *,
    help: str,
    group: HelpGroup = HelpGroup.ADVANCED,
    default: T | None = None,
    commands: tuple[str, ...] = RENDERS,
    repeatable: bool = False,
    short: str | None = None,
) -> T:
    """Declare an option that takes a value."""
    declaration = Option(
        reader=reader,
        default=default,
        metavar=metavar,
        help=help,
        group=group,
        commands=commands,
        repeatable=repeatable,
        short=short,
    )
    return cast(T, field(default=default, metadata={Option: declaration}))


def switch(*, help: str, group: HelpGroup = HelpGroup.ADVANCED, commands: tuple[str, ...] = RENDERS) -> bool:
    """Declare an option that is off unless it is given."""
    declaration = Option(
        reader=AsGiven("bool"), default=False, metavar=None, help=help, group=group, commands=commands
    )
    return field(default=False, metadata={Option: declaration})


def options_of(owner: type) -> dict[str, Option]:
    return declared(owner, Option)
