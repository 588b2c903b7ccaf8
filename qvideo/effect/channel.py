"""The tables between a plane's values and the light in which smears take their means.

Drawing one channel of one frame: plainly, or as a smear.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from qvideo import kernel
from qvideo.effect.poses import Screen, stretch_of
from qvideo.effect.smear import Sweep, samples_for
from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.chains import Transfer
from qvideo.kernel.resample import is_fine_at, softened
from qvideo.kernel.rings import Rings, smear_rings
from qvideo.kernel.route import Route
from qvideo.kernel.smear import smear
from qvideo.look.look import Edge, Sampling
from qvideo.media.colour import HLG, LINEAR, PQ, ColourValues, from_hlg, from_pq
from qvideo.media.frame import EIGHT_BIT_PEAK

COVERAGE = -LINEAR  # in place of a transfer, for alpha; a clip that is tagged as linear is SDR like any other

_SDR_POWER = 2.2
_CURVES: dict[int, Callable[[ColourValues], ColourValues]] = {
    HLG: from_hlg,
    PQ: from_pq,
    COVERAGE: lambda share: share,
}
_EIGHT_BIT_ROOTS, _DEEP_ROOTS = 1 << 13, 1 << 18  # enough for every value to come back as it was


@lru_cache
def transfer_for(tag: int, peak: int) -> Transfer:
    curve = _CURVES.get(tag, lambda signal: signal**_SDR_POWER)
    values = np.arange(np.iinfo(np.min_scalar_type(peak)).max + 1)
    light = curve(np.minimum(values, peak) / peak)
    borders = curve((np.arange(peak) + 0.5) / peak)
    roots = np.linspace(0, 1, _EIGHT_BIT_ROOTS if peak == EIGHT_BIT_PEAK else _DEEP_ROOTS)
    return Transfer(light.astype(np.float32), np.searchsorted(borders, roots**4).astype(np.uint16))


class ChannelWarp:
    """It is planned once, for the channel's own plane and for its alpha."""

    def __init__(
        self, sweep: Sweep, screen: Screen, edge: Edge, sampling: Sampling, *, is_hurried: bool = False
    ) -> None:
        pose = sweep.poses[sweep.channel]
        self._shape, self._edge, self._sampling = screen.shape, edge, sampling
        self._route = screen.route(pose)
        is_swept, is_rough = sweep.spectrum or sweep.steps is not None, sampling == "nearest"
        self.samples = samples_for(sweep, screen, is_rough=is_rough or is_hurried) if is_swept else []
        across, down = np.linalg.norm(stretch_of(-pose), axis=1).tolist()
        self._steps = across, down  # in the source, for a pixel of the output
        self._is_softened = not is_rough and not is_fine_at(self._steps)
        self.is_filtered = self._is_softened or bool(self.samples)
        self.is_at_rest = not self.samples and screen.is_at_rest(self._route)

    def draw(self, plane: Plane, peak: int, transfer: int) -> Plane:
        samples, into_plane, how = self.samples, np.eye(3), (self._edge, self._sampling, peak)
        if self._is_softened:
            plane, into_plane = softened(plane, self._steps, self._edge, peak)

        def along(route: Route, out: Plane) -> Plane:
            return kernel.draw(plane, route.before(into_plane), *how, out)

        if not samples:
            return along(self._route, empty(self._shape, plane.dtype))
        tables = transfer_for(transfer, peak)
        if isinstance(samples, Rings):
            samples = samples._replace(to_source=into_plane @ samples.to_source)
            return smear_rings(plane, samples, tables, *how, empty(self._shape, plane.dtype))
        return smear(along, samples, tables, plane.dtype)[:, : self._shape[1]]
