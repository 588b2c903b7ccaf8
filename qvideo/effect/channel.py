"""Drawing the channels of one frame, each with a single warp or as a smear."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from qvideo import kernel
from qvideo.effect.clear import ClearZone
from qvideo.effect.polar import plan_polar
from qvideo.effect.poses import SAME, Screen, inverse_stretch
from qvideo.effect.smear import INVISIBLE, plan_smear
from qvideo.effect.sweep import Sweep
from qvideo.kernel.buffers import Plane, Planes, empty
from qvideo.kernel.chains import TransferTables
from qvideo.kernel.layers import Layers
from qvideo.kernel.polar import Polar
from qvideo.kernel.resample import antialias, is_alias_free
from qvideo.kernel.route import Route
from qvideo.kernel.smear import smear
from qvideo.look.look import Edge, Sampling
from qvideo.media.colour import HLG, LINEAR, PQ, ColourValues, from_hlg, from_pq
from qvideo.media.frame import EIGHT_BIT_PEAK
from qvideo.motion.clock import Floats

Steps = tuple[float, float]  # source pixels for each output pixel, across and down

# The transfer that alpha is drawn with. LINEAR itself will not do: a clip with that tag is treated as SDR.
COVERAGE = -LINEAR

_SDR_POWER = 2.2
_CURVES: dict[int, Callable[[ColourValues], ColourValues]] = {
    HLG: from_hlg,
    PQ: from_pq,
    COVERAGE: lambda share: share,
}
# Entries in the table from light back to values: enough for every value to survive the round trip.
_EIGHT_BIT_ROOTS, _DEEP_ROOTS = 1 << 13, 1 << 18


class ChannelWarp:
    """The warp of one channel in one frame. It is planned once, and draws the channel and its alpha."""

    def __init__(
        self, sweep: Sweep, screen: Screen, edge: Edge, sampling: Sampling, *, is_rough: bool
    ) -> None:
        pose = sweep.poses[sweep.channel]
        self._shape, self._edge, self._sampling = screen.shape, edge, sampling
        self.channels, self._route = [sweep.channel], screen.route(pose)
        self._chains = plan_smear(sweep, screen, is_rough=is_rough) if sweep.is_smear else []
        self._steps = _aliasing_steps(pose, sampling)
        self.is_filtered = bool(self._steps or self._chains)
        self.is_at_rest = not self._chains and screen.is_at_rest(self._route)

    def draw(self, plane: Plane, peak: int, transfer: int) -> Plane:
        to_filtered = None
        if self._steps:
            plane, to_filtered = antialias(plane, self._steps, self._edge, peak)

        def draw_along(route: Route, out: Plane) -> Plane:
            route = route if to_filtered is None else route.before(to_filtered)
            return kernel.draw(plane, route, self._edge, self._sampling, peak, out)

        if not self._chains:
            return draw_along(self._route, empty(self._shape, plane.dtype))
        canvas = smear(draw_along, self._chains, transfer_tables(transfer, peak), plane.dtype)
        return canvas[:, : self._shape[1]]


class EasedWarp:
    """The warp of one channel round a clear zone. It has the interface of `ChannelWarp`."""

    def __init__(
        self, sweep: Sweep, zone: ClearZone, edge: Edge, sampling: Sampling, *, is_rough: bool
    ) -> None:
        pose = sweep.poses[sweep.channel]
        self._shape, self._edge, self._sampling = zone.screen.shape, edge, sampling
        self.channels, self._easing = [sweep.channel], zone.plan(sweep)
        self._samples = zone.samples(is_rough=is_rough)
        self._steps, self._inner_steps = (_aliasing_steps(one, sampling) for one in (pose, zone.pose))
        self.is_filtered = bool(self._steps or self._inner_steps) or self._easing.longest > INVISIBLE
        self.is_at_rest = not (self.is_filtered or zone.fit) and np.abs(pose).max() < SAME

    def draw(self, plane: Plane, peak: int, transfer: int, inner: Plane | None = None) -> Plane:
        """Draw a plane. `inner` is the same plane before the weave and the colour turn, if there are any.

        The zone shows `inner`, and the feather blends it into `plane`. The filter against moiré is blended in
        the same way.
        """
        planes = [_filtered(plane, self._steps, self._edge, peak)]
        if inner is not None or self._steps != self._inner_steps:
            planes.append(_filtered(plane if inner is None else inner, self._inner_steps, self._edge, peak))
        tables = transfer_tables(transfer, peak)
        layers = Layers(
            samples=self._samples, tables=tables, edge=self._edge, sampling=self._sampling, peak=peak
        )
        return layers.draw(planes, self._easing, self._shape)


class PolarWarp:
    """The smears of one channel or of all three, where they are the same all round the pivot."""

    is_filtered, is_at_rest = True, False

    def __init__(self, sweeps: Sequence[Sweep], plan: Polar, edge: Edge, sampling: Sampling) -> None:
        self.channels = [sweep.channel for sweep in sweeps]
        self._plan, self._edge, self._sampling = plan, edge, sampling
        self._steps = [_aliasing_steps(sweep.poses[sweep.channel], sampling) for sweep in sweeps]

    def draw(self, planes: Planes, peak: int, transfer: int) -> Planes:
        """Draw its own channels of these three planes."""
        sources = [
            _filtered(planes[channel], steps, self._edge, peak)
            for channel, steps in zip(self.channels, self._steps, strict=True)
        ]
        return self._plan.draw(sources, transfer_tables(transfer, peak), self._edge, self._sampling, peak)


Warp = ChannelWarp | EasedWarp | PolarWarp


def plan_warps(
    sweeps: Sequence[Sweep],
    screen: Screen,
    zone: ClearZone | None,
    edge: Edge,
    sampling: Sampling,
    *,
    is_hurried: bool,
    is_recoloured: bool,
) -> list[Warp]:
    """Choose how to draw these channels. `is_recoloured` says that a clear zone shows other planes."""
    is_rough = is_hurried or sampling == "nearest"

    def has_one_source(sweep: Sweep) -> bool:
        own = sweep.poses[sweep.channel]
        return not zone or (
            not is_recoloured and _aliasing_steps(own, sampling) == _aliasing_steps(zone.pose, sampling)
        )

    def together(some: Sequence[Sweep]) -> PolarWarp | None:
        if not all(sweep.is_smear and has_one_source(sweep) for sweep in some):
            return None
        plan = plan_polar(some, screen, zone, is_rough=is_rough)
        return PolarWarp(some, plan, edge, sampling) if plan else None

    def alone(sweep: Sweep) -> Warp:
        if zone:
            return EasedWarp(sweep, zone, edge, sampling, is_rough=is_rough)
        return ChannelWarp(sweep, screen, edge, sampling, is_rough=is_rough)

    if all_three := together(sweeps):
        return [all_three]
    return [together([sweep]) or alone(sweep) for sweep in sweeps]


def _filtered(plane: Plane, steps: Steps | None, edge: Edge, peak: int) -> Plane:
    """Filter a plane against moiré, and keep its shape."""
    if not steps:
        return plane
    filtered, to_filtered = antialias(plane, steps, edge, peak)
    if filtered.size == plane.size:
        return kernel.orient(filtered, transpose=True, flip_x=False, flip_y=False)
    return kernel.warp(filtered, to_filtered[:2], "clamp", "cubic", peak, (len(plane), plane.shape[1]))


def _aliasing_steps(pose: Floats, sampling: Sampling) -> Steps | None:
    """Return the source pixels for each output pixel, or None if no filter against moiré is needed."""
    across, down = (math.hypot(*row) for row in inverse_stretch(pose))
    return None if sampling == "nearest" or is_alias_free((across, down)) else (across, down)


@lru_cache
def transfer_tables(tag: int, peak: int) -> TransferTables:
    """Build the tables between a plane's values and the linear light in which smears are averaged."""
    curve = _CURVES.get(tag, lambda signal: signal**_SDR_POWER)
    values = np.arange(np.iinfo(np.min_scalar_type(peak)).max + 1)
    light = curve(np.minimum(values, peak) / peak)
    thresholds = curve((np.arange(peak) + 0.5) / peak)
    roots = np.linspace(0, 1, _EIGHT_BIT_ROOTS if peak == EIGHT_BIT_PEAK else _DEEP_ROOTS)
    return TransferTables(light.astype(np.float32), np.searchsorted(thresholds, roots**4).astype(np.uint16))
