"""The data that the page's timeline draws for a range of the clip: sound, beats, curves and keys."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from qvideo.look.look import Look
from qvideo.look.schedules import Keyframes, Schedule
from qvideo.look.tables import Table
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.shapes import evaluate
from qvideo.studio.beat_marks import BeatMarks, marks_for
from qvideo.studio.controls import ANGLES, ZERO_TO_ONE, Group, group_named, shared_schedules
from qvideo.studio.scene import Scene
from qvideo.studio.sound import Recording

_DECIMALS = 4
_END_TOLERANCE = 0.001  # seconds; a key that rounding put this far past the last frame is still shown
_POINTS_PER_COLUMN = 2
_COLUMNS_PER_BEAT = 2  # closer beats would hide the waveform
_LEAST_KEYED_COLUMNS = 6  # in a narrower span, the keys would lie on top of each other
_MIN_LANE_RANGE = 0.125  # times a group's half range: a flat curve's lane leaves this room to drag a key


@dataclass(frozen=True, kw_only=True)
class TimeRange:
    """The part of the clip that the timeline shows, and the number of columns to draw it in."""

    begin: float  # seconds
    end: float
    columns: int


def waveform(recording: Recording, time_range: TimeRange) -> list[float]:
    peaks = recording.peaks(time_range.begin, time_range.end)
    starts = np.arange(time_range.columns) * len(peaks) // time_range.columns
    return _round_to_list(np.maximum.reduceat(peaks, starts)) if len(peaks) else []


def beats(scene: Scene, song: BeatMarks | None, time_range: TimeRange) -> dict[str, list[float]]:
    """Return the beats, and those that start a bar. A list that is too dense to draw is left empty."""
    marks, layer = song or BeatMarks(), scene.layer
    if layer.clock:
        marks = marks_for(layer.look, layer.clock, marks)
    marks = marks.between(time_range.begin, time_range.end)
    most = time_range.columns // _COLUMNS_PER_BEAT
    lists = {"beats": marks.times, "bars": marks.times[marks.starts_bar]}
    return {name: _round_to_list(times) if len(times) <= most else [] for name, times in lists.items()}


def curves(scene: Scene, table: Table, group: Group, time_range: TimeRange) -> dict[str, Any]:
    """Return the selected cue's rendered angles, any curve of `group` itself, and its keys in each span."""
    seconds = scene.footage.clip.seconds[:-1]
    first = max(int(np.searchsorted(seconds, time_range.begin)) - 1, 0)
    frames = np.arange(first, min(int(np.searchsorted(seconds, time_range.end)) + 1, len(seconds)))

    spans = scene.layer.spans
    ends = np.array([*{span.stop for span in spans} - {span.start for span in spans} - {len(seconds)}], int)

    def lines(values: Floats) -> list[list[list[float]]]:
        values[ends] = values[ends - 1]  # a span's last value holds until its last frame is over
        shown = [_frames_to_draw(column, frames, time_range.columns) for column in values.T]
        return [
            [_round_to_list(seconds[own]), _round_to_list(column[own])]
            for own, column in zip(shown, values.T, strict=True)
        ]

    schedules, gain = _schedules(scene, table, group), _gain_in_angles(scene.layer.look, group)
    # A continuous readout equals the schedules, so it needs no QT-Polar.
    angles = scene.layer.angles(as_planned=scene.options.readout != "continuous")
    return {
        "angles": lines(angles),
        "track": lines(_track_values(scene, group, schedules)) if gain is None else None,
        "in_view": [0, 1] if group.name in ZERO_TO_ONE else [],  # values that the lane always reaches
        "least_swing": group.half_range * _MIN_LANE_RANGE,
        "least_angles": group_named(ANGLES).half_range * _MIN_LANE_RANGE,
        **_describe_keys(scene, schedules[0], gain or 1, time_range),
    }


def _schedules(scene: Scene, table: Table, group: Group) -> tuple[Schedule, ...]:
    """Return the group's schedules, with any timecodes converted to seconds."""
    schedules = shared_schedules(table) if group.name == ANGLES else group.schedules(table, scene.layer.look)
    return scene.footage.clock.counting.with_lengths(tuple(schedules))


def _gain_in_angles(look: Look, group: Group) -> float | None:
    """Return the factor from a group's values to the rendered angles, or None if there is no fixed one.

    Then the group's own curve is drawn, for its keys to lie on.
    """
    strength = look.strength.as_table()
    return None if group.track or isinstance(strength, dict) else float(strength)


def _pieces(scene: Scene) -> list[tuple[slice, Clock]]:
    """Return the frames and the clock of each of the selected cue's spans."""
    return list(scene.layer.clock.pieces()) if scene.layer.clock else []


def _track_values(scene: Scene, group: Group, schedules: tuple[Schedule, ...]) -> Floats:
    """Return a group's value at every frame, before the strength and the fades are applied."""
    look, different = scene.layer.look, list(dict.fromkeys(schedules))
    values = np.full((len(scene.footage.clip), len(different)), group.rest)
    for frames, clock in _pieces(scene):
        values[frames] = np.stack([evaluate(one.at_pace(look.pace), clock) for one in different], axis=1)
    return values


def _describe_keys(
    scene: Scene, schedule: Schedule, strength: float, time_range: TimeRange
) -> dict[str, Any]:
    """Describe a schedule's keyframes. The page draws a key of value v at the height base + gain · v."""
    if not isinstance(schedule, Keyframes):
        return {"keys": [], "base": 0, "gain": strength}
    seconds = scene.footage.clip.seconds
    pieces = [
        (float(seconds[frames.start]), clock.duration if scene.layer.look.loop else float(clock.seconds[-1]))
        for frames, clock in _pieces(scene)
    ]
    if len(pieces) > 1:  # a cue in every shot may have thousands of keys
        least = _LEAST_KEYED_COLUMNS * (time_range.end - time_range.begin) / time_range.columns
        pieces = [
            (start, length)
            for start, length in pieces
            if length >= least and time_range.begin - length <= start <= time_range.end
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
        if 0 <= key.seconds(length) <= length + _END_TOLERANCE
    ]
    return {"keys": keys, "base": strength * schedule.offset, "gain": strength * schedule.amplitude or 1}


def _frames_to_draw(values: Floats, frames: Any, columns: int) -> Any:
    """Return the frames needed to draw a curve: all of them, or the lowest and highest of each column."""
    per_column = len(frames) // columns
    if per_column <= _POINTS_PER_COLUMN:
        return frames
    blocks = frames[: len(frames) // per_column * per_column].reshape(-1, per_column)
    rows = np.arange(len(blocks))
    lowest, highest = blocks[rows, values[blocks].argmin(axis=1)], blocks[rows, values[blocks].argmax(axis=1)]
    return np.unique(np.r_[frames[0], lowest, highest, frames[-1]])


def _round_to_list(values: Any) -> list[float]:
    return list(np.asarray(values, np.float64).round(_DECIMALS).tolist())
