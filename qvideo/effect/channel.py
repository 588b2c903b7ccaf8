"""Drawing one channel of one frame, with a single warp or as a smear."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from qvideo import kernel
from qvideo.effect.clear import ClearZone
from qvideo.effect.poses import SAME, Screen, stretch_of
from qvideo.effect.smear import INVISIBLE, Sweep, plan_smear
from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.chains import TransferTables
from qvideo.kernel.layers import Layers
from qvideo.kernel.resample import antialias, is_alias_free
from qvideo.kernel.rings import Rings, smear_rings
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
        self, sweep: Sweep, screen: Screen, edge: Edge, sampling: Sampling, *, is_hurried: bool = False
    ) -> None:
        pose = sweep.poses[sweep.channel]
        self._shape, self._edge, self._sampling = screen.shape, edge, sampling
        self._route = screen.route(pose)
        is_swept, is_rough = sweep.spectrum or sweep.steps is not None, sampling == "nearest"
        self.samples = plan_smear(sweep, screen, is_rough=is_rough or is_hurried) if is_swept else []
        self._steps = _aliasing_steps(pose, sampling)
        self.is_filtered = bool(self._steps or self.samples)
        self.is_at_rest = not self.samples and screen.is_at_rest(self._route)

    def draw(self, plane: Plane, peak: int, transfer: int) -> Plane:
        samples, to_filtered, modes = self.samples, np.eye(3), (self._edge, self._sampling, peak)
        if self._steps:
            plane, to_filtered = antialias(plane, self._steps, self._edge, peak)

        def draw_along(route: Route, out: Plane) -> Plane:
            return kernel.draw(plane, route.before(to_filtered), *modes, out)

        if not samples:
            return draw_along(self._route, empty(self._shape, plane.dtype))
        tables = transfer_tables(transfer, peak)
        if isinstance(samples, Rings):
            samples = samples._replace(to_source=to_filtered @ samples.to_source)
            return smear_rings(plane, samples, tables, *modes, empty(self._shape, plane.dtype))
        return smear(draw_along, samples, tables, plane.dtype)[:, : self._shape[1]]


class EasedWarp:
    """The warp of one channel round a clear zone. It has the interface of `ChannelWarp`."""

    def __init__(
        self, sweep: Sweep, zone: ClearZone, edge: Edge, sampling: Sampling, *, is_hurried: bool = False
    ) -> None:
        pose = sweep.poses[sweep.channel]
        self._shape, self._edge, self._sampling = zone.screen.shape, edge, sampling
        self._easing = zone.plan(sweep)
        self._samples = zone.samples(is_rough=is_hurried or sampling == "nearest")
        self._steps, self._inner_steps = (_aliasing_steps(one, sampling) for one in (pose, zone.pose))
        self.is_filtered = bool(self._steps or self._inner_steps) or self._easing.longest > INVISIBLE
        self.is_at_rest = not (self.is_filtered or zone.fit) and np.abs(pose).max() < SAME

    def draw(self, plane: Plane, peak: int, transfer: int, inner: Plane | None = None) -> Plane:
        """Draw a plane. `inner` is the same plane before the weave and the colour turn, if there are any.

        The zone shows `inner`, and the feather blends it into `plane`. The filter against moiré is blended in
        the same way.
        """
        planes = [self._filtered(plane, self._steps, peak)]
        if inner is not None or self._steps != self._inner_steps:
            planes.append(self._filtered(plane if inner is None else inner, self._inner_steps, peak))
        tables = transfer_tables(transfer, peak)
        layers = Layers(
            samples=self._samples, tables=tables, edge=self._edge, sampling=self._sampling, peak=peak
        )
        return layers.draw(planes, self._easing, self._shape)

    def _filtered(self, plane: Plane, steps: Steps | None, peak: int) -> Plane:
        """Filter a plane against moiré, and keep its shape."""
        if not steps:
            return plane
        filtered, to_filtered = antialias(plane, steps, self._edge, peak)
        if filtered.size == plane.size:
            return kernel.orient(filtered, transpose=True, flip_x=False, flip_y=False)
        return kernel.warp(filtered, to_filtered[:2], "clamp", "cubic", peak, (len(plane), plane.shape[1]))


def _aliasing_steps(pose: Floats, sampling: Sampling) -> Steps | None:
    """Return the source pixels for each output pixel, or None if no filter against moiré is needed."""
    across, down = np.linalg.norm(stretch_of(-pose), axis=1).tolist()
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
