"""Choosing the frames that a contact sheet shows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qvideo.effect.poses import poses_of
from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.look.schedules import Audio, Pulse
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip
from qvideo.media.timeline import TIME_ROUNDING
from qvideo.motion.clock import Clock, Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.planning import PlannedCue
from qvideo.motion.shapes import evaluate
from qvideo.motion.timing import Timing

_FIRST_MOMENT, _SPACING_SHORTFALL = 0.4, 0.3  # as shares of the space between moments
_MOST_SHIFT = 0.25  # the furthest that a moment moves to reach a keyframe, in the same unit
_NEAR = 30  # frames after a keyframe that are cheap enough to decode
_AS_STRONG = 0.95  # a hit counts as strong if it reaches this fraction of the strongest one nearby
_IDLE, _STRONG = 0.01, 0.25  # shares of a look's greatest strength
_LEAST_MOVEMENT = 1e-3  # anything less is rounding


def frames_at(clip: Clip, times: Sequence[float]) -> list[int]:
    seconds = [clip.counting.moment(time) for time in times]
    if max(seconds) > clip.seconds[-1]:
        raise OptionError(
            f"{clip.source.path}: ends at {clock_time(clip.seconds[-1])}. Give an earlier --at."
        )
    return sorted(
        {max(0, int(np.searchsorted(clip.seconds[:-1], time + TIME_ROUNDING)) - 1) for time in seconds}
    )


def moments_of_cues(timing: Timing, cues: Sequence[PlannedCue], moments: int) -> list[int]:
    """Share out moments among the cues of one render, so that each cue is shown if there are enough."""
    frames = set()
    for place, count in Counter(k * len(cues) // moments for k in range(moments)).items():
        frames.update(frames_that_show(cues[place].motion, spread_moments(timing, [cues[place]], count)))
    return sorted(frames)


def spread_moments(timing: Timing, cues: Sequence[PlannedCue], moments: int) -> list[int]:
    """Spread moments over the frames that show a look. Each moves to a hit nearby, or else to a keyframe.

    Their spacing is no simple fraction of the clip, or a sine would show the same phase again and again.
    """
    clip, hits = timing.clip, np.zeros(len(timing.clip))
    for cue in cues:
        clock = replace(timing.clock, spans=cue.motion.spans)
        hits[cue.motion.frames] += _hits(cue.look, clock) * cue.motion.presence
    shown = np.unique(np.concatenate([cue.motion.frames for cue in cues]))
    hits = hits[shown]
    frames, space = set(), len(shown) / moments
    for k in range(moments):
        place = int((k + _FIRST_MOMENT) / (moments - _SPACING_SHORTFALL) * len(shown))
        nearby = np.arange(int(k * space), max(int((k + 1) * space), int(k * space) + 1))
        if hits[nearby].any():
            strong = nearby[hits[nearby] >= _AS_STRONG * hits[nearby].max()]
            frames.add(int(shown[strong[np.abs(strong - place).argmin()]]))
        elif len(shown) < len(clip):
            frames.add(int(shown[place]))
        else:
            key = clip.key_before(place)
            frames.add(key if _NEAR < place - key < space * _MOST_SHIFT else place)
    return sorted(frames)


def frames_that_show(motion: Motion, frames: list[int]) -> list[int]:
    """Return `frames`; or, if the look does nothing at one of them, as many others at which it is strong."""
    strength = _relative_strength(motion)
    strong = motion.frames[strength >= _STRONG]
    if not len(strong) or np.isin(frames, motion.frames[strength >= _IDLE]).all():
        return frames
    return [int(strong[int((k + 0.5) / len(frames) * len(strong))]) for k in range(len(frames))]


def _relative_strength(motion: Motion) -> Floats:
    """Return the look's strength in each frame, from 0, where it does nothing, to 1 at its strongest."""
    extras = motion.extras
    sizes = np.column_stack([np.abs(poses_of(motion)).max(axis=1), np.abs(extras.colour), extras.weave])
    sizes *= extras.mix[:, None]
    return np.asarray((sizes / np.maximum(sizes.max(axis=0), _LEAST_MOVEMENT)).max(axis=1))


def _hits(look: Look, clock: Clock) -> Floats:
    """Return how strong the look's pulses and sound-driven tracks are in its spans' frames, from 0 to 1."""
    shapes = [
        replace(schedule, offset=0, speed=0, amplitude=1)
        for schedule in clock.counting.with_lengths(look).schedules
        if isinstance(schedule, Pulse | Audio) and schedule.amplitude
    ]
    return np.concatenate(
        [
            sum((evaluate(shape, own) for shape in shapes), np.zeros(len(own.frames))) / max(len(shapes), 1)
            for _, own in clock.pieces()
        ]
    )
