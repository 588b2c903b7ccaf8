"""Smears that are the same all round one pivot, computed in polar coordinates. They need the compiled kernel.

Turns, twists, zooms and a clear zone all treat the pixels of one ring alike. So when each ring of the source
is read into a row, a ring of the output is a weighted sum of a few rows, each shifted sideways. The rings are
grouped in *bands*, and each band has its own resolution. A long smear has no fine detail along its path, so
it gets fewer rings or columns that way, and costs no more than a short one. Up to three channels are drawn
together, since they can share all the work of changing coordinates.

A pose has three parts here, which lead from the output back to the source. At the radius r, a point turns
from x towards y by `turns` + `twist` · (1 − min(r / reach, 1))², and its radius is multiplied by e to the
power of `growth`. A clear zone's weight multiplies all three. Lengths count in a pixel's shorter side.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel.buffers import COLOUR_PLANES, Float32Array, Plane, Planes, empty
from qvideo.kernel.chains import TransferTables
from qvideo.kernel.easing import Zone
from qvideo.kernel.native import CPolar, address, call
from qvideo.kernel.operations import BORDER, EDGES, SAMPLINGS
from qvideo.kernel.route import Matrix

# These must match the constants of the C source.
SET_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
POINTS = 912  # the points of all the sets, nine corners, and some padding

_NO_ZONE = Zone(-1.0, 1.0)  # every pixel has its full weight
_EXACT_DECIMALS = 9  # rounded to these, a matrix that moves by whole pixels does so exactly


@dataclass(frozen=True)
class Polar:
    """The plan of a smear in polar coordinates. Only one thread at a time may draw with it."""

    struct: CPolar
    points: Float32Array  # the struct has their address
    scratch: int  # the bytes that drawing needs
    shape: tuple[int, int]  # the output's

    @classmethod
    def of(
        cls,
        *,
        parts: NDArray[Any],
        points: Float32Array,
        poses_in_cell: int,
        to_pivot: Matrix,
        to_source: Matrix,
        reach: float,
        zone: Zone | None,
        shape: tuple[int, int],
    ) -> Polar | None:
        """Plan a smear, or return None if the kernel finds that polar coordinates do not suit it.

        `parts` is 3 × channels × 3: the frame's poses, and then their changes in the shutter's two halves.
        `points` is 3 × POINTS for each channel that is drawn: each point's colour, moment and weight.
        `to_pivot` leads from an output pixel to its position about the pivot, and `to_source` leads on.
        """
        struct, zone = CPolar(), zone or _NO_ZONE
        struct.parts[:] = parts.ravel().tolist()
        struct.points, struct.channels, struct.poses_in_cell = address(points), len(points), poses_in_cell
        at_rest = (to_source @ to_pivot).round(_EXACT_DECIMALS)
        struct.matrices[:] = np.array([to_pivot, to_source, at_rest])[:, :2].ravel().tolist()
        struct.reach, struct.radius, struct.steepness = reach, zone.radius, 1 / zone.feather
        scratch = call("plan_polar", struct, *shape[::-1])
        return cls(struct, points, scratch, shape) if scratch else None

    def draw(self, planes: Planes, transfer: TransferTables, edge: str, sampling: str, peak: int) -> Planes:
        """Smear a plane for each of the plan's channels."""
        struct, (h, w), dtype = self.struct, planes[0].shape, planes[0].dtype
        source = empty((COLOUR_PLANES + 1, h + 2 * BORDER, w + 2 * BORDER), dtype)
        scratch = empty((1 << self.scratch.bit_length(),), np.uint8)  # in few sizes, for the pool to reuse
        arrays: list[Plane] = [*transfer, source, scratch]
        struct.light, struct.signal, struct.source, struct.scratch = map(address, arrays)
        struct.last = len(transfer.signal) - 1
        outs, modes = (
            [empty(self.shape, dtype) for _ in planes],
            (EDGES.index(edge), SAMPLINGS.index(sampling)),
        )
        call("smear_polar", [*planes, *outs], w, h, *self.shape[::-1], struct, *modes, dtype.itemsize, peak)
        return outs
