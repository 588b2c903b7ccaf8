"""The kinds of value that only options have. Each takes a flag's text as well as a program's value."""

from __future__ import annotations

import math
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS
from qvideo.look.values import Choice, Reader, Seconds, WrongValue
from qvideo.media.write.codecs import CODECS, codec_named
from qvideo.paths import input_path

T = TypeVar("T")

NTSC_DENOMINATOR = 1001

_SLOWEST_RATE, _FASTEST_RATE = 0.001, 1000
_NTSC_SLOWING = Fraction(1000, NTSC_DENOMINATOR)
_NTSC_RATES_ABOVE = 20
_NTSC_ROUNDING = 0.005  # 23.98 is 24000/1001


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
            fps = Fraction(str(value))
        except (ValueError, ZeroDivisionError):
            fps = Fraction(0)
        if not _SLOWEST_RATE <= fps <= _FASTEST_RATE:
            raise WrongValue(
                f"must be a rate up to {_FASTEST_RATE}, such as 25 or 30000/1001, not {value!r}."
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
        try:
            angles = tuple(map(float, value.split(",") if isinstance(value, str) else value))
        except (TypeError, ValueError):
            angles = ()
        if len(angles) != len(CHANNELS) or not all(map(math.isfinite, angles)):
            raise WrongValue(
                f"must be three numbers for red, green and blue, such as 0,10,20, not {value!r}."
            )
        return angles


class File(Reader[Path]):
    python_type = "StrPath"

    def read(self, value: Any) -> Path:
        return input_path(value)


class CodecName(Choice[str]):
    """It takes a codec's other names too."""

    def __init__(self) -> None:
        super().__init__(tuple(CODECS))

    def read(self, value: Any) -> str:
        return codec_named(value)


class AsGiven(Reader[Any]):
    """A value that is checked where it is used, or that any value can stand for."""

    def __init__(self, python_type: str) -> None:
        self._python_type = python_type

    @property
    def python_type(self) -> str:
        return self._python_type

    def read(self, value: Any) -> Any:
        return value
