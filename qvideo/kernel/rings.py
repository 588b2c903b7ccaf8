"""A smear that only turns about one pivot, computed ring by ring. It needs the compiled kernel.

The source is read along circles a pixel apart, each into a row. Every draw and every pass of a chain then
only shifts a row, so the smear costs the same however long it is. The rings are grouped in bands, each with
its own number of samples in a ring. Where the smear is long, fewer samples are kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel import native
from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.chains import TransferTables
from qvideo.kernel.native import CRings, address, call
from qvideo.kernel.operations import BORDER, EDGES, LONGEST, SAMPLINGS, border_scratch
from qvideo.kernel.route import Matrix, Route, twist_share

# These must match the constants of the C source.
_BAND, _BAND_GROWTH, _RUN, _BLOCK = 64, 384, 128, 16
_SCRATCH_ROWS = 20

_MOST_HALVINGS = 3  # halving a ring's samples more often would not leave whole blocks
_SMEAR_SAMPLES = 24  # halving must leave this many samples along a band's shortest smear


class Turn(NamedTuple):
    """A rotation by `turns` + `twist` · (1 − min(r / reach, 1))² at the radius r, from x towards y."""

    turns: float
    twist: float


class RingChain(NamedTuple):
    """A `Chain` that has turns in place of routes."""

    draws: Sequence[tuple[Turn, tuple[float, ...]]]
    passes: Sequence[Turn]
    ramp: int
    lengths: Sequence[Turn]  # the smear's length along each of its axes


class Rings(NamedTuple):
    """The plan of a smear that is computed ring by ring."""

    to_pivot: Matrix  # from an output pixel to its position about the pivot, in units of one ring
    to_source: Matrix  # from a position about the pivot to the source
    radius: float  # the distance of the farthest pixel from the pivot
    reach: float  # the radius at which the twist ends
    chains: Sequence[RingChain]


def can_use_rings(radius: float, shape: tuple[int, ...]) -> bool:
    """Return whether the kernel can read rings up to this radius from a plane of this shape."""
    return not native.is_off() and max(*shape, _samples_per_ring(radius)[-1] + _RUN) <= LONGEST


def smear_rings(
    plane: Plane, rings: Rings, transfer: TransferTables, edge: str, sampling: str, peak: int, out: Plane
) -> Plane:
    """Smear a plane into `out`, and return `out`."""
    samples = _samples_per_ring(rings.radius)
    halvings, row_length = _halvings(rings, len(samples)), int(samples[-1]) + _BLOCK
    kept, rows = samples >> halvings, len(samples) * (_BAND + 1) + 2 * BORDER
    capacity = 1 << (rows * (row_length + _BLOCK)).bit_length()
    polar = empty((rows, int(kept.max()) + 2 * _BLOCK), plane.dtype, capacity=capacity)
    scratch = empty((_SCRATCH_ROWS, row_length), np.float32, capacity=_SCRATCH_ROWS * LONGEST)
    counts = np.array([(len(chain.draws), len(chain.passes), chain.ramp) for chain in rings.chains], np.int32)
    whole_turns = round(rings.chains[0].draws[0][0].turns)
    turns = np.array([row for chain in rings.chains for row in _turn_rows(chain, whole_turns)], np.float32)
    first, last = (rings.to_pivot[:2] @ (x, y, 1) for x, y in ((0, 0), out.shape[::-1]))
    arrays: list[Plane] = [counts, turns, halvings, transfer.light, transfer.signal, scratch]
    c_rings = CRings(
        *map(address, arrays),
        *(len(counts), len(samples), len(transfer.signal) - 1, row_length),
        rings.reach,
        tuple(rings.to_source[:2].flat),
        tuple((first + last) / 2),
        tuple(abs(last - first) / 2),
    )
    (h, w), modes = plane.shape, (EDGES.index(edge), SAMPLINGS.index(sampling))
    planes = [plane, polar, border_scratch(plane)]
    call("smear_rings", planes, w, h, c_rings, *modes, plane.itemsize, peak)
    bands = Route(rings.to_pivot).packed(), kept.astype(np.float32), len(kept)
    call("unwind", [polar, out], *out.shape[::-1], *bands, out.itemsize, peak)
    return out


def _samples_per_ring(radius: float) -> NDArray[np.int32]:
    """Return how many samples a ring has in each band, up to this radius."""
    return _BAND_GROWTH * np.arange(1, int(radius) // _BAND + 2, dtype=np.int32) + _RUN


def _turn_rows(chain: RingChain, whole_turns: int) -> list[tuple[float, float, float, float]]:
    """Lay out a chain's draws and passes as C Turn structs, less whole turns, which only cost precision."""
    rows = [(turn.turns - whole_turns, turn.twist, weights[0], weights[-1]) for turn, weights in chain.draws]
    return rows + [(*turn, 0, 0) for turn in chain.passes]


def _halvings(rings: Rings, bands: int) -> NDArray[np.int32]:
    """Return how many times each band's samples can be halved without showing in the smear."""
    radii = np.arange(bands)[:, None] * _BAND + np.arange(_BAND + 1)
    shares = twist_share(radii / rings.reach)
    turns = [
        np.max([abs(one.turns + one.twist * shares) for one in chain.lengths], axis=0)
        for chain in rings.chains
    ]
    smear_samples = np.min(turns, axis=(0, 2)) * _samples_per_ring(rings.radius)
    return (
        np.log2(smear_samples.clip(min=_SMEAR_SAMPLES) / _SMEAR_SAMPLES)
        .clip(max=_MOST_HALVINGS)
        .astype(np.int32)
    )
