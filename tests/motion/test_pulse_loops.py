"""Pulses under `loop` are those of a clip that plays again and again."""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from qvideo.look.beats_file import ListedBeats
from qvideo.look.presets import load_look
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from qvideo.motion.pulses import pulse_notices
from qvideo.motion.soundtrack import attach_sound

FPS = 100
DRIFTING = np.cumsum([0.3, 0.6, 0.55, 0.5, 0.45, 0.4, 0.4]).round(2).tolist()


def clock_of(length, listed=None, span=None):
    clock = attach_sound(Clock.steady(round(length * FPS), FPS), None, listed and ListedBeats(listed))
    return replace(clock, spans=span and (range(*span),))


def heartbeat(**changes):
    return load_look("heartbeat", {"loop": True, "bpm": 120} | changes)


def repeating(hits, length):
    """Return heartbeat's red angle for these hits, with the same hits a loop earlier and a loop later."""
    ago = np.arange(round(length * FPS))[:, None] / FPS - np.add.outer([-length, 0, length], hits).ravel()
    return 8 * np.where(ago > -1e-9, np.exp(-np.abs(ago) / 0.16), 1 + ago / 0.04).max(axis=1, initial=0)


@pytest.mark.parametrize(
    ("length", "changes", "listed", "hits"),
    [
        (2, {}, None, [0, 0.5, 1, 1.5]),
        (2.3, {}, None, [0, 0.5, 1, 1.5, 2]),
        (2.1, {}, None, [0, 0.5, 1, 1.5]),  # one at 2 s would double the seam's
        (0.1, {}, None, [0]),
        (2, {"delay": 0.4}, None, [0.4, 0.9, 1.4, 1.9]),
        (2, {"delay": -0.3}, None, [0.2, 0.7, 1.2, 1.7]),
        (2, {"delay": 1.4}, None, [1.4, 1.9]),
        (2, {"delay": 3}, None, []),
        (1.1, {"every": 0.5}, None, [0, 0.25, 0.5, 0.75]),
        (4.3, {"every": "bar"}, None, [0, 2]),
        (4.5, {"every": "bar"}, None, [0, 2, 4]),
        (2, {}, [0, 0.4, 0.9, 1.5, 1.9, 2.4], [0, 0.4, 0.9, 1.5]),
        (2, {"every": 2}, [0.2, 0.6, 1, 1.4, 1.7, 2.1], [0.2, 1, 1.7]),
        (20, {}, [0, 10, 19], [0, 10, 19]),
    ],
)
def test_the_hits_stay_on_their_beats_and_cross_the_seam(length, changes, listed, hits):
    angles = curves_of(heartbeat(**changes), clock_of(length, listed)).angles
    assert angles[:, 0] == pytest.approx(repeating(hits, length), abs=1e-6)


def test_a_span_that_begins_just_after_a_beat_keeps_that_hit():
    angles = curves_of(heartbeat(), clock_of(4, [0.5, 1, 1.5, 2, 2.5], span=(52, 182))).angles
    assert angles[:, 0] == pytest.approx(repeating([-0.02, 0.48, 0.98], 1.3), abs=1e-6)


@pytest.mark.parametrize(
    ("clock", "words"),
    [
        (clock_of(4), None),
        (clock_of(4.1), "lasts 8.20 beats.* give --duration 4.$"),
        (clock_of(4.4), "give --duration 4.5, or 4 if it cannot be longer.$"),
        (clock_of(0.1), "give --duration 0.5.$"),
        (clock_of(9, span=(30, 140)), "make the span 1 s long.$"),
        (clock_of(4, DRIFTING, span=(30, 280)), None),
        (clock_of(4, DRIFTING, span=(30, 290)), "lasts 5.25 beats.* make the span 2.5 s long.$"),
        (clock_of(4, [0.2, 0.7, 1.2, 2.7, 3.2, 3.7]), None),  # a rest counts as its beats
        (clock_of(4.1, [1]), None),
    ],
)
def test_a_loop_that_is_not_whole_beats_gets_a_notice(clock, words):
    notices = pulse_notices(heartbeat(), clock)
    assert (len(notices) == 1 and re.search(words, notices[0])) if words else not notices
    assert not pulse_notices(heartbeat(loop=False), clock)


@pytest.mark.parametrize("fps", [Fraction(25), Fraction(30000, 1001), Fraction(24000, 1001)])
@pytest.mark.parametrize("bpm", [97, 120, 170])
def test_the_length_that_the_notice_names_gets_no_notice(fps, bpm):
    look = heartbeat(bpm=bpm)
    for frames in range(100, 115):
        for notice in pulse_notices(look, Clock.steady(frames, fps)):
            typed = Fraction(re.search(r"--duration ([0-9.]*[0-9])", notice)[1])
            assert not pulse_notices(look, Clock.steady(-(-typed * fps // 1), fps))
