"""Keyframes as a preset gives them.

The kinds of schedule, and their keys. Each gives `offset + speed · time + amplitude · shape(time)`.

motion/shapes.py draws the shapes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Final, Literal, Self, get_args

from qvideo.errors import suggest
from qvideo.look.setting import required_setting, setting, setting_by_channel, stored, stored_settings
from qvideo.look.values import Choice, Number, Reader, Seconds, Whole, WrongValue, name_of, number_in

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


Per = Literal["frame", "second", "clip"]
Tempo = float | Literal["auto"]
Band = Literal["bass", "mids", "highs", "all"]

AUTO: Final = "auto"
OWN_UNIT = "that of what it moves"  # a channel or a track


class _Tempo(Reader[Tempo]):
    _numbers = Number(0.01, 10_000, "beats a minute")
    range = f"{_numbers.range}, or `{AUTO}`"
    words = (AUTO,)

    def read(self, value: Any) -> Tempo:
        if isinstance(value, str) and name_of(value) == AUTO:
            return AUTO
        try:
            return self._numbers.read(value)
        except WrongValue as error:
            raise WrongValue(f'{error} "{AUTO}" follows the soundtrack.') from None


def _per(default: Per) -> Per:
    return setting(Choice[Per](get_args(Per)), default, help="The unit of time of `speed` and `cycles`.")


@dataclass(frozen=True, kw_only=True)
class Schedule:
    name: ClassVar[str]
    shape: ClassVar[str]  # one line of help
    rates: ClassVar[tuple[str, ...]] = ("speed",)  # the keys that a look's pace multiplies

    offset: float = setting(Number(), 0.0, unit=OWN_UNIT, help="The constant part.")
    speed: float = setting(
        Number(), 0.0, unit=OWN_UNIT, help="A steady change in each `per`, of either sign."
    )
    per: Per = _per("second")

    def at_pace(self, pace: float) -> Self:
        return replace(self, **{key: getattr(self, key) * pace for key in self.rates})

    def as_table(self) -> dict[str, Any]:
        return {"schedule": self.name} | stored_settings(self)


@dataclass(frozen=True, kw_only=True)
class Linear(Schedule):
    name = "linear"
    shape = "None"

    per: Per = _per("frame")


@dataclass(frozen=True, kw_only=True)
class Shaped(Schedule):
    amplitude: float = setting(Number(), 1.0, unit=OWN_UNIT, help="The size of the shape.")


@dataclass(frozen=True, kw_only=True)
class Sine(Shaped):
    name = "sine"
    shape = "A sine, from −1 to 1"
    rates = ("speed", "cycles")

    per: Per = _per("clip")
    cycles: float = setting(Number(), 1.0, unit="swings", help="How many in each `per`.", usual=(0, 8))
    phase: float = setting(
        Number(), 0.0, unit="degrees", help="Where in its swing it starts.", usual=(0, 360)
    )


@dataclass(frozen=True, kw_only=True)
class Log(Shaped):
    name = "log"
    shape = "log₁₀(base + growth · u), as u goes from 0 to 1"
    rates = ("speed", "growth")

    per: Per = _per("clip")
    base: float = setting(
        Number(low=1e-6), 1.0, help="What the logarithm is taken of at the start.", usual=(0.1, 10)
    )
    growth: float = setting(Number(low=0), 9.0, help="What that has gained by the end.", usual=(0, 100))


@dataclass(frozen=True, kw_only=True)
class Keyframes(Shaped):
    name = "keyframes"
    shape = "The values that you give"

    keys: tuple[Keyframe, ...] = required_setting(
        KeyframeList(), unit=OWN_UNIT, help="Each has `at`, `value` and perhaps `ease`."
    )
    ease: Ease = setting(EaseName(), "in-out", help="For the keys that have none of their own.")


@dataclass(frozen=True, kw_only=True)
class Noise(Shaped):
    name = "noise"
    shape = "Smooth and random, from −1 to 1"
    rates = ("speed", "rate")

    rate: float = setting(
        Number(0, 1000), 1.0, unit="a second", help="How often it takes a new value.", usual=(0, 12)
    )
    seed: int = setting_by_channel(
        Whole(), (1, 2, 3), help="Each seed gives another movement, the same every time."
    )


@dataclass(frozen=True, kw_only=True)
class Pulse(Shaped):
    name = "pulse"
    shape = "1 on each beat, falling towards 0"

    bpm: Tempo = setting(
        _Tempo(),
        120.0,
        unit="beats a minute",
        help="The tempo. `auto` follows the soundtrack's beats.",
        usual=(40, 200),
    )
    delay: float = setting(
        Seconds(Number()), 0.0, unit="seconds", help="The time of the first beat.", usual=(0, 4)
    )
    every: float = setting(
        Number(0.05, 1000),
        1.0,
        unit="beats",
        help="From one pulse to the next: 4 is a bar, 0.5 twice a beat.",
        usual=(0.25, 8),
    )
    attack: float = setting(
        Seconds(), 0.0, unit="seconds", help="The run-up before a beat, so the peak is on it.", usual=(0, 0.5)
    )
    release: float = setting(Seconds(), 0.15, unit="seconds", help="The time to fall to 37%.")


@dataclass(frozen=True, kw_only=True)
class Audio(Shaped):
    name = "audio"
    shape = "A band's loudness, from 0 to 1"

    band: Band = setting_by_channel(
        Choice[Band](get_args(Band)), ("bass", "mids", "highs"), help="The part of the sound that it follows."
    )
    attack: float = setting(Seconds(), 0.01, unit="seconds", help="The time constant of a rise.")
    release: float = setting(Seconds(), 0.2, unit="seconds", help="The time constant of a fall.")
    contrast: float = setting(
        Number(0, 1), 0.0, unit="share", help="At 1, the band's quieter moments are 0, however loud the song."
    )


KINDS: dict[str, type[Schedule]] = {
    kind.name: kind for kind in (Linear, Sine, Log, Keyframes, Noise, Pulse, Audio)
}
