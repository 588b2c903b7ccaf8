"""The readers of values that only options have. Each takes a flag's text as well as a program's value."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, TypeVar

from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS
from qvideo.look.path_file import CentrePath, is_out_of_order, read_point
from qvideo.look.presets import Preset
from qvideo.look.text import find_toml
from qvideo.look.values import (
    DEGREES,
    Choice,
    Number,
    Numbers,
    Reader,
    Seconds,
    Whole,
    WrongValue,
    items_in,
    name_of,
    shown,
)
from qvideo.media.limits import MAX_SIDE
from qvideo.media.write.codecs import CODECS, codec_named
from qvideo.paths import input_path

T = TypeVar("T")

NTSC_DENOMINATOR = 1001

_SLOWEST_RATE, _FASTEST_RATE = 0.001, 1000
_NTSC_SLOWING = Fraction(1000, NTSC_DENOMINATOR)
_NTSC_RATES_ABOVE = 20
_NTSC_ROUNDING = 0.005  # 23.98 is 24000/1001
_SHAPE_SIGN = re.compile("[:/]")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_option(name: str, reader: Reader[T], value: Any) -> T:
    try:
        return reader.read(value)
    except WrongValue as error:
        raise OptionError(f"{flag_of(name)} {error}") from None


class Rate(Reader[Fraction]):
    """A rate such as 25 or 30000/1001. The usual roundings of NTSC rates mean those rates."""

    python_type = "float | Fraction | str"

    def read(self, value: Any) -> Fraction:
        try:
            fps = Fraction(str(value).replace(",", ".").removesuffix("fps"))
        except (ValueError, ZeroDivisionError):
            fps = Fraction(0)
        if not _SLOWEST_RATE <= fps <= _FASTEST_RATE:
            raise WrongValue(
                f"must be a rate up to {_FASTEST_RATE}, such as 25 or 30000/1001, not {shown(value)}."
            )
        ntsc = round(fps) * _NTSC_SLOWING
        if fps > _NTSC_RATES_ABOVE and abs(fps - ntsc) < _NTSC_ROUNDING:
            return ntsc
        return fps.limit_denominator(NTSC_DENOMINATOR)


class Length(Seconds):
    def read(self, value: Any) -> float:
        seconds = super().read(value)
        if seconds == 0:
            raise WrongValue("must be more than 0.")
        return seconds


class Angles(Reader[tuple[float, ...]]):
    python_type = "Iterable[float] | str"

    def read(self, value: Any) -> tuple[float, ...]:
        each = Number(-sys.float_info.max, sys.float_info.max, DEGREES)
        try:
            angles = tuple(map(each.read, items_in(value) if isinstance(value, str) else value))
        except (TypeError, WrongValue):
            angles = ()
        if len(angles) != len(CHANNELS):
            raise WrongValue(
                f"must be three numbers for red, green and blue, such as 0,10,20, not {shown(value)}."
            )
        return angles


class Size(Reader[int | tuple[int, int] | Fraction]):
    """The longer side, the width and the height, or a shape such as 9:16."""

    python_type = "int | tuple[int, int] | Fraction | str"

    def read(self, value: Any) -> int | tuple[int, int] | Fraction:
        if isinstance(value, Fraction) or (isinstance(value, str) and _SHAPE_SIGN.search(value)):
            return self._shape(value)
        if isinstance(value, str):
            value = re.split(r"[x×*]", value.lower().removesuffix("px"))
        try:
            sides = [Whole().read(side) for side in (value if isinstance(value, list | tuple) else [value])]
        except WrongValue:
            sides = []
        match sides:
            case [longer] if 1 <= longer <= MAX_SIDE:
                return longer
            case [width, height] if 1 <= min(sides) <= max(sides) <= MAX_SIDE:
                return width, height
        raise WrongValue(
            "must be the longer side, such as 480, or a width and a height, such as 1080x1920, "
            f"or a shape, such as 9:16. A side is from 1 to {MAX_SIDE:,} pixels."
        )

    @staticmethod
    def _shape(value: str | Fraction) -> Fraction:
        sides = value.as_integer_ratio() if isinstance(value, Fraction) else _SHAPE_SIGN.split(value)
        try:
            width, height = (Fraction(str(Number(1 / MAX_SIDE, MAX_SIDE).read(side))) for side in sides)
        except (ValueError, WrongValue):
            raise WrongValue(f"must be a shape such as 9:16 or 2.39:1, not {shown(value)}.") from None
        return width / height


class Anchor(Reader[tuple[float, ...] | Literal["follow"]]):
    python_type = "Iterable[float] | str"

    def read(self, value: Any) -> tuple[float, ...] | Literal["follow"]:
        if isinstance(value, str) and name_of(value) == "follow":
            return "follow"
        point = Numbers(count=2, example="[0.3, 0.5]", each=Number(0, 1, "fraction"))
        try:
            return point.read(value if isinstance(value, str) else list(value))
        except (TypeError, WrongValue):
            raise WrongValue(
                "must be follow, or two shares of the picture from 0 to 1, such as 0.3,0.5, "
                f"not {shown(value)}."
            ) from None


class PathGiven(Reader[Path | CentrePath]):
    """A path's file, or its rows of time, x and y."""

    python_type = "StrPath | Iterable[Sequence[float]]"

    def read(self, value: Any) -> Path | CentrePath:
        if isinstance(value, CentrePath):
            return value
        if isinstance(value, str | os.PathLike):
            return input_path(value)
        try:
            points = CentrePath(map(read_point, value))
        except (TypeError, WrongValue):
            points = CentrePath()
        if not points or any(is_out_of_order(*pair) for pair in pairwise(points)):
            raise WrongValue(
                f"must be a file's name, or rows of time, x and y in order of time, not {shown(value)}."
            )
        return points


