"""Keyframes as a preset gives them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

from qvideo.errors import suggest
from qvideo.look.setting import stored
from qvideo.look.typed import number_in
from qvideo.look.values import Choice, Number, Reader, Seconds, WrongValue, name_of

Ease = Literal["linear", "in", "out", "in-out", "hold"]

_EXAMPLE = 'such as [{ at = 0, value = 0 }, { at = "100%", value = 90 }]'
_WHOLE_CLIP = 100  # per cent


@dataclass(frozen=True)
class Keyframe:
    at: float | str  # seconds, back from the end if negative; or a share of the clip such as "50%"
    value: float
    ease: Ease | None = None  # None is the schedule's

    def seconds(self, length: float) -> float:
        """Its moment, where the last frame is at `length`."""
        if isinstance(self.at, str):
            return float(self.at.removesuffix("%")) / _WHOLE_CLIP * length
        return self.at if self.at >= 0 else length + self.at

    def as_table(self) -> dict[str, Any]:
        return {key: stored(value) for key, value in vars(self).items() if value is not None}


class EaseName(Choice[Ease]):
    def __init__(self) -> None:
        super().__init__(get_args(Ease))

    def read(self, value: Any) -> Ease:
        return super().read(name_of(str(value)).removeprefix("ease-"))


class _Moment(Reader[float | str]):
    def read(self, value: Any) -> float | str:
        if not (isinstance(value, str) and value.strip().endswith("%")):
            return Seconds(Number()).read(value)
        if (share := number_in(value.strip().removesuffix("%"))) is None:
            raise WrongValue(f'must be seconds or a share such as "50%", not {value!r}.')
        return f"{Number(0, _WHOLE_CLIP).read(share):g}%"


@dataclass(frozen=True)
class KeyframeList(Reader[tuple[Keyframe, ...]]):
    """Tables of `at`, `value` and an optional `ease`, or lists in that order."""

    unit: str = ""  # of the values

    takes_list = True
    range = "a list"

    def read(self, value: Any) -> tuple[Keyframe, ...]:
        if not isinstance(value, list) or not value:
            raise WrongValue(f"must be a list of keyframes {_EXAMPLE}.")
        fields: dict[str, Reader[Any]] = {
            "at": _Moment(),
            "value": Number(unit=self.unit),
            "ease": EaseName(),
        }
        return tuple(_read_keyframe(given, place, fields) for place, given in enumerate(value, start=1))

    def in_unit(self, unit: str) -> KeyframeList:
        return KeyframeList(unit)


def _read_keyframe(given: Any, place: int, fields: dict[str, Reader[Any]]) -> Keyframe:
    if isinstance(given, list) and len(given) <= len(fields):
        given = dict(zip(fields, given, strict=False))
    if not isinstance(given, dict):
        given = {}
    clean = {}
    for key, value in given.items():
        if key not in fields:
            raise WrongValue(f"has an unknown key '{key}' in keyframe {place}. {suggest(key, fields)}")
        try:
            clean[key] = fields[key].read(value)
        except WrongValue as error:
            raise WrongValue(f"is wrong in keyframe {place}: '{key}' {error}") from None
    if "at" not in clean or "value" not in clean:
        raise WrongValue(f"needs 'at' and 'value' in keyframe {place}, {_EXAMPLE}.")
    return Keyframe(**clean)
