"""Drawing one channel of one frame, with a single warp or as a smear."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from qvideo import kernel
from qvideo.effect.poses import Screen, stretch_of
from qvideo.effect.smear import Sweep, plan_smear
from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.chains import TransferTables
from qvideo.kernel.resample import antialias, is_alias_free
from qvideo.kernel.rings import Rings, smear_rings
from qvideo.kernel.route import Route
from qvideo.kernel.smear import smear
from qvideo.look.look import Edge, Sampling
from qvideo.media.colour import HLG, LINEAR, PQ, ColourValues, from_hlg, from_pq
from qvideo.media.frame import EIGHT_BIT_PEAK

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
        across, down = np.linalg.norm(stretch_of(-pose), axis=1).tolist()
        self._steps = across, down  # source pixels for each output pixel
        self._needs_antialias = not is_rough and not is_alias_free(self._steps)
        self.is_filtered = self._needs_antialias or bool(self.samples)
        self.is_at_rest = not self.samples and screen.is_at_rest(self._route)

    def draw(self, plane: Plane, peak: int, transfer: int) -> Plane:
        samples, to_filtered, modes = self.samples, np.eye(3), (self._edge, self._sampling, peak)
        if self._needs_antialias:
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


@lru_cache
def transfer_tables(tag: int, peak: int) -> TransferTables:
    """Build the tables between a plane's values and the linear light in which smears are averaged."""
    curve = _CURVES.get(tag, lambda signal: signal**_SDR_POWER)
    values = np.arange(np.iinfo(np.min_scalar_type(peak)).max + 1)
    light = curve(np.minimum(values, peak) / peak)
    thresholds = curve((np.arange(peak) + 0.5) / peak)
    roots = np.linspace(0, 1, _EIGHT_BIT_ROOTS if peak == EIGHT_BIT_PEAK else _DEEP_ROOTS)
    return TransferTables(light.astype(np.float32), np.searchsorted(thresholds, roots**4).astype(np.uint16))