class CuesGiven(Reader[Path | tuple[Any, ...]]):
    """A cue sheet's file, or its cues as dictionaries."""

    python_type = "StrPath | Sequence[Mapping[str, Any]]"

    def read(self, value: Any) -> Path | tuple[Any, ...]:
        if isinstance(value, str | os.PathLike):
            return find_toml(os.fspath(value), "cue sheet") or input_path(value)
        if isinstance(value, Mapping):
            value = value.get("cue")
        if not (isinstance(value, list | tuple) and value):
            raise WrongValue(f"must be a file's name or a list of dictionaries, not {shown(value)}.")
        return tuple(value)


class PresetGiven(Reader[Preset]):
    python_type = "Preset"

    def read(self, value: Any) -> Preset:
        if not isinstance(value, str | os.PathLike | Mapping):
            raise WrongValue(f"must be a name, a file or a dictionary, not {shown(value)}.")
        return value


class Changes(Reader[Mapping[str, Any]]):
    python_type = "Mapping[str, Any]"

    def read(self, value: Any) -> Mapping[str, Any]:
        try:
            return dict(value)
        except (TypeError, ValueError):
            raise WrongValue(
                f'must be a dictionary such as {{"strength": 0.5}}, not {shown(value)}.'
            ) from None


class File(Reader[Path]):
    python_type = "StrPath"

    def read(self, value: Any) -> Path:
        if not isinstance(value, str | os.PathLike):
            raise WrongValue(f"must be a file's name, not {shown(value)}.")
        return input_path(value)


class CodecName(Choice[str]):
    """A codec, by its usual name or another."""

    def __init__(self) -> None:
        super().__init__(tuple(CODECS))

    def read(self, value: Any) -> str:
        return codec_named(str(value))


class AsGiven(Reader[Any]):
    """A value that is taken as it is, with no check."""

    def __init__(self, python_type: str) -> None:
        self._python_type = python_type

    @property
    def python_type(self) -> str:
        return self._python_type

    def read(self, value: Any) -> Any:
        return value
