"""What the timeline shows of a stretch of the clip, in so many columns: sound, curves and keys."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.schedules import Keyframe, Keyframes, Schedule, Shaped
from qvideo.look.tables import Table
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.shapes import evaluate
from qvideo.studio.controls import ANGLES, Group, group_named, shared_schedules
from qvideo.studio.scene import Scene
from qvideo.studio.sound import Recording

_DECIMALS = 4
_KEY_DECIMALS = 3
_LATE = 0.001  # seconds after the last frame, at which a rounded key still shows
_POINTS_A_COLUMN = 2
_LEAST_SWING = 0.125  # of a group's reach: what a flat curve's lane spans, to drag a key in


@dataclass(frozen=True, kw_only=True)
class Stretch:
    begin: float  # seconds
    end: float
    columns: int


def waveform(recording: Recording, stretch: Stretch) -> list[float]:
    peaks = recording.peaks(stretch.begin, stretch.end)
    starts = np.arange(stretch.columns) * len(peaks) // stretch.columns
    return _listed(np.maximum.reduceat(peaks, starts)) if len(peaks) else []


def curves(scene: Scene, table: Table, group: Group, stretch: Stretch) -> dict[str, Any]:
    """The angles as they are rendered; a track's values; and the keyframes of `group`, in each span."""
    seconds = scene.footage.clip.seconds[:-1]
    first = max(int(np.searchsorted(seconds, stretch.begin)) - 1, 0)
    frames = np.arange(first, min(int(np.searchsorted(seconds, stretch.end)) + 1, len(seconds)))

    def lines(values: Floats) -> list[list[list[float]]]:
        shown = [_outline(column, frames, stretch.columns) for column in values.T]
        return [
            [_listed(seconds[own]), _listed(column[own])] for own, column in zip(shown, values.T, strict=True)
        ]

    schedules = _schedules(scene, table, group)
    return {
        "angles": lines(scene.angles),
        "track": lines(_track_values(scene, group, schedules)) if group.track else None,
        "least_swing": group.reach * _LEAST_SWING,
        "least_angles": group_named(ANGLES).reach * _LEAST_SWING,
        **_keys(scene, group, schedules[0]),
    }


def keys_with_one_more(
    scene: Scene, table: Table, group: Group, frame: int, value: float | None
) -> list[Keyframe]:
    """With no `value`, the new key lies on the curve. A schedule with no keys gets one at each end too."""
    schedule = _schedules(scene, table, group)[0]
    frames, clock = _piece_at(scene, frame)
    old = list(schedule.keys) if isinstance(schedule, Keyframes) else []
    plain = (
        replace(schedule, offset=0, speed=0, amplitude=1) if old and isinstance(schedule, Shaped) else None
    )
    values = evaluate(plain or schedule.at_pace(scene.look.pace), clock).round(_KEY_DECIMALS).tolist()
    old = old or [Keyframe(0, values[0]), Keyframe("100%", values[-1])]

    at, length = round(float(clock.seconds[frame - frames.start]), _KEY_DECIMALS), float(clock.seconds[-1])
    new = Keyframe(at, values[frame - frames.start] if value is None else value)
    others = [key for key in old if round(key.seconds(length), _KEY_DECIMALS) != at]
    return sorted([*others, new], key=lambda key: key.seconds(length))


def _schedules(scene: Scene, table: Table, group: Group) -> tuple[Schedule, ...]:
    """With seconds for any timecodes."""
    schedules = shared_schedules(table) if group.name == ANGLES else group.schedules(table, scene.look)
    return scene.clock.counting.with_lengths(tuple(schedules))


def _piece_at(scene: Scene, frame: int) -> tuple[slice, Clock]:
    for frames, clock in scene.clock.pieces():
        if frames.start <= frame < frames.stop:
            return frames, clock
    raise OptionError("Keyframes count from the start of each span. Add this one inside a span.")


def _track_values(scene: Scene, group: Group, schedules: tuple[Schedule, ...]) -> Floats:
    """Before the strength and the fades."""
    look, different = scene.look, list(dict.fromkeys(schedules))
    values = np.full((len(scene.clock.frames), len(different)), group.rest)
    for frames, clock in scene.clock.pieces():
        values[frames] = np.stack([evaluate(one.at_pace(look.pace), clock) for one in different], axis=1)
    return values


def _keys(scene: Scene, group: Group, schedule: Schedule) -> dict[str, Any]:
    """A key's value v lies at base + gain · v on the curves."""
    strength = 1 if group.track else scene.look.strength
    if not isinstance(schedule, Keyframes):
        return {"keys": [], "base": 0, "gain": strength or 1}
    seconds = scene.footage.clip.seconds
    pieces = [
        (float(seconds[frames.start]), float(clock.seconds[-1])) for frames, clock in scene.clock.pieces()
    ]
    keys = [
        {
            "number": number,
            "time": start + key.seconds(length),
            "start": start,
            "length": length,
            "value": key.value,
        }
        for start, length in pieces
        for number, key in enumerate(schedule.keys)
        if 0 <= key.seconds(length) <= length + _LATE
    ]
    return {"keys": keys, "base": strength * schedule.offset, "gain": strength * schedule.amplitude or 1}


def _outline(values: Floats, frames: Any, columns: int) -> Any:
    """The frames that draw the same line: all, or the lowest and the highest of each column."""
    each = len(frames) // columns
    if each <= _POINTS_A_COLUMN:
        return frames
    blocks = frames[: len(frames) // each * each].reshape(-1, each)
    rows = np.arange(len(blocks))
    lowest, highest = blocks[rows, values[blocks].argmin(axis=1)], blocks[rows, values[blocks].argmax(axis=1)]
    return np.unique(np.r_[frames[0], lowest, highest, frames[-1]])


def _listed(values: Any) -> list[float]:
    return list(np.asarray(values, np.float64).round(_DECIMALS).tolist())
