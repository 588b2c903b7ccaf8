"""The effect on one frame: colour rotation, the three warps and the mix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from qvideo import kernel
from qvideo.effect.framing import EXACT_DECIMALS, margins, pixel_maps
from qvideo.kernel.buffers import COLOUR_PLANES, Plane
from qvideo.look.look import Edge, Look, Sampling
from qvideo.media.colour import SDR, Colour
from qvideo.media.frame import Frame, Picture
from qvideo.media.tonemap import tone_map
from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.readout import FULL_TURN

_FULL_CHROMA = (0, 0)


def colour_turn(axis: tuple[float, ...], degrees: float) -> Floats:
    """The 3 × 3 matrix of p → q·p·q*, where q = cos(θ/2) + sin(θ/2)·axis."""
    half = np.radians(degrees) / 2
    w, v = np.cos(half), np.sin(half) * np.divide(axis, np.linalg.norm(axis))
    identity = np.eye(COLOUR_PLANES)
    matrix = (w * w - v @ v) * identity + 2 * np.outer(v, v) + 2 * w * np.cross(identity, v)
    return np.asarray(matrix).round(EXACT_DECIMALS)


@dataclass(frozen=True)
class Effect:
    maps: Floats  # frames × channels × 2 × 3
    colour: Floats  # frames, degrees
    axis: tuple[float, ...]
    edge: Edge
    sampling: Sampling
    mix: float
    window: tuple[int, int] | None = None  # the output's width and height, if it is the middle of the frames
    tone_map: Colour | None = None  # the HDR colour to bring down first

    @classmethod
    def of(
        cls, look: Look, motion: Motion, picture: Picture, window: tuple[int, int] | None, *, sdr: bool
    ) -> Effect:
        """With `sdr`, an HDR picture is brought down first."""
        return cls(
            maps=pixel_maps(motion, look, picture, window),
            colour=motion.colour,
            axis=look.colour.axis,
            edge=look.edge,
            sampling=look.sampling,
            mix=look.mix,
            window=window,
            tone_map=picture.colour if sdr and picture.colour.hdr else None,
        )

    def result(self, picture: Picture) -> Picture:
        """What it makes of frames of this kind."""
        picture = picture.at(self.window)
        return replace(picture, colour=SDR) if self.tone_map else picture

    def part(self, first: int, last: int) -> Effect:
        return replace(self, maps=self.maps[first:last], colour=self.colour[first:last])

    def toned(self, frame: Frame) -> Frame:
        if not self.tone_map:
            return frame
        return tone_map(frame, self.tone_map)

    def framed(self, frame: Frame) -> Frame:
        """The part of it that the output shows when the look is at rest."""
        return frame.reshaped(self._cropped)

    def _cropped(self, plane: Plane) -> Plane:
        if not self.window:
            return plane
        (left, top), (width, height) = margins(plane.shape[::-1], self.window), self.window
        return plane[top : top + height, left : left + width]

    def apply(self, frame: Frame, index: int) -> Frame:
        frame = self.toned(frame)
        source, (left, top) = self.framed(frame), margins(frame.rgb[0].shape[::-1], self.window)
        unmoved = [[1, 0, left], [0, 1, top]]
        if (self.maps[index] == unmoved).all() and not self.colour[index] % FULL_TURN:
            return source

        def warp(plane: Plane, matrix: Floats) -> Plane:
            if matrix.tolist() == unmoved:
                return self._cropped(plane)
            return kernel.warp(plane, matrix, self.edge, self.sampling, frame.peak, source.rgb[0].shape)

        rgb, alpha, maps = frame.rgb, frame.alpha, self.maps[index]
        if self.colour[index] % FULL_TURN:
            matrix = np.column_stack([colour_turn(self.axis, self.colour[index]), np.zeros(COLOUR_PLANES)])
            rgb = kernel.to_rgb(rgb, _FULL_CHROMA, matrix, frame.peak)
            if alpha is not None:
                rgb = [np.minimum(plane, alpha) for plane in rgb]
        rgb = list(map(warp, rgb, maps))
        if alpha is not None:
            alpha = reduce(np.maximum, [warp(alpha, matrix) for matrix in maps])
        if self.mix < 1:
            rgb = [kernel.blend(new, old, self.mix) for new, old in zip(rgb, source.rgb, strict=True)]
            if alpha is not None and source.alpha is not None:
                alpha = kernel.blend(alpha, source.alpha, self.mix)
        return Frame(rgb, frame.depth, alpha)
