"""A look: a preset's values, checked and with every default filled in.

Each field of `Look` is the preset's key of that name. A *track* is a scheduled value other than the three
angles, such as the zoom, with any keys of its own.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, TypeVar, cast, get_args

from qvideo.look.schedules import Linear, Schedule, Shaped
from qvideo.look.setting import Usual, declared, setting, stored_settings
from qvideo.look.values import Choice, Number, Numbers, Reader, Seconds, Switch, Text, WrongValue, items_in

T = TypeVar("T", bound="Track")

_AXES = {"grey": [1, 1, 1], "red": [1, 0, 0], "green": [0, 1, 0], "blue": [0, 0, 1]}
_SHORTEST_AXIS = 1e-9

FORMAT_VERSION = 2
FADES = ("fade_in", "fade_out")
LEVELS = ("strength", "mix")
CHANNELS = ("red", "green", "blue")

Edge = Literal["black", "mirror", "wrap", "clamp"]
Fit = Literal["crop", "cover", "contain"]
Sampling = Literal["nearest", "bilinear", "cubic"]
Ghosts = Literal["solid", "light"]

EDGES = Choice[Edge](get_args(Edge))
FITS = Choice[Fit](get_args(Fit))
_SCALES = Number(0.01, 100)


class _Axis(Reader[tuple[float, ...]]):
    takes_list = True
    range = f"three numbers, or {Choice(tuple(_AXES)).range}"

    def read(self, value: Any) -> tuple[float, ...]:
        if isinstance(value, str) and len(items_in(value)) == 1:
            value = _AXES[Choice(tuple(_AXES)).read(value)]
        axis = Numbers(count=3, example="[1, 1, 1]", each=Number()).read(value)
        if max(map(abs, axis)) < _SHORTEST_AXIS:
            raise WrongValue("needs a direction: one of its three numbers must not be 0.")
        return axis


@dataclass(frozen=True, kw_only=True)
class Track:
    by_channel: ClassVar[bool] = False  # whether a list gives red, green and blue a value each

    schedules: tuple[Schedule, ...]  # one, or one for each channel; all are of the same kind

    def as_table(self) -> Any:
        tables = [schedule.as_table() for schedule in self.schedules]
        joined = {key: _one_or_each([table[key] for table in tables]) for key in tables[0]}
        return joined | stored_settings(self)


def _one_or_each(values: list[Any]) -> Any:
    return values[0] if all(value == values[0] for value in values) else values


@dataclass(frozen=True, kw_only=True)
class LevelTrack(Track):
    """A level of the whole look: its strength or its mix. While it is constant, it is stored as a number."""

    def as_table(self) -> Any:
        (schedule,) = self.schedules
        return schedule.offset if schedule == Linear(offset=schedule.offset) else super().as_table()


@dataclass(frozen=True, kw_only=True)
class ChannelTrack(Track):
    by_channel = True


@dataclass(frozen=True, kw_only=True)
class TwistTrack(ChannelTrack):
    radius: float = setting(
        Number(0.01, 100),
        1.0,
        unit="factor",
        help="How far out the twist reaches. 1 is half the picture's diagonal.",
        usual=(0.05, 2),
    )


@dataclass(frozen=True, kw_only=True)
class ShiftTrack(ChannelTrack):
    direction: float = setting(
        Number(), 0.0, unit="degrees", help="The direction of the shift: 0 is right, and 90 is up."
    )


@dataclass(frozen=True, kw_only=True)
class StretchTrack(Track):
    direction: float = setting(
        Number(), 0.0, unit="degrees", help="The direction of the stretch: 0 is horizontal."
    )


@dataclass(frozen=True, kw_only=True)
class ColourTrack(Track):
    axis: tuple[float, ...] = setting(
        _Axis(), (1.0, 1.0, 1.0), help="The colour that stays unchanged. [1, 1, 1] is grey."
    )


@dataclass(frozen=True, kw_only=True)
class ClearTrack(Track):
    feather: float = setting(
        Number(0, 10),
        0.5,
        unit="picture heights",
        help="The width of the ring round the clear zone, across which the look grows to its full strength.",
        usual=(0.05, 1.5),
    )


@dataclass(frozen=True, kw_only=True)
class TrackSetting:
    """The declaration of a track."""

    kind: type[Track]
    values: Number  # the range that the schedule must stay within, all along the clip
    rest: float  # the value at which it does nothing
    unit: str
    help: str
    usual: Usual | None


def track(
    kind: type[T], values: Number, *, rest: float, unit: str, help: str, usual: Usual | None = None
) -> T:
    """Declare a field of `Look` as a track."""
    declaration = TrackSetting(kind=kind, values=values, rest=rest, unit=unit, help=help, usual=usual)
    return cast(T, field(metadata={TrackSetting: declaration}))


def tracks_of(owner: type) -> dict[str, TrackSetting]:
    return declared(owner, TrackSetting)


@dataclass(frozen=True, kw_only=True)
class Look:
    name: str
    origin: str  # the preset's name in messages
    brief_fades: frozenset[str] = frozenset()  # the fades that --between added; a short span shortens them

    description: str = setting(Text(), "", help="One line about the preset, which `qvideo presets` shows.")
    pace: float = setting(
        Number(0, 1000),
        1.0,
        unit="factor",
        help="How fast the look moves. It multiplies each `speed`, `cycles`, `rate` and `growth`. "
        "Keyframes, beats and sound keep their timing.",
        usual=(0, 3),
        leading=True,
    )
    fade_in: float = setting(
        Seconds(), 0.0, unit="seconds", help="How long the look takes to fade in.", usual=(0, 5)
    )
    fade_out: float = setting(
        Seconds(), 0.0, unit="seconds", help="How long the look takes to fade out.", usual=(0, 5)
    )
    loop: bool = setting(Switch(), default=False, help="Makes the last frame lead smoothly into the first.")
    centre: tuple[float, ...] = setting(
        Numbers(count=2, example="[0.5, 0.5]", each=Number(-10, 10)),
        (0.5, 0.5),
        unit="fractions",
        help="The point that the picture turns about. [0, 0] is the top left, and [1, 1] the bottom right.",
    )
    edge: Edge = setting(
        EDGES, "black", help="What fills the space beyond the picture's edge. Also `--edge`."
    )
    fit: Fit = setting(FITS, "crop", help="Whether to zoom so that the turned picture fits. Also `--fit`.")
    sampling: Sampling = setting(
        Choice[Sampling](get_args(Sampling)), "bilinear", help="How colours between pixels are interpolated."
    )
    spectrum: float = setting(
        Number(0, 1),
        0.0,
        unit="fraction",
        help="Fills the gaps between red, green and blue with a rainbow. 1 fills them completely.",
        leading=True,
    )
    shutter: float = setting(
        Number(0, 360),
        0.0,
        unit="degrees",
        help="Adds motion blur to the look's own movement. 180 blurs over half a frame.",
        leading=True,
    )
    ghosts: Ghosts = setting(
        Choice[Ghosts](get_args(Ghosts)),
        "solid",
        help="For clips with alpha: `solid` keeps a channel's copy opaque even where it is dark.",
    )

    red: Schedule
    green: Schedule
    blue: Schedule

    strength: LevelTrack = track(
        LevelTrack,
        Number(-1000, 1000),
        rest=1.0,
        unit="factor",
        help="How strong the look is. 0 leaves the picture unchanged.",
        usual=(0, 2),
    )
    mix: LevelTrack = track(
        LevelTrack,
        Number(0, 1),
        rest=1.0,
        unit="fraction",
        help="Blends the look with the source. 1 is the look alone.",
    )
    zoom: ChannelTrack = track(
        ChannelTrack,
        _SCALES,
        rest=1.0,
        unit="factor",
        help="Scales the picture. 2 is twice the size.",
        usual=(0.25, 3),
    )
    stretch: StretchTrack = track(
        StretchTrack,
        _SCALES,
        rest=1.0,
        unit="factor",
        help="Stretches the picture in one direction.",
        usual=(0.25, 3),
    )
    twist: TwistTrack = track(
        TwistTrack,
        Number(-36_000, 36_000),
        rest=0.0,
        unit="degrees",
        help="Swirls the picture: an extra turn at the centre, which fades outwards.",
        usual=(-360, 360),
    )
    shift: ShiftTrack = track(
        ShiftTrack,
        Number(-10, 10),
        rest=0.0,
        unit="picture heights",
        help="Moves the picture. 0.1 is a tenth of its height.",
        usual=(-0.25, 0.25),
    )
    colour: ColourTrack = track(
        ColourTrack,
        Number(),
        rest=0.0,
        unit="degrees",
        help="Rotates each pixel's colour about `axis`. About grey, this shifts the hue.",
        usual=(-180, 180),
    )
    weave: Track = track(
        Track,
        Number(0, 1),
        rest=0.0,
        unit="fraction",
        help="Redraws the picture as woven threads. 1 leaves only stripes, and 0 is the source.",
    )
    clear: ClearTrack = track(
        ClearTrack,
        Number(0, 10),
        rest=0.0,
        unit="picture heights",
        help="The radius of a zone round the centre that stays the source, as for a face. 0 means no zone.",
        usual=(0, 0.6),
    )

    @property
    def channels(self) -> tuple[Schedule, Schedule, Schedule]:
        return self.red, self.green, self.blue

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        """The channels' schedules, and the distinct schedules of each track."""
        tracks = [getattr(self, key) for key in tracks_of(type(self))]
        return *self.channels, *(schedule for one in tracks for schedule in dict.fromkeys(one.schedules))

    def scaled(self, shares: Mapping[str, float]) -> Look:
        """Multiply the pace, the strength or the mix by its share."""
        return replace(self, **{key: _scaled(getattr(self, key), share) for key, share in shares.items()})

    def as_table(self) -> dict[str, Any]:
        """Return the look as a preset's table, which reads back to the same look."""
        tables = {key: getattr(self, key).as_table() for key in (*CHANNELS, *tracks_of(type(self)))}
        return {"format_version": FORMAT_VERSION} | stored_settings(self) | tables


def _scaled(value: Any, share: float) -> Any:
    """Scale a number or a level's schedule, and round it to two digits so that it is easy to type."""
    if not isinstance(value, LevelTrack):
        return float(f"{value * share:.2g}")
    (schedule,) = value.schedules
    keys = ("offset", "speed", "amplitude") if isinstance(schedule, Shaped) else ("offset", "speed")
    scaled = {key: _scaled(getattr(schedule, key), share) for key in keys}
    return LevelTrack(schedules=(replace(schedule, **scaled),))
