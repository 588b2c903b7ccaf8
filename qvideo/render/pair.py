"""A pair of values: one for a render's source, and one for its output."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class Pair(NamedTuple, Generic[T]):
    source: T
    output: T
