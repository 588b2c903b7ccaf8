"""The tracker, which finds a subject in each frame from how it looked in those before."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from qvideo.tracking.correlation import (
    SHIFTS,
    SQUARED_SHIFTS,
    CorrelationFilter,
    as_cells,
    peak_near,
    shifted,
    spectrum_of,
    vertex,
)
from qvideo.tracking.features import CELL, Placement, Pyramid, features_of, is_blank
from qvideo.tracking.frames import Rgb
from qvideo.tracking.memory import SAME, SubjectMemory, SubjectView
from qvideo.tracking.outline import CELLS, RADIUS, SIDE, Colours, guess_outline, inside

# The weight of each new frame in the running averages.
_FILTER_RATE, _COLOUR_RATE, _USUAL_RATE, _VELOCITY_RATE = 0.03, 0.03, 0.05, 0.5
_FIRST_USUAL = 0.8  # of the peak in the marked frame, which the filter fits better than any other

# A match is the height of the filter's peak, as a share of its usual height.
_MATCH_TO_KEEP, _MATCH_TO_LEARN, _GOOD_MATCH = 0.17, 0.25, 0.5
# The least likeness to go on following, to take up a lost subject where it is expected, and to believe that
# it has jumped.
_LIKENESS_TO_KEEP, _LIKENESS_TO_RESUME, _LIKENESS_TO_JUMP = 0.15, 0.55, 0.8

_GRACE_SECONDS = 0.25  # a subject that was missed for less than this need not be recognised again

_COLOUR_SHARE = 0.9  # the weight of the colours beside the filter, in choosing among peaks
_REACH = 1.2  # radii: the standard deviation of the subject's distance from where it is expected
_JUMP = 1.5  # radii from where it is expected
_BETTER = 1.6  # a peak from the wider search must be this many times the height of the near one
_COASTING = 0.9  # the share of its velocity that a lost subject is taken to keep in each frame

_ZOOM_STEP, _TURN_STEP = 0.04, 0.08  # the logarithm of a factor, and radians
_FIT_RATE = 0.5  # the share of the best change of scale and angle that is made in one frame
_RIGHTING_RATE = 0.02  # the share of the angle that is undone in each frame, since people are mostly upright
_MOST_ZOOM = 5
_MARGIN = 10  # cells on each side of a patch that hold only the subject's surroundings


class Tracker:
    """A correlation filter and colour histograms that follow one subject. Places are in a frame's pixels."""

    def __init__(self, rgb: Rgb, x: float, y: float, radius: float | None) -> None:
        frame = Pyramid(rgb)
        self.place, self.aspect = guess_outline(frame, x, y, radius)
        self.radius = self.place.step * RADIUS  # at the mark
        self.is_featureless = is_blank(frame.patch(self.place, SIDE - 2 * _MARGIN * CELL))
        patch = frame.patch(self.place, SIDE)
        features = features_of(patch[None])[0]
        sample = spectrum_of(features)
        self._filter, self._colours = CorrelationFilter(sample, self.aspect), Colours(patch, self.aspect)
        self._view, self._seen_at = SubjectView.of(features, self._colours.within, self.aspect), 0.0
        self._memory = SubjectMemory(self._view)
        self._inside = fft.rfft2(inside(self.aspect, CELL)).conj()
        self._nearness = np.exp(-SQUARED_SHIFTS / (2 * (_REACH * RADIUS / CELL) ** 2))
        self._usual = _FIRST_USUAL * peak_near(self._filter.respond(sample), 0, 0)[0]
        self._velocity = np.zeros(2)
        self._likeness = 1.0

    def find(self, rgb: Rgb, seconds: float, *, at_cut: bool = False) -> float:
        """Take the next frame, which is `seconds` from the mark, and move `place` to the subject.

        Return the likeness of what is there to the subject, or 0 if the subject is lost.
        """
        frame, old = Pyramid(rgb), self.place
        expected = old._replace(x=old.x + self._velocity[0], y=old.y + self._velocity[1])
        place = self._fit_scale_and_angle(frame, self._search(frame, expected))
        patch = frame.patch(place, SIDE)
        features = features_of(patch[None])[0]
        sample, colours = spectrum_of(features), Colours(patch, self.aspect)
        peak, across, down = peak_near(self._filter.respond(sample), 0, 0)
        place, match = place.moved(across * CELL, down * CELL), peak / self._usual

        view = SubjectView.of(features, colours.within, self.aspect)
        is_far = math.dist(place[:2], expected[:2]) > _JUMP * RADIUS * place.step
        has_jumped = at_cut or (is_far and self._likeness < SAME)
        goes_on = not has_jumped and (self._likeness > 0 or seconds - self._seen_at < _GRACE_SECONDS)
        if goes_on:
            view = self._view.averaged_with(view, seconds - self._seen_at)
            least_match, least_likeness = _MATCH_TO_KEEP, _LIKENESS_TO_KEEP
        else:
            least_match = _GOOD_MATCH
            least_likeness = _LIKENESS_TO_JUMP if has_jumped else _LIKENESS_TO_RESUME
        likeness = self._memory.likeness(view)
        in_picture = -1 < place.x < frame.width and -1 < place.y < frame.height
        if match < least_match or likeness < least_likeness or not in_picture:
            self.place, self._likeness = expected, 0.0
            self._velocity *= _COASTING
            return 0.0

        if goes_on:
            self._velocity += _VELOCITY_RATE * (np.subtract(place[:2], old[:2]) - self._velocity)
        self.place, self._likeness, self._view, self._seen_at = place, likeness, view, seconds
        self._usual += _USUAL_RATE * (peak - self._usual)
        if likeness >= SAME:
            self._memory.add(view, seconds)
        if match > _MATCH_TO_LEARN:
            self._filter.learn(shifted(sample, across, down), _FILTER_RATE)
            self._colours.learn(colours, _COLOUR_RATE)
        return likeness

    def _search(self, frame: Pyramid, expected: Placement) -> Placement:
        """Find the subject near its expected place. In doubt, look further off too."""
        peak, place = self._best_near(frame, expected)
        if peak >= _GOOD_MATCH * self._usual and self._likeness >= SAME:
            return place
        corners = [expected.moved(x * SIDE / 4, y * SIDE / 4) for x in (-1, 1) for y in (-1, 1)]
        far_peak, far_place = max(self._best_near(frame, corner) for corner in corners)
        return far_place if far_peak > max(_GOOD_MATCH * self._usual, _BETTER * peak) else place

    def _best_near(self, frame: Pyramid, place: Placement) -> tuple[float, Placement]:
        patch = frame.patch(place, SIDE)
        response = self._filter.respond(spectrum_of(features_of(patch[None])[0]))
        colours = as_cells(fft.rfft2(self._colours.likelihood(patch)) * self._inside)
        merit = (as_cells(response) / self._usual + _COLOUR_SHARE * colours) * self._nearness
        row, column = divmod(merit.argmax(), CELLS)
        peak, across, down = peak_near(response, SHIFTS[column], SHIFTS[row])
        return peak, place.moved(across * CELL, down * CELL)

    def _fit_scale_and_angle(self, frame: Pyramid, place: Placement) -> Placement:
        """Try a slightly smaller, larger and turned patch, and move towards the one that responds most."""
        tries = [
            place,
            *(place._replace(step=place.step * math.exp(zoom)) for zoom in (-_ZOOM_STEP, _ZOOM_STEP)),
            *(place._replace(angle=place.angle + turn) for turn in (-_TURN_STEP, _TURN_STEP)),
        ]
        weights = self._filter.weights[:, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
        features = features_of(np.array([frame.patch(one, weights.shape[-1] * CELL) for one in tries]))
        same, smaller, larger, left, right = (features * weights).sum(axis=(1, 2, 3))
        step = place.step * math.exp(_FIT_RATE * _ZOOM_STEP * vertex(smaller, same, larger))
        angle = place.angle + _FIT_RATE * _TURN_STEP * vertex(left, same, right)
        first_step = self.radius / RADIUS
        return place._replace(
            step=min(max(step, first_step / _MOST_ZOOM), first_step * _MOST_ZOOM),
            angle=angle * (1 - _RIGHTING_RATE),
        )
