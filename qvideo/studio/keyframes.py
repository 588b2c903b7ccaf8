"""Adding a keyframe. The new key lies on the curve, so the picture at its moment stays as it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qvideo.errors import OptionError
from qvideo.look.look import LEVELS
from qvideo.look.schedules import Keyframe, Keyframes, Shaped
from qvideo.look.setting import stored
from qvideo.look.tables import Table
from qvideo.motion.clock import Clock
from qvideo.motion.curves import whole_turn
from qvideo.motion.shapes import evaluate
from qvideo.studio import edits
from qvideo.studio.asking import NeedsConsent
from qvideo.studio.controls import ANGLES, Group, shared_schedules
from qvideo.studio.layer import CueLayer

_DECIMALS = 5  # rounding a time or a value to these moves no pixel
_SAME_TIME = 0.001  # seconds; a key this near a frame is that frame's key


def with_key(table: Table, layer: CueLayer, group: Group, frame: int, *, confirmed: bool) -> Table:
    """Give a group a key at a frame. Another kind of movement is replaced only if that is `confirmed`."""
    look = layer.look
    clock, row = _place_in_span(layer, frame)
    at = round(float(clock.seconds[row]), _DECIMALS)
    schedules = look.channels if group.name == ANGLES else group.schedules(table, look)
    edited = shared_schedules(table)[0] if group.name == ANGLES else schedules[0]
    if isinstance(edited, Keyframes):
        keys = _keys_with_one_at(clock.counting.with_lengths(edited), clock, row, at)
        return edits.with_value(table, look, group, "keys", stored(keys))

    moving = next(
        (one for one in schedules if one.speed or (isinstance(one, Shaped) and one.amplitude)), None
    )
    if moving and not confirmed:
        raise NeedsConsent(
            f"Keyframes on {group.name} would replace its movement, which follows a {moving.name} schedule. "
            "To keep that movement, put them on strength instead."
        )
    turn = whole_turn(look, clock) if group.name == "colour" or not group.track else None
    values = [
        float(evaluate(one.at_pace(look.pace), clock, loop=look.loop, turn=turn)[row])
        for one in clock.counting.with_lengths(tuple(schedules))
    ]
    times = [0, *([at] if _SAME_TIME < at < clock.seconds[-1] - _SAME_TIME else []), "100%"]
    return edits.with_schedule(table, look, group, _level_keys(group, values, times))


def _place_in_span(layer: CueLayer, frame: int) -> tuple[Clock, int]:
    """Return the clock on which the schedules run in a frame's span, and the frame's place on it."""
    for frames, clock in layer.clock.pieces() if layer.clock else ():
        if frames.start <= frame < frames.stop:
            return clock.with_loop_point() if layer.look.loop else clock, frame - frames.start
    raise OptionError("Keyframes count from the start of each span. Add this one inside a span of this cue.")


def _keys_with_one_at(schedule: Keyframes, clock: Clock, row: int, at: float) -> tuple[Keyframe, ...]:
    """Return a schedule's keys with one on the curve at `at`. It is eased like the stretch that it splits."""
    length = float(clock.seconds[-1])
    keys = sorted(schedule.keys, key=lambda key: key.seconds(length))
    if any(abs(key.seconds(length) - at) < _SAME_TIME for key in keys):
        return schedule.keys
    value = evaluate(replace(schedule, offset=0, speed=0, amplitude=1), clock)[row]
    later = [key for key in keys if key.seconds(length) > at]
    new = Keyframe(at, round(float(value), _DECIMALS), later[0].ease if later else None)
    return *keys[: len(keys) - len(later)], new, *later


def _level_keys(group: Group, values: Sequence[float], times: Sequence[Any]) -> Table:
    """Return a flat schedule with a key at each of `times`. Offsets give each channel its value."""
    gains: Sequence[float] = [1] * len(values)
    if group.name == ANGLES:
        gains = edits.CHANNEL_SIGNS
    elif group.name in LEVELS and values[0]:
        gains = values  # the plain slider sets the amplitude, and so stays where it is
    level = values[0] / gains[0]

    def tidy(numbers: Sequence[float]) -> Any:
        return edits.as_typed([round(float(number), _DECIMALS) for number in numbers])

    schedule: Table = {
        "schedule": Keyframes.name,
        "keys": [{"at": at, "value": tidy([level])} for at in times],
    }
    if offset := tidy([value - gain * level for value, gain in zip(values, gains, strict=True)]):
        schedule["offset"] = offset
    if (amplitude := tidy(gains)) != 1:
        schedule["amplitude"] = amplitude
    return schedule
