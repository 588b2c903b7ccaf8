"""The effect on one frame: colour rotation, the three channels and the mix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from qvideo import kernel
from qvideo.effect.channel import COVERAGE, ChannelWarp
from qvideo.effect.fit import fitting_zooms
from qvideo.effect.poses import EXACT_DECIMALS, ZOOM, Screen, margins, poses_of, steps_of
from qvideo.effect.smear import Sweep
from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes
from qvideo.look.look import Edge, Ghosts, Look, Sampling
from qvideo.media.colour import SDR, Colour
from qvideo.media.frame import Frame, Picture
from qvideo.media.tonemap import tone_map
from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.tensor import FULL_TURN

_FULL_CHROMA = (0, 0)


def colour_turn(axis: tuple[float, ...], degrees: float) -> Floats:
    """The 3 × 3 matrix of p → q·p·q*, where q = cos(θ/2) + sin(θ/2)·axis."""
    half = np.radians(degrees) / 2
    w, v = np.cos(half), np.sin(half) * np.divide(axis, np.linalg.norm(axis))
    identity = np.eye(COLOUR_PLANES)
    matrix = (w * w - v @ v) * identity + 2 * np.outer(v, v) + 2 * w * np.cross(identity, v)
    return np.asarray(matrix).round(EXACT_DECIMALS)


@dataclass(frozen=True, kw_only=True)
class Effect:
    poses: Floats  # frames × channels × parts
    steps: Floats | None  # frames × 2 × channels × parts: their changes in the shutter's two halves
    colour: Floats  # frames, degrees
    screen: Screen
    axis: tuple[float, ...]
    edge: Edge
    sampling: Sampling
    mix: float
    spectrum: float
    ghosts: Ghosts
    transfer: int  # of the frames that are drawn
    window: tuple[int, int] | None  # the output's width and height, if it is the middle of the frames
    tone_map: Colour | None  # the HDR colour to bring down first
    is_hurried: bool = False  # a small picture's smear may be as soft as a large one's, to be played live

    @classmethod
    def of(
        cls, look: Look, motion: Motion, picture: Picture, window: tuple[int, int] | None, *, sdr: bool
    ) -> Effect:
        """With `sdr`, an HDR picture is brought down first."""
        screen, poses = Screen.of(look, picture, window), poses_of(motion)

        def shutter_steps() -> Floats | None:
            if not look.shutter:
                return None
            return steps_of(poses, motion, loop=look.loop) * (look.shutter / FULL_TURN / 2)

        poses[..., ZOOM] += fitting_zooms(look, screen, poses, shutter_steps(), motion.presence)[:, None]
        steps = shutter_steps()  # now with the fit's zoom, which moves too under a fade
        poses[motion.presence == 0] = 0
        is_brought_down = sdr and picture.colour.hdr
        return cls(
            poses=poses,
            steps=steps,
            colour=motion.extras.colour,
            screen=screen,
            axis=look.colour.axis,
            edge=_edge_of(look),
            sampling=look.sampling,
            mix=look.mix,
            spectrum=look.spectrum,
            ghosts=look.ghosts,
            transfer=(SDR if is_brought_down else picture.colour).transfer,
            window=window,
            tone_map=picture.colour if is_brought_down else None,
        )

    def result(self, picture: Picture) -> Picture:
        """What it makes of frames of this kind."""
        picture = picture.at(self.window)
        return replace(picture, colour=SDR) if self.tone_map else picture

    def part(self, first: int, last: int) -> Effect:
        steps = None if self.steps is None else self.steps[first:last]
        return replace(self, poses=self.poses[first:last], steps=steps, colour=self.colour[first:last])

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
        source, channels = self.framed(frame), self.channels(index)
        if all(channel.is_at_rest for channel in channels) and not self.colour[index] % FULL_TURN:
            return source

        def draw(channel: ChannelWarp, plane: Plane, transfer: int) -> Plane:
            return self._cropped(plane) if channel.is_at_rest else channel.draw(plane, frame.peak, transfer)

        planes, alpha = self._coloured(frame, self.colour[index]), frame.alpha
        rgb = [draw(*pair, self.transfer) for pair in zip(channels, planes, strict=True)]
        if alpha is not None:
            carried = (
                _lit_alphas(planes, alpha, frame.peak) if self.ghosts == "light" else [alpha] * len(planes)
            )
            alphas = [draw(*pair, COVERAGE) for pair in zip(channels, carried, strict=True)]
            # A mean of light is brighter than the mean of its alpha could show.
            lights = [plane for plane, channel in zip(rgb, channels, strict=True) if channel.is_filtered]
            alpha = reduce(np.maximum, [*alphas, *lights])
        if self.mix < 1:
            rgb = [kernel.blend(new, old, self.mix) for new, old in zip(rgb, source.rgb, strict=True)]
            if alpha is not None and source.alpha is not None:
                alpha = kernel.blend(alpha, source.alpha, self.mix)
        return Frame(rgb, frame.depth, alpha)

    def channels(self, index: int) -> list[ChannelWarp]:
        poses, steps = self.poses[index], None if self.steps is None else self.steps[index]
        sweeps = [
            Sweep(poses=poses, steps=steps, spectrum=self.spectrum, channel=k) for k in range(len(poses))
        ]
        return [
            ChannelWarp(sweep, self.screen, self.edge, self.sampling, is_hurried=self.is_hurried)
            for sweep in sweeps
        ]

    def _coloured(self, frame: Frame, degrees: float) -> Planes:
        if not degrees % FULL_TURN:
            return frame.rgb
        matrix = np.column_stack([colour_turn(self.axis, degrees), np.zeros(COLOUR_PLANES)])
        rgb = kernel.to_rgb(frame.rgb, _FULL_CHROMA, matrix, frame.peak)
        return rgb if frame.alpha is None else [np.minimum(plane, frame.alpha) for plane in rgb]


def _edge_of(look: Look) -> Edge:
    """Under `cover` no edge is shown, but a smear is a little soft and would let a black one in."""
    is_smeared = look.spectrum or look.shutter
    return "clamp" if is_smeared and look.fit == "cover" and look.edge == "black" else look.edge


def _lit_alphas(rgb: Planes, alpha: Plane, peak: int) -> Planes:
    """For each channel, alpha times its share of the brightest one; and all of alpha where that is black."""
    brightest = reduce(np.maximum, rgb)
    unlit = np.where(brightest == 0, alpha, 0)
    shares = [kernel.divide(plane, brightest, peak) for plane in rgb]
    return [np.maximum(kernel.multiply(share, alpha, 1 / peak), unlit) for share in shares]
