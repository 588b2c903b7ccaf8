"""Keyframes: values at set moments, and the easing between them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from qvideo.errors import suggest
from qvideo.motion import values
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.values import WrongValue

EASINGS: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda x: x,
    "in": lambda x: x**3,
    "out": lambda x: 1 - (1 - x) ** 3,
    "in-out": lambda x: x * x * (3 - 2 * x),
    "hold": lambda x: np.floor(x + 1e-9),
}


def read_ease(value: Any) -> str:
    return values.choice(EASINGS)(values.name_of(str(value)).removeprefix("ease-"))


def _read_moment(value: Any) -> float | str:
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return f"{values.number(0, 100)(float(value.strip()[:-1])):g}%"
        except ValueError:
            raise WrongValue(f'must be seconds or a share such as "50%", not {value!r}.') from None
    return values.seconds(value)


_FIELDS: dict[str, values.Reader] = {"at": _read_moment, "value": values.number(), "ease": read_ease}


def read_keys(value: Any) -> list[dict[str, Any]]:
    """Keyframes as tables of `at`, `value` and an optional `ease`, or as lists in that order."""
    example = 'such as [{ at = 0, value = 0 }, { at = "100%", value = 90 }]'
    if not isinstance(value, list) or not value:
        raise WrongValue(f"must be a list of keyframes {example}.")
    keys = []
    for place, given in enumerate(value, 1):
        if isinstance(given, list) and len(given) <= len(_FIELDS):
            given = dict(zip(_FIELDS, given, strict=False))
        key = {}
        for name, item in given.items() if isinstance(given, dict) else ():
            if name not in _FIELDS:
                raise WrongValue(f"has an unknown key '{name}' in keyframe {place}. {suggest(name, _FIELDS)}")
            try:
                key[name] = _FIELDS[name](item)
            except WrongValue as error:
                raise WrongValue(f"is wrong in keyframe {place}: '{name}' {error}") from None
        if not {"at", "value"} <= key.keys():
            raise WrongValue(f"needs 'at' and 'value' in keyframe {place}, {example}.")
        keys.append(key)
    return keys


def interpolate(keys: list[dict[str, Any]], ease: str, clock: Clock) -> Floats:
    """A key's easing shapes the way to it. Before the first key and after the last, the value holds."""

    def moment(key: dict[str, Any]) -> float:
        at = key["at"]
        return float(float(at[:-1]) / 100 * clock.seconds[-1] if isinstance(at, str) else at)

    ordered = sorted(keys, key=moment)
    result = np.full(len(clock.seconds), ordered[0]["value"], np.float64)
    for before, key in pairwise(ordered):
        begin, end = moment(before), moment(key)
        first, last = np.searchsorted(clock.seconds, [begin, end])
        way = EASINGS[key.get("ease", ease)]((clock.seconds[first:last] - begin) / (end - begin or 1))
        result[first:last] = before["value"] + (key["value"] - before["value"]) * way
        if clock.seconds[-1]:  # a lone frame is the clip's beginning, not its end
            result[last:] = key["value"]
    return result
