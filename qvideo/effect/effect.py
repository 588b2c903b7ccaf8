"""The effect of one cue on one frame: the colour turn, the three channels' warps and the mix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from qvideo import kernel
from qvideo.effect.channel import COVERAGE, ChannelWarp
from qvideo.effect.fit import fitting_zooms
from qvideo.effect.poses import EXACT_DECIMALS, ZOOM, Screen, poses_of, steps_of
from qvideo.effect.smear import Sweep
from qvideo.effect.window import Window
from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes
from qvideo.look.look import Edge, Ghosts, Look, Sampling
from qvideo.media.frame import Frame
from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Cue
from qvideo.motion.tensor import FULL_TURN

_FULL_CHROMA = (0, 0)


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One cue, planned for frames of one size. Only the `Renderer` builds and draws these."""

    frames: range  # the frames of the clip that it covers; the four arrays below have a row for each
    poses: Floats  # frames × channels × parts
    steps: Floats | None  # frames × 2 × channels × parts: the poses' changes in the shutter's two halves
    centres: Floats  # frames × 2, in fractions of the picture
    colour: Floats  # frames, degrees
    screen: Screen
    window: Window
    axis: tuple[float, ...]
    edge: Edge
    sampling: Sampling
    mix: float
    spectrum: float
    ghosts: Ghosts
    transfer: int  # the transfer function of the frames that are drawn

    @classmethod
    def of(cls, cue: Cue, screen: Screen, window: Window, transfer: int) -> Effect:
        look, motion = cue.look, cue.motion
        poses = poses_of(motion)
        frames = range(cue.first, cue.first + len(poses))

        def shutter_steps() -> Floats | None:
            if not look.shutter:
                return None
            return steps_of(poses, motion, loop=look.loop) * (look.shutter / FULL_TURN / 2)

        poses[..., ZOOM] += fitting_zooms(
            look,
            screen.placed(motion.centres[0], window.margin(cue.first)),
            poses,
            shutter_steps(),
            motion.presence,
        )[:, None]
        steps = shutter_steps()  # again, since the fit's zoom moves too under a fade
        poses[motion.presence == 0] = 0
        return cls(
            frames=frames,
            poses=poses,
            steps=steps,
            centres=motion.centres,
            colour=motion.extras.colour,
            screen=screen,
            window=window,
            axis=look.colour.axis,
            edge=_edge_of(look),
            sampling=look.sampling,
            mix=look.mix,
            spectrum=look.spectrum,
            ghosts=look.ghosts,
            transfer=transfer,
        )

    def part(self, first: int, last: int) -> Effect:
        """Return the effect for these frames of the clip alone. Its arrays are views of this one's."""
        rows = slice(max(first - self.frames.start, 0), max(last - self.frames.start, 0))
        return replace(
            self,
            frames=self.frames[rows],
            poses=self.poses[rows],
            steps=None if self.steps is None else self.steps[rows],
            centres=self.centres[rows],
            colour=self.colour[rows],
            window=self.window.part(first, last),
        )

    def uncropped(self) -> Effect:
        """Return the same effect, drawing the whole frame in place of the output's window."""
        size = self.screen.size
        return replace(self, screen=replace(self.screen, window=size), window=Window(size=size, whole=size))

    def draw(self, frame: Frame, index: int, *, hurried: bool = False) -> Frame:
        warps, degrees = self.warps(index, hurried=hurried), self.colour[self.frames.index(index)]
        source = frame.reshaped(lambda plane: self.window.crop(plane, index))
        if all(warp.is_at_rest for warp in warps) and not degrees % FULL_TURN:
            return source

        def draw_plane(warp: ChannelWarp, plane: Plane, transfer: int) -> Plane:
            if warp.is_at_rest:
                return self.window.crop(plane, index)
            return warp.draw(plane, frame.peak, transfer)

        planes, alpha = self._turn_colours(frame, degrees), frame.alpha
        rgb = [draw_plane(*pair, self.transfer) for pair in zip(warps, planes, strict=True)]
        if alpha is not None:
            carried = (
                _lit_alphas(planes, alpha, frame.peak) if self.ghosts == "light" else [alpha] * len(planes)
            )
            alphas = [draw_plane(*pair, COVERAGE) for pair in zip(warps, carried, strict=True)]
            # Smears average in linear light, which can come out brighter than the averaged alpha allows.
            lights = [plane for plane, warp in zip(rgb, warps, strict=True) if warp.is_filtered]
            alpha = reduce(np.maximum, [*alphas, *lights])
        if self.mix < 1:
            rgb = [kernel.blend(new, old, self.mix) for new, old in zip(rgb, source.rgb, strict=True)]
            if alpha is not None and source.alpha is not None:
                alpha = kernel.blend(alpha, source.alpha, self.mix)
        return Frame(rgb, frame.depth, alpha)

    def warps(self, index: int, *, hurried: bool = False) -> list[ChannelWarp]:
        """Plan how red, green and blue are drawn in one frame."""
        row = self.frames.index(index)
        poses, steps = self.poses[row], None if self.steps is None else self.steps[row]
        screen = self.screen.placed(self.centres[row], self.window.margin(index))
        sweeps = [
            Sweep(poses=poses, steps=steps, spectrum=self.spectrum, channel=k) for k in range(len(poses))
        ]
        return [ChannelWarp(sweep, screen, self.edge, self.sampling, is_hurried=hurried) for sweep in sweeps]

    def _turn_colours(self, frame: Frame, degrees: float) -> Planes:
        if not degrees % FULL_TURN:
            return frame.rgb
        matrix = np.column_stack([colour_turn(self.axis, degrees), np.zeros(COLOUR_PLANES)])
        rgb = kernel.to_rgb(frame.rgb, _FULL_CHROMA, matrix, frame.peak)
        return rgb if frame.alpha is None else [np.minimum(plane, frame.alpha) for plane in rgb]


def colour_turn(axis: tuple[float, ...], degrees: float) -> Floats:
    """Return the 3 × 3 matrix of p → q·p·q*, where q = cos(θ/2) + sin(θ/2)·axis."""
    half = np.radians(degrees) / 2
    w, v = np.cos(half), np.sin(half) * np.divide(axis, np.linalg.norm(axis))
    identity = np.eye(COLOUR_PLANES)
    matrix = (w * w - v @ v) * identity + 2 * np.outer(v, v) + 2 * w * np.cross(identity, v)
    return np.asarray(matrix).round(EXACT_DECIMALS)


def _edge_of(look: Look) -> Edge:
    """Return the edge to draw with. `cover` shows no edge, but a smear is soft and would let black in."""
    is_smeared = look.spectrum or look.shutter
    return "clamp" if is_smeared and look.fit == "cover" and look.edge == "black" else look.edge


def _lit_alphas(rgb: Planes, alpha: Plane, peak: int) -> Planes:
    """Return each channel's alpha for `ghosts = "light"`.

    That is alpha times the channel's share of the brightest one, or all of alpha where the pixel is black.
    """
    brightest = reduce(np.maximum, rgb)
    unlit = np.where(brightest == 0, alpha, 0)
    shares = [kernel.divide(plane, brightest, peak) for plane in rgb]
    return [np.maximum(kernel.multiply(share, alpha, 1 / peak), unlit) for share in shares]
