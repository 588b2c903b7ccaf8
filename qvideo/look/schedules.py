"""The kinds of schedule, and their keys.

A schedule's value is `offset + speed · time + amplitude · shape(time)`. motion/shapes.py computes the shapes.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Final, Literal, Self, get_args

from qvideo.errors import suggest
from qvideo.look.setting import required_setting, setting, setting_by_channel, stored, stored_settings
from qvideo.look.values import Choice, Number, Reader, Seconds, Whole, WrongValue, name_of, number_in

Ease = Literal["linear", "in", "out", "in-out", "hold"]

_EXAMPLE = 'such as [{ at = 0, value = 0 }, { at = "100%", value = 90 }]'

Per = Literal["frame", "second", "clip"]
Tempo = float | str  # beats a minute, "auto", or such as "auto or 120"
Interval = float | Literal["bar"]  # from one pulse to the next, in beats
Band = Literal["bass", "mids", "highs", "all"]

AUTO: Final = "auto"
BAR: Final = "bar"
_AUTO_OR = f"{AUTO} or "  # the tempo that follows it is for a clip with no beat
OWN_UNIT = "degrees for an angle, a factor for a zoom"  # stands for the unit of the channel or track


@dataclass(frozen=True)
class Keyframe:
    at: float | str  # seconds, back from the end if negative; or a share of the clip such as "50%"
    value: float
    ease: Ease | None = None  # None takes the schedule's easing

    def seconds(self, length: float) -> float:
        """Return the keyframe's time, in a clip whose last frame is at `length`."""
        if isinstance(self.at, str):
            return float(self.at.removesuffix("%")) / 100 * length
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
        return f"{Number(0, 100).read(share):g}%"


@dataclass(frozen=True)
class KeyframeList(Reader[tuple[Keyframe, ...]]):
    """A reader of keyframes: tables of `at`, `value` and an optional `ease`, or lists in that order."""

    unit: str = ""  # the unit of the keyframes' values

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
        return tuple(_read_keyframe(given, number, fields) for number, given in enumerate(value, start=1))

    def in_unit(self, unit: str) -> KeyframeList:
        return KeyframeList(unit)


def _read_keyframe(given: Any, number: int, fields: dict[str, Reader[Any]]) -> Keyframe:
    if isinstance(given, list) and len(given) <= len(fields):
        given = dict(zip(fields, given, strict=False))
    if not isinstance(given, dict):
        given = {}
    clean = {}
    for key, value in given.items():
        if key not in fields:
            raise WrongValue(f"has an unknown key '{key}' in keyframe {number}. {suggest(key, fields)}")
        try:
            clean[key] = fields[key].read(value)
        except WrongValue as error:
            raise WrongValue(f"is wrong in keyframe {number}: '{key}' {error}") from None
    if "at" not in clean or "value" not in clean:
        raise WrongValue(f"needs 'at' and 'value' in keyframe {number}, {_EXAMPLE}.")
    return Keyframe(**clean)


class _Tempo(Reader[Tempo]):
    _numbers = Number(0.01, 10_000, "beats a minute")
    range = f"{_numbers.range}, `{AUTO}`, or such as `{_AUTO_OR}120`"
    words = (AUTO,)

    def read(self, value: Any) -> Tempo:
        if isinstance(value, str) and name_of(value) == AUTO:
            return AUTO
        try:
            if found := re.fullmatch(rf"\s*{AUTO}[\s_-]+or[\s_-]+(.+?)\s*", str(value), re.IGNORECASE):
                return f"{_AUTO_OR}{self._numbers.read(found[1])}".removesuffix(".0")
            return self._numbers.read(value)
        except WrongValue as error:
            raise WrongValue(
                f'{error} "{AUTO}" follows the soundtrack, and "{_AUTO_OR}120" does so if it has a beat.'
            ) from None


class _Interval(Reader[Interval]):
    _numbers = Number(0.05, 1000)
    range = f"{_numbers.range}, or `{BAR}`"
    words = (BAR,)

    def read(self, value: Any) -> Interval:
        if is_bar(value):
            return BAR
        try:
            return self._numbers.read(value)
        except WrongValue as error:
            raise WrongValue(f'{error} "{BAR}" pulses on the first beat of each bar.') from None


def is_bar(value: Any) -> bool:
    return isinstance(value, str) and name_of(value) == BAR


def _per(default: Per) -> Per:
    return setting(Choice[Per](get_args(Per)), default, help="The unit of time for `speed` and `cycles`.")


