"""The effect of one cue on one frame: the weave, the colour turn, the three channels' warps and the mix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from qvideo import kernel
from qvideo.effect.channel import COVERAGE, EasedWarp, PolarWarp, Warp, plan_warps
from qvideo.effect.clear import ClearZone
from qvideo.effect.fit import FindFit
from qvideo.effect.poses import EXACT_DECIMALS, ZOOM, Screen, poses_of, steps_of
from qvideo.effect.sweep import Sweep
from qvideo.effect.weave import LEAST_WEAVE, weave
from qvideo.effect.window import Window
from qvideo.kernel.buffers import COLOUR_PLANES, Plane, Planes
from qvideo.look.look import Edge, Ghosts, Look, Sampling
from qvideo.media.frame import Frame
from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.planning import PlannedCue
from qvideo.motion.tensor import FULL_TURN

_FULL_CHROMA = (0, 0)


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One span of a cue, planned for frames of one size. Only the `Renderer` builds and draws these."""

    frames: range  # the frames of the clip that it covers; the arrays below have a row for each
    poses: Floats  # frames × channels × parts
    steps: Floats | None  # frames × 2 × channels × parts: the poses' changes in the shutter's two halves
    centres: Floats  # frames × 2, in fractions of the picture
    weave: Floats  # frames
    colour: Floats  # frames, degrees
    clear: Floats  # frames: the clear zone's radius in heights, or 0
    mix: Floats  # frames
    fits: Floats  # frames: the logarithm of the zoom of `fit`, which `poses` include
    feather: float
    screen: Screen
    window: Window
    axis: tuple[float, ...]
    edge: Edge
    sampling: Sampling
    spectrum: float
    ghosts: Ghosts
    transfer: int  # the transfer function of the frames that are drawn

    @classmethod
    def by_span(
        cls, cue: PlannedCue, screen: Screen, window: Window, transfer: int, find_fit: FindFit
    ) -> list[Effect]:
        """Return an effect for each of a cue's spans. They share one zoom of `fit`."""
        look, motion = cue.look, cue.motion
        poses = poses_of(motion)

        def shutter_steps() -> Floats | None:
            if not look.shutter:
                return None
            steps = steps_of(poses, motion, loop=look.loop)
            steps *= look.shutter / FULL_TURN / 2
            return steps

        fits = find_fit(cue, screen, window.margins(motion.frames), poses, shutter_steps())
        poses[..., ZOOM] += fits[:, None]
        steps = shutter_steps()  # again, since the fit's zoom moves too under a fade
        poses[motion.presence == 0] = 0
        whole = cls(
            frames=range(len(poses)),
            poses=poses,
            steps=steps,
            centres=motion.centres,
            weave=np.where(motion.extras.weave < LEAST_WEAVE, 0, motion.extras.weave),
            colour=motion.extras.colour,
            clear=motion.extras.clear,
            mix=motion.extras.mix,
            fits=fits,
            feather=look.clear.feather,
            screen=screen,
            window=window,
            axis=look.colour.axis,
            edge=_edge_of(look, motion),
            sampling=look.sampling,
            spectrum=look.spectrum,
            ghosts=look.ghosts,
            transfer=transfer,
        )
        return [whole._of_rows(rows, span) for rows, span in zip(motion.pieces, motion.spans, strict=True)]

    def part(self, first: int, last: int) -> Effect:
        """Return the effect for these frames of the clip alone. Its arrays are views of this one's."""
        rows = slice(max(first - self.frames.start, 0), max(last - self.frames.start, 0))
        return self._of_rows(rows, self.frames[rows])

    def _of_rows(self, rows: slice, frames: range) -> Effect:
        return replace(
            self,
            frames=frames,
            poses=self.poses[rows],
            steps=None if self.steps is None else self.steps[rows],
            centres=self.centres[rows],
            weave=self.weave[rows],
            colour=self.colour[rows],
            clear=self.clear[rows],
            mix=self.mix[rows],
            fits=self.fits[rows],
            window=self.window.part(frames.start, frames.stop),
        )

    def uncropped(self) -> Effect:
        """Return the same effect, drawing the whole frame in place of the output's window."""
        size = self.screen.size
        return replace(self, screen=replace(self.screen, window=size), window=Window(size=size, whole=size))

    def draw(self, frame: Frame, index: int, *, hurried: bool = False) -> Frame:
        row, warps = self.frames.index(index), self.warps(index, hurried=hurried)
        degrees, mix = self.colour[row] % FULL_TURN, float(self.mix[row])
        amount = float(self.weave[row])
        is_recoloured = self._is_recoloured(row)
        source = frame.reshaped(lambda plane: self.window.crop(plane, index))
        if not mix or (all(warp.is_at_rest for warp in warps) and not is_recoloured):
            return source

        def draw_planes(planes: Planes, unchanged: Planes, transfer: int) -> Iterator[Plane]:
            for warp in warps:
                plane, inner = planes[warp.channels[0]], unchanged[warp.channels[0]]
                if isinstance(warp, PolarWarp):
                    yield from warp.draw(planes, frame.peak, transfer)
                elif isinstance(warp, EasedWarp) and is_recoloured:
                    yield warp.draw(plane, frame.peak, transfer, inner)
                elif warp.is_at_rest:
                    yield self.window.crop(plane, index)
                else:
                    yield warp.draw(plane, frame.peak, transfer)

        woven = weave(frame, amount) if amount else frame
        planes, alpha = self._turn_colours(woven, degrees), woven.alpha
        rgb = list(draw_planes(planes, frame.rgb, self.transfer))
        if alpha is not None and frame.alpha is not None:
            carried = self._carried_alphas(planes, alpha, frame.peak)
            unchanged = self._carried_alphas(frame.rgb, frame.alpha, frame.peak) if is_recoloured else carried
            # Smears average in linear light, which can come out brighter than the averaged alpha allows.
            lights = [rgb[channel] for warp in warps if warp.is_filtered for channel in warp.channels]
            alpha = reduce(np.maximum, [*draw_planes(carried, unchanged, COVERAGE), *lights])
        drawn = Frame(rgb, frame.depth, alpha)
        if mix < 1:
            return drawn.combined(source, lambda new, old: kernel.blend(new, old, mix))
        return drawn

    def warps(self, index: int, *, hurried: bool = False) -> list[Warp]:
        """Plan how red, green and blue are drawn in one frame."""
        row, modes = self.frames.index(index), (self.edge, self.sampling)
        poses, steps = self.poses[row], None if self.steps is None else self.steps[row]
        # A smear takes long to plan, so an axis along which nothing moves is left out.
        if steps is not None and not steps.any():
            steps = None
        spectrum = 0 if steps is None and (poses == poses[0]).all() else self.spectrum
        screen = self.screen.placed(self.centres[row], self.window.margin(index))
        sweeps = [Sweep(poses=poses, steps=steps, spectrum=spectrum, channel=k) for k in range(len(poses))]
        radius, fit = float(self.clear[row]), float(self.fits[row])
        zone = ClearZone(screen=screen, radius=radius, feather=self.feather, fit=fit) if radius else None
        return plan_warps(
            sweeps, screen, zone, *modes, is_hurried=hurried, is_recoloured=self._is_recoloured(row)
        )

    def _is_recoloured(self, row: int) -> bool:
        """Tell whether the weave or the colour turn changes this frame. A clear zone shows it unchanged."""
        return bool(self.colour[row] % FULL_TURN or self.weave[row])

    def _carried_alphas(self, rgb: Planes, alpha: Plane, peak: int) -> Planes:
        return _lit_alphas(rgb, alpha, peak) if self.ghosts == "light" else [alpha] * len(rgb)

    def _turn_colours(self, frame: Frame, degrees: float) -> Planes:
        if not degrees:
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


def _edge_of(look: Look, motion: Motion) -> Edge:
    """Return the edge to draw with.

    `cover` shows no edge. But a smear is soft, and a thin feather can pass between the points that the fit
    tries, so either could let black in.
    """
    is_inexact = look.spectrum or look.shutter or motion.extras.clear.any()
    return "clamp" if is_inexact and look.fit == "cover" and look.edge == "black" else look.edge


def _lit_alphas(rgb: Planes, alpha: Plane, peak: int) -> Planes:
    """Return each channel's alpha for `ghosts = "light"`.

    That is alpha times the channel's share of the brightest one, or all of alpha where the pixel is black.
    """
    brightest = reduce(np.maximum, rgb)
    unlit = np.where(brightest == 0, alpha, 0)
    shares = [kernel.divide(plane, brightest, peak) for plane in rgb]
    return [np.maximum(kernel.multiply(share, alpha, 1 / peak), unlit) for share in shares]
