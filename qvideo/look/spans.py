"""Reading the spans of `--between` and of a cue sheet's `between`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Final, Literal, NamedTuple

from qvideo.look.values import Reader, Seconds, WrongValue, name_of, plain_dashes, shown

SHOTS: Final = "shots"

Span = tuple[float, float | None]  # seconds; None is the end
Between = tuple[Span, ...] | Literal["shots"]  # the spans of one cue


class GivenSpan(NamedTuple):
    """One `--between`."""

    span: Span | Literal["shots"]
    preset: str | None  # None takes the one of --preset


class Spans(Reader[tuple[GivenSpan, ...]]):
    """One span or several. Each is "A-B", "shots" or a pair, and may name a preset. No B means the end."""

    python_type = "str | Sequence[str | float | Sequence[float | StrPath | None]]"

    def read(self, value: Any) -> tuple[GivenSpan, ...]:
        is_list = isinstance(value, list | tuple) and not _is_one_span(value)
        return tuple(map(_given_span, value if is_list else [value]))


def _is_one_span(value: Sequence[Any]) -> bool:
    """Tell a start and an end, with or without a preset, from a list of two or three spans."""
    match value:
        case [str(first), _] | [str(first), _, _]:
            return "-" not in plain_dashes(first) and not _means_shots(first.partition("=")[0])
        case [first, _] | [first, _, _]:
            return not isinstance(first, list | tuple)
    return False


def _means_shots(text: str) -> bool:
    return name_of(text) == SHOTS


def _given_span(value: Any) -> GivenSpan:
    match value:
        case GivenSpan():
            return value
        case str() if "=" in value:
            span, _, preset = (part.strip() for part in value.partition("="))
            if not preset:
                raise WrongValue(f"needs a preset after the =, as in 4-8=halo, not {shown(value)}.")
            return GivenSpan(read_span(span), preset)
        case [begin, end, str() | os.PathLike() as preset]:
            return GivenSpan(read_span((begin, end)), os.fspath(preset))
    try:
        return GivenSpan(read_span(value), None)
    except _NoSpan as error:
        raise WrongValue(f"{error} Repeat it for more.") from None


class _NoSpan(WrongValue):
    """A value that does not have two times at all."""


def read_span(value: Any) -> Span | Literal["shots"]:
    if isinstance(value, str) and _means_shots(value):
        return SHOTS
    match [time.strip() for time in plain_dashes(value).split("-")] if isinstance(value, str) else value:
        case [begin, None | ""]:
            return Seconds().read(begin), None
        case [begin, end]:
            return Seconds().read(begin or 0), Seconds().read(end)
    raise _NoSpan(f"must be two times, such as 4-8 or 1:02-1:30, or the word {SHOTS}, not {shown(value)}.")
