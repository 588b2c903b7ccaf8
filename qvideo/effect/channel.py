"""Drawing one channel of one frame: plainly, or as a smear."""

from __future__ import annotations

import numpy as np

from qvideo import kernel
from qvideo.effect.framing import Screen
from qvideo.effect.light import transfer_for
from qvideo.effect.poses import stretch_of
from qvideo.effect.samples import samples_for
from qvideo.effect.sweep import Sweep
from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.rings import Rings, smear_rings
from qvideo.kernel.route import Route
from qvideo.kernel.smear import smear
from qvideo.kernel.softening import is_fine_at, softened
from qvideo.look.look import Edge, Sampling


class Channel:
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