@dataclass(frozen=True, kw_only=True)
class Schedule:
    name: ClassVar[str]
    shape: ClassVar[str]  # one line of help
    rates: ClassVar[tuple[str, ...]] = ("speed",)  # the keys that a look's pace multiplies

    offset: float = setting(Number(), 0.0, unit=OWN_UNIT, help="A fixed amount that is added to the value.")
    speed: float = setting(
        Number(),
        0.0,
        unit=OWN_UNIT,
        help="A steady change per frame, second or clip (see `per`). It can be negative.",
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
    """A schedule that has a shape, and so an amplitude."""

    amplitude: float = setting(
        Number(), 1.0, unit=OWN_UNIT, help="The size of the movement. It multiplies the shape."
    )


@dataclass(frozen=True, kw_only=True)
class Sine(Shaped):
    name = "sine"
    shape = "A sine, from −1 to 1"
    rates = ("speed", "cycles")

    per: Per = _per("clip")
    cycles: float = setting(
        Number(), 1.0, unit="cycles", help="Full swings per frame, second or clip (see `per`).", usual=(0, 8)
    )
    phase: float = setting(
        Number(), 0.0, unit="degrees", help="Where in its cycle the sine starts.", usual=(0, 360)
    )


@dataclass(frozen=True, kw_only=True)
class Log(Shaped):
    name = "log"
    shape = "log₁₀(base + growth · u), as u goes from 0 to 1"
    rates = ("speed", "growth")

    per: Per = _per("clip")
    base: float = setting(
        Number(low=1e-6),
        1.0,
        help="The number inside the logarithm at the start of the clip.",
        usual=(0.1, 10),
    )
    growth: float = setting(
        Number(low=0), 9.0, help="How much is added to `base` by the end of the clip.", usual=(0, 100)
    )


@dataclass(frozen=True, kw_only=True)
class Keyframes(Shaped):
    name = "keyframes"
    shape = "The values that you give"

    keys: tuple[Keyframe, ...] = required_setting(
        KeyframeList(),
        unit=OWN_UNIT,
        help="The keyframes. Each has a time `at`, a `value` and an optional `ease`.",
    )
    ease: Ease = setting(
        EaseName(), "in-out", help="The easing of keyframes that have no `ease` of their own."
    )


@dataclass(frozen=True, kw_only=True)
class Noise(Shaped):
    name = "noise"
    shape = "Smooth and random, from −1 to 1"
    rates = ("speed", "rate")

    rate: float = setting(
        Number(0, 1000), 1.0, unit="per second", help="How often the noise picks a new value.", usual=(0, 12)
    )
    seed: int = setting_by_channel(
        Whole(), (1, 2, 3), help="Picks the random movement. The same seed always gives the same one."
    )


@dataclass(frozen=True, kw_only=True)
class Pulse(Shaped):
    name = "pulse"
    shape = "1 on each beat, falling towards 0"

    bpm: Tempo = setting(
        _Tempo(),
        120.0,
        unit="beats a minute",
        help="The tempo. `auto` follows the soundtrack's beats. "
        "`auto or 120` does too, and keeps to 120 if there is no sound or no beat.",
        usual=(40, 200),
    )
    delay: float = setting(
        Seconds(Number()), 0.0, unit="seconds", help="The time of the first beat.", usual=(0, 4)
    )
    every: Interval = setting(
        _Interval(),
        1.0,
        unit="beats",
        help="The beats from one pulse to the next: 0.5 is twice a beat. `bar` hits each bar's first beat.",
        usual=(0.25, 8),
    )
    attack: float = setting(
        Seconds(),
        0.0,
        unit="seconds",
        help="How long the pulse rises before a beat. Its peak stays on the beat.",
        usual=(0, 0.5),
    )
    release: float = setting(Seconds(), 0.15, unit="seconds", help="How long the pulse takes to fall to 37%.")

    @property
    def steady_bpm(self) -> float | None:
        """The tempo when no beats are followed. None for a pulse that cannot do without them."""
        return None if self.bpm == AUTO else float(str(self.bpm).removeprefix(_AUTO_OR))


@dataclass(frozen=True, kw_only=True)
class Audio(Shaped):
    name = "audio"
    shape = "A band's loudness, from 0 to 1"

    band: Band = setting_by_channel(
        Choice[Band](get_args(Band)), ("bass", "mids", "highs"), help="The frequency band to follow."
    )
    attack: float = setting(
        Seconds(),
        0.01,
        unit="seconds",
        help="How long the value takes to follow a rise in loudness (a time constant).",
    )
    release: float = setting(
        Seconds(),
        0.2,
        unit="seconds",
        help="How long the value takes to follow a fall in loudness (a time constant).",
    )
    contrast: float = setting(
        Number(0, 1),
        0.0,
        unit="fraction",
        help="Deepens the dips. At 1, the band's quieter moments reach 0, however loud the song.",
    )


KINDS: dict[str, type[Schedule]] = {
    kind.name: kind for kind in (Linear, Sine, Log, Keyframes, Noise, Pulse, Audio)
}
