"""The parts of a look that have a schedule: the three angles together, each channel, and each track."""

from __future__ import annotations

from dataclasses import dataclass

from qvideo.errors import OptionError, suggest
from qvideo.look.look import CHANNELS, Look
from qvideo.look.schedules import Schedule
from qvideo.look.setting import Setting, Usual, settings_of
from qvideo.look.tables import Table, read_channel
from qvideo.look.tracks import TrackSetting, tracks_of
from qvideo.look.typed import DEGREES
from qvideo.look.values import Number

ANGLES = "angles"  # the schedule at the top of a preset, which the channels share

_USUAL_ANGLES = (-180, 180)
_WIDEST_SLIDER = 1000  # a range beyond it is a limit, and no guide


@dataclass(frozen=True, kw_only=True)
class Group:
    name: str
    help: str
    unit: str = DEGREES
    usual: Usual = _USUAL_ANGLES
    rest: float = 0.0
    by_channel: bool = False  # a list gives red, green and blue a value each
    track: TrackSetting | None = None

    @property
    def reach(self) -> float:
        """From the middle of its usual values to their ends."""
        low, high = self.usual
        return (high - low) / 2

    @property
    def own_settings(self) -> dict[str, Setting]:
        """Those beside its schedule's."""
        return settings_of(self.track.kind) if self.track else {}

    def schedules(self, table: Table, look: Look) -> tuple[Schedule, ...]:
        """One, or one for each channel; all of one kind."""
        if self.track:
            return tuple(getattr(look, self.name).schedules)
        if self.name != ANGLES:
            return (getattr(look, self.name),)
        shared = shared_schedules(table)
        return tuple(
            own if own.name == one.name else one for own, one in zip(look.channels, shared, strict=True)
        )


def shared_schedules(table: Table) -> list[Schedule]:
    """What the channels would follow if none had a table of its own."""
    return [read_channel(table | {channel: {}}, channel) for channel in CHANNELS]


def usual_of(reader: object, rest: float) -> Usual:
    """For a declaration that names none: all that is allowed, or else some way round its default."""
    number = getattr(reader, "number", reader)
    low, high = (number.low, number.high) if isinstance(number, Number) else (-_WIDEST_SLIDER, _WIDEST_SLIDER)
    if high - low <= _WIDEST_SLIDER:
        return low, high
    reach = max(abs(rest), 1)
    return max(low, rest - reach), min(high, rest + reach)


def groups_of(owner: type = Look) -> dict[str, Group]:
    groups = [Group(name=ANGLES, help="How far red, green and blue are turned.", by_channel=True)]
    groups += [Group(name=channel, help=f"The {channel} channel's own angle.") for channel in CHANNELS]
    groups += [
        Group(
            name=name,
            help=track.help,
            unit=track.unit,
            usual=track.usual or usual_of(track.values, track.rest),
            rest=track.rest,
            by_channel=track.kind.by_channel,
            track=track,
        )
        for name, track in tracks_of(owner).items()
    ]
    return {group.name: group for group in groups}


def group_named(name: str) -> Group:
    groups = groups_of()
    if name not in groups:
        raise OptionError(f"a look has no part '{name}'. {suggest(name, groups)}")
    return groups[name]
