"""Poses, and the routes that draw them.

A pose is eight numbers that say how one channel lies in one frame. They can be interpolated between channels
and between frames. A route says, for each output pixel, where in the source its value comes from.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qvideo.effect.window import in_pixels
from qvideo.kernel.route import Matrix, Route, Twist, moved
from qvideo.look.look import Look
from qvideo.media.frame import Picture
from qvideo.media.timeline import Ints
from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.tensor import FULL_TURN, wrap

# The last axis of poses. The first two are degrees, and the shift is in heights. The next three are the
# logarithm of the stretch, which is [[ZOOM + LEVEL, SLANT], [SLANT, ZOOM − LEVEL]]. The last two are the
# drift: how far the centre is from the frame's own, in fractions of the picture. Only a shutter gives any.
ANGLE, TWIST, SHIFT, ZOOM, LEVEL, SLANT, DRIFT_X, DRIFT_Y = PARTS = range(8)
DRIFT = slice(DRIFT_X, DRIFT_Y + 1)

EXACT_DECIMALS = 14  # rounded to these, the sines and cosines of quarter turns are whole
SAME = 1e-9  # two poses that differ by less in every part count as one

_LEAST_STRAIN = 1e-300

ScreenPoints = NDArray[np.complex128]  # each is x + iy


def poses_of(motion: Motion) -> Floats:
    """Return the pose of each channel in each frame: frames × channels × parts."""
    (xx, xy), (yx, yy) = motion.stretch.transpose(1, 2, 0)
    level, slant, zoom = (xx - yy) / 2, (xy + yx) / 2, np.sqrt(xx * yy - xy * yx)
    strain = np.maximum(np.hypot(level, slant), _LEAST_STRAIN)
    share = np.arcsinh(strain / zoom) / strain
    extras = motion.extras
    parts = {
        ANGLE: motion.angles,
        TWIST: extras.twist,
        SHIFT: extras.shift,
        ZOOM: np.log(zoom[:, None] * extras.ratios),
        LEVEL: (share * level)[:, None],
        SLANT: (share * slant)[:, None],
        DRIFT_X: np.zeros(1),
        DRIFT_Y: np.zeros(1),
    }
    return np.stack(np.broadcast_arrays(*(parts[part] for part in PARTS)), axis=-1)


def stretch_of(poses: Floats) -> Floats:
    """Return the poses' stretch matrices, 2 × 2 × …. Negating a pose gives the inverse matrix."""
    level, slant = poses[..., LEVEL], poses[..., SLANT]
    strain = np.maximum(np.hypot(level, slant), _LEAST_STRAIN)
    even, share = np.cosh(strain), np.sinh(strain) / strain
    entries = np.array([[even + share * level, share * slant], [share * slant, even - share * level]])
    return np.asarray(entries * np.exp(poses[..., ZOOM]))


def inverse_stretch(pose: Floats) -> list[list[float]]:
    """Return `stretch_of(-pose)` for one pose. Every frame needs several, and NumPy is slow at so little."""
    zoom, level, slant = pose[ZOOM : SLANT + 1].tolist()
    strain, scale = max(math.hypot(level, slant), _LEAST_STRAIN), math.exp(-zoom)
    even, share = scale * math.cosh(strain), -scale * (math.sinh(strain) / strain)
    return [[even + share * level, share * slant], [share * slant, even - share * level]]


def apply_stretch(poses: Floats, points: ScreenPoints | complex) -> ScreenPoints:
    (xx, xy), (yx, yy) = stretch_of(poses)
    return np.asarray((xx + 1j * yx) * np.real(points) + (xy + 1j * yy) * np.imag(points))


def steps_of(poses: Floats, motion: Motion, *, loop: bool) -> Floats:
    """Return the change of pose into each frame and out of it: frames × 2 × channels × parts.

    At the ends of a clip or a span the movement is carried on, unless it is a loop.
    """
    steps = np.zeros((len(poses), 2, *poses.shape[1:]))
    for frames in motion.pieces:
        own = poses[frames]
        between = np.diff(own, axis=0)
        if not len(between):
            continue
        if motion.is_folded:
            between[..., ANGLE] = wrap(between[..., ANGLE])
        first, last = between[0], between[-1]
        if loop:
            first = last = _seam_step(own[0] - own[-1], last)
        into, out_of = steps[frames, 0], steps[frames, 1]
        into[0], into[1:] = first, between
        out_of[:-1], out_of[-1] = between, last
    steps[..., DRIFT] = motion.centre_steps[:, :, None]
    steps[motion.presence == 0] = 0
    return steps


def _seam_step(step: Floats, last: Floats) -> Floats:
    """Return the step from a loop's last frame to its first, without the whole turns that the loop made."""
    step[:, ANGLE] = last[:, ANGLE] + wrap(step[:, ANGLE] - last[:, ANGLE])
    return step


