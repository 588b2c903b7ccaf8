"""Finding the constant frame rate behind rounded timestamps, and the film rate behind telecine."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from qvideo.media.source import Source
from qvideo.media.timeline import Timeline, steady_timeline

_Times = NDArray[np.float64]

_COARSEST = Fraction(1, 500)  # a coarser time base counts frames, or is a GIF's, so its times are exact
_SLACK = 1e-7  # seconds
_NTSC = Fraction(1000, 1001)
_NTSC_MULTIPLE = 3  # NTSC rates are 15, 24, 30, 48, 60 and so on, times _NTSC
_SAME_RATE = 3e-4  # relative; a third of the way from 30 to 29.97
_DENOMINATORS = (2, 10, 100, 1001)

_FILM, _FIELD = 24 * _NTSC, float(1 / (60 * _NTSC))
_PULLDOWN = (2, 3)  # fields for which a film's frames are shown in turn
_MIN_SHARE = 0.4  # at least this share of the frames must have each of those two lengths
_MIN_FILM_FRAMES = 6
_FIELD_ROUNDING = 0.0011  # seconds


def snap_to_constant_rate(timeline: Timeline, source: Source) -> Timeline:
    """Return the timeline at the exact rate behind its rounded times, or unchanged if they really vary."""
    times, last_length = timeline.seconds[:-1], float(np.diff(timeline.seconds)[-1])
    if len(times) <= 1 or source.time_base > _COARSEST:
        return timeline
    fps = _FILM if _is_telecined(times) else _constant_rate(times, source)
    if fps is None:
        return timeline
    steady = steady_timeline(len(times), fps)
    ticks, rate = round(times[0] * steady.rate) + steady.ticks, steady.rate
    if last_length > 2 / fps:  # the last frame is held
        ticks[-1] = ticks[-2] + round(last_length * rate)
    return replace(timeline, ticks=ticks, rate=rate, fps=fps)


def nominal_rate(timeline: Timeline) -> Fraction:
    """Return the rate that the camera was set to, even if it dropped frames. Timecodes count at this rate."""
    if timeline.fps:
        return timeline.fps
    usual = Fraction(timeline.rate, statistics.median_low(np.diff(timeline.ticks).tolist()))
    return min(_standard_rates_near(usual), key=lambda fps: abs(fps - usual), default=usual)


def _constant_rate(times: _Times, source: Source) -> Fraction | None:
    """Return a constant rate that explains these times to within their rounding, or None."""
    rounding = _rounding_spread(times, source)
    measured = Fraction((len(times) - 1) / (times[-1] - times[0]))

    def spread(fps: Fraction) -> float:
        return float(np.ptp(_drift(times, fps)))

    # A short clip fits several rates, and then the header decides.
    stated = [
        fps
        for fps in _standard_rates_near(source.rate or measured)
        if source.rate and abs(fps / source.rate - 1) < _SAME_RATE
    ]
    if np.ptp(np.diff(times)) < _SLACK:  # nothing jitters
        return next((fps for fps in stated if _SLACK < spread(fps) <= rounding), None)
    others = [(source.rate or measured).limit_denominator(max(_DENOMINATORS))]
    others += [measured.limit_denominator(denominator) for denominator in _DENOMINATORS]
    candidates = [*stated, *sorted(_standard_rates_near(measured), key=spread), *others]
    return next((fps for fps in candidates if fps and spread(fps) <= rounding), None)


def _rounding_spread(times: _Times, source: Source) -> float:
    """Return the widest spread of errors, in seconds, that rounding can give to evenly spaced times."""
    tick = float(source.time_base)
    if source.format == "flv":
        return 2 * tick + _SLACK  # its times are sums of two rounded numbers
    milliseconds = (times - times[0]) / 0.001
    off_the_grid = np.abs(milliseconds - np.rint(milliseconds)).max() * 0.001
    if tick < 0.001 and off_the_grid <= tick + _SLACK:  # it was once in Matroska or FLV
        return 0.001 + tick + _SLACK
    return tick + _SLACK


def _standard_rates_near(fps: Fraction) -> Iterator[Fraction]:
    """Yield the nearest whole rate, and its NTSC variant if it has one."""
    if whole := round(fps):
        yield Fraction(whole)
        if whole % _NTSC_MULTIPLE == 0:
            yield whole * _NTSC


def _drift(times: _Times, fps: Fraction) -> _Times:
    return times - times[0] - np.arange(len(times)) / float(fps)


def _is_telecined(times: _Times) -> bool:
    """Tell whether the times are those of film with 2:3 pulldown.

    The cadence may break at a splice, as long as the picture stays within a frame of its sound.
    """
    steps = np.diff(times)
    shares = [np.mean(np.abs(steps - fields * _FIELD) < _FIELD_ROUNDING) for fields in _PULLDOWN]
    is_in_step = np.abs(_drift(times, _FILM)).max() < 1 / _FILM
    return bool(len(times) >= _MIN_FILM_FRAMES and min(shares) >= _MIN_SHARE and is_in_step)
