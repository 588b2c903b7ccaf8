"""The effect on one frame: colour rotation, the three warps and the mix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from qvideo import kernel
from qvideo.kernel.buffers import Plane
from qvideo.media.colour import Colour
from qvideo.media.frame import Frame
from qvideo.motion.clock import Floats

_STILL = [[1, 0, 0], [0, 1, 0]]


def colour_turn(axis: tuple[float, ...], degrees: float) -> Floats:
    """The 3 × 3 matrix of p → q·p·q*, where q = cos(θ/2) + sin(θ/2)·axis."""
    half = np.radians(degrees) / 2
    w, v = np.cos(half), np.sin(half) * np.divide(axis, np.linalg.norm(axis))
    return np.asarray(
        (w * w - v @ v) * np.eye(3) + 2 * np.outer(v, v) + 2 * w * np.cross(np.eye(3), v)
    ).round(14)


@dataclass(frozen=True)
class Effect:
    maps: Floats  # frames × channels × 2 × 3
    colour: Floats  # frames, degrees
    axis: tuple[float, ...]
    edge: str
    sampling: str
    mix: float
    tone_map: Colour | None = None  # the HDR colour to bring down first

    def part(self, first: int, last: int) -> Effect:
        return replace(self, maps=self.maps[first:last], colour=self.colour[first:last])

    def apply(self, frame: Frame, index: int) -> Frame:
        if self.tone_map:
            from qvideo.media.tonemap import tone_map

            frame = tone_map(frame, self.tone_map)

        def warp(plane: Plane, matrix: Floats) -> Plane:
            if matrix.tolist() == _STILL:
                return plane
            return kernel.warp(plane, matrix, self.edge, self.sampling, frame.peak)

        rgb, alpha, maps = frame.rgb, frame.alpha, self.maps[index]
        if self.colour[index] % 360:
            matrix = np.column_stack([colour_turn(self.axis, self.colour[index]), np.zeros(3)])
            rgb = kernel.to_rgb(rgb, (0, 0), matrix, frame.peak)
            rgb = rgb if alpha is None else [np.minimum(plane, alpha) for plane in rgb]
        rgb = list(map(warp, rgb, maps))
        if alpha is not None:
            alpha = reduce(np.maximum, map(warp, [alpha] * 3, maps))
        if self.mix < 1:
            blend = kernel.portable().blend
            rgb = [blend(new, old, self.mix) for new, old in zip(rgb, frame.rgb, strict=True)]
            alpha = None if alpha is None else blend(alpha, frame.alpha, self.mix)
        return Frame(rgb, frame.depth, alpha)
