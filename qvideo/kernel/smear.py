"""Running the chains of a smear in the compiled kernel."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qvideo.kernel import native
from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.chains import Chain, Drawer, TransferTables
from qvideo.kernel.native import CDraws, CResult, CStage, PlanesPointer, address, call

_DRAWS_AT_ONCE = 8  # in memory; a chain with more draws is run in parts
_SPARE_ROWS = 2  # for bilinear sampling's lower row, and for the pixels that row_reach skips
_LEAST_CAPACITY = 1 << 21  # floats, for all the ring buffers together


def smear(draw: Drawer, chains: Sequence[Chain], transfer: TransferTables, dtype: DTypeLike) -> Plane:
    """Add up the chains' light, and return it as stored values in the shape of their last canvas."""
    if native.is_off():
        from qvideo.kernel import opencv

        return opencv.smear(draw, chains, transfer, dtype)
    out = empty(chains[0].canvases[-1].shape, dtype)
    parts = [
        chain._replace(draws=chain.draws[first : first + _DRAWS_AT_ONCE])
        for chain in chains
        for first in range(0, len(chain.draws), _DRAWS_AT_ONCE)
    ]
    result = CResult(out=address(out), signal=address(transfer.signal), last=len(transfer.signal) - 1)
    if len(parts) > 1:
        light = empty(out.shape, np.float32)
        result.sum = address(light)
        for part in parts[:-1]:
            _run_chain(part, draw, transfer, out.dtype, result)
            result.before = result.sum
        result.sum = None
    _run_chain(parts[-1], draw, transfer, out.dtype, result)
    return out


def _run_chain(
    chain: Chain, draw: Drawer, transfer: TransferTables, dtype: np.dtype[Any], result: CResult
) -> None:
    drawn = PlanesPointer.from_param([chain.draw_on_canvas(draw, one, dtype) for one in chain.draws])
    weights = np.array([one.weights for one in chain.draws], np.float32)
    tables = ctypes.addressof(drawn), address(weights), address(transfer.light)
    stages = _build_stages(chain)
    sizes = [(stage.slots + 1) * stage.w for stage in stages for _ in range(stage.ends)]
    rings = empty((sum(sizes),), np.float32, capacity=max(_LEAST_CAPACITY, 1 << sum(sizes).bit_length()))
    starts = accumulate((size * rings.itemsize for size in sizes), initial=address(rings))
    for stage in stages:
        stage.rings[: stage.ends] = [next(starts) for _ in range(stage.ends)]
    draws = CDraws(*tables, len(weights), dtype.itemsize)
    call("smear", (CStage * len(stages))(*stages), len(stages), draws, result)


def _build_stages(chain: Chain) -> list[CStage]:
    """Build the C stages. The caller allocates their ring buffers."""
    first, reach = chain.canvases[0], np.empty(2, np.float32)
    stages = [CStage(ends=len(chain.draws[0].weights), w=first.width, h=first.height, slots=1)]
    for route, canvas, ends in chain.canvas_passes():
        packed = route.packed()
        call("row_reach", packed, canvas.width, canvas.height, canvas.top, reach)
        up, down = (min(math.ceil(rows), first.height) + _SPARE_ROWS for rows in reach.tolist())
        position = {"left": canvas.left, "top": canvas.top, "up": up, "down": down}
        stages.append(CStage(ends=ends, w=canvas.width, h=canvas.height, slots=1, route=packed, **position))
    for stage, following in pairwise(stages):
        stage.slots = min(following.up + following.down + 1, stage.h)
    return stages