@dataclass(frozen=True, kw_only=True)
class Screen:
    """The coordinates in which poses are defined, and their relation to the pixels of source and output.

    On the screen, pixels are square, y points up and the pivot is at 0.
    """

    size: tuple[int, int]  # the source's width and height
    window: tuple[int, int]  # the output's width and height
    margin: Floats  # the source's columns left of the output, and its rows above it
    centre: Floats  # the pivot, in the source's pixels
    pixel: Floats  # a pixel's steps across and down
    height: int  # the unit of a shift and of a clear zone
    reach: float  # the radius at which a twist has fallen to nothing
    shift: Floats  # the movement that a shift of one picture height makes

    @classmethod
    def of(cls, look: Look, picture: Picture, window: tuple[int, int]) -> Screen:
        """Return the look's screen. `placed` then gives it the centre and the margin of a frame."""
        size, aspect = (picture.width, picture.height), float(picture.pixel_aspect)
        (width, height), direction = window, math.radians(look.shift.direction)
        return cls(
            size=size,
            window=(width, height),
            margin=np.zeros(2),
            centre=np.zeros(2),
            pixel=np.array([aspect, -1.0]),
            height=height,
            reach=look.twist.radius * math.hypot(width * aspect, height) / 2,
            shift=height * np.array([math.cos(direction), math.sin(direction)]).round(EXACT_DECIMALS),
        )

    def placed(self, centre: Floats, margin: Ints) -> Screen:
        """Return the screen with this margin, and its pivot at `centre`, in fractions of the source's size.

        Arrays of frames × 2 give a screen of all those frames, which only `boxes` can use.
        """
        return replace(self, centre=in_pixels(centre, self.size), margin=margin.astype(np.float64))

    @property
    def shape(self) -> tuple[int, int]:
        """The output's rows and columns."""
        return self.window[::-1]

    def boxes(self) -> tuple[Floats, Floats]:
        """Return the first and last pixel of the source, and those of the output, counted from the pivot."""
        far, centre, margin = np.subtract(self.size, 1.0), self.centre, self.margin
        return np.array([-centre, far - centre]), np.array(
            [margin - centre, margin + self.window - 1 - centre]
        )

    def is_at_rest(self, route: Route) -> bool:
        return not route.twists and route.matrix.tolist() == moved(*self.margin).tolist()

    def route(self, pose: Floats) -> Route:
        back, centre = inverse_stretch(pose) @ _turn(-pose[ANGLE]), self.centre + self.drift(pose)
        if abs(pose[TWIST]) > SAME:
            twist = Twist(self._to_reaches(pose), -pose[TWIST] / FULL_TURN)
            return Route(_affine(back * self.reach / self.pixel[:, None], centre), (twist,))
        back = (back * self.pixel / self.pixel[:, None]).round(EXACT_DECIMALS)
        start = self.margin - pose[SHIFT] * self.shift / self.pixel
        return Route(_affine(back, centre - back @ centre + back @ start))

    def step(self, pose: Floats, then: Floats) -> Route:
        """Return the route from an output pixel in the pose `then` to the matching pixel in `pose`."""
        onwards = _turn(pose[ANGLE]) @ stretch_of(pose)
        change = onwards @ stretch_of(-then) @ _turn(-then[ANGLE])
        drift = onwards @ (self.drift(then - pose) * self.pixel / self.reach)
        twists = [-then[TWIST], pose[TWIST]]
        if np.abs(then[ZOOM:] - pose[ZOOM:]).max() < SAME:  # a turn keeps each radius, so they become one
            twists = [sum(twists), 0]
        matrices = [self._to_reaches(then), _affine(change, drift)]
        done, matrix = [], np.eye(3)
        for step, degrees in zip(matrices, twists, strict=True):
            matrix = step @ matrix
            if abs(degrees) > SAME:
                done.append(Twist(matrix, degrees / FULL_TURN))
                matrix = np.eye(3)
        pivot = self.pivot(pose)
        return Route(_affine(np.diag(self.reach / self.pixel), pivot) @ matrix, tuple(done))

    def polar(self, pose: Floats) -> tuple[Matrix, Matrix]:
        """Return the matrices from the output to a plane about the pose's pivot, and on to the source.

        The second has the pose's stretch, but not its turn. The plane's unit is a pixel's shorter side.
        """
        scales = self.pixel / self.shorter_side
        to_source = _affine(inverse_stretch(pose) / scales[:, None], self.centre)
        return _affine(np.diag(scales), -scales * self.pivot(pose)), to_source

    @property
    def shorter_side(self) -> float:
        """The length of a pixel's shorter side."""
        return min(float(self.pixel[0]), 1.0)

    def pivot(self, pose: Floats) -> Floats:
        """Return where the pose puts the pivot, in the output's pixels."""
        return np.asarray(
            self.centre + self.drift(pose) - self.margin + pose[SHIFT] * self.shift / self.pixel
        )

    def drift(self, poses: Floats) -> Floats:
        """Return how far the poses move the pivot, in the source's pixels."""
        return in_pixels(poses[..., DRIFT], self.size)

    def as_points(self, pixels: Floats) -> ScreenPoints:
        """Convert pixels, … × 2, that are counted from the pivot."""
        return np.asarray(pixels @ (self.pixel * [1, 1j]))

    def _to_reaches(self, pose: Floats) -> Matrix:
        scales = self.pixel / self.reach
        return _affine(np.diag(scales), -scales * self.pivot(pose))


def _turn(degrees: float) -> Floats:
    radians = math.radians(degrees % FULL_TURN)
    cos, sin = math.cos(radians), math.sin(radians)
    return np.array([[cos, -sin], [sin, cos]])


def _affine(linear: Floats, start: Floats) -> Matrix:
    (a, b), (c, d) = linear.tolist()
    return np.array([[a, b, start[0]], [c, d, start[1]], [0, 0, 1]])
