"""A smear that only turns about one pivot, done ring by ring. It needs the compiled kernel.

The source is read along circles a pixel apart. There every draw and every pass of a chain only moves a row,
so the smear costs the same however long it is. The rings go in bands, each with its own number of samples;
where the smear is long, fewer of them are kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel import native
from qvideo.kernel.buffers import Plane, empty
from qvideo.kernel.chains import Transfer
from qvideo.kernel.native import CRings, address, call
from qvideo.kernel.operations import BORDER, EDGES, LONGEST, SAMPLINGS, with_room_for_border
from qvideo.kernel.route import Matrix, Route, twist_share

# These are as in the C.
_BAND, _BAND_GROWTH, _RUN, _BLOCK = 64, 384, 128, 16
_SCRATCH_ROWS = 20

_MOST_HALVINGS = 3  # which leave whole blocks
_SMEAR_SAMPLES = 24  # that halving must leave along the shortest smear of a band


class Turn(NamedTuple):
    """By `turns` + `twist` · (1 − min(r / reach, 1))², from x to y."""

    turns: float
    twist: float


class RingChain(NamedTuple):
    """As a `Chain`, with turns for its routes."""

    draws: Sequence[tuple[Turn, tuple[float, ...]]]
    passes: Sequence[Turn]
    ramp: int
    lengths: Sequence[Turn]  # of the smear, along each of its axes


class Rings(NamedTuple):
    to_pivot: Matrix  # from a pixel of the output to its place about the pivot, where rings are 1 apart
    to_source: Matrix  # from such a place
    radius: float  # of the farthest pixel
    reach: float
    chains: Sequence[RingChain]


def can_wind(radius: float, shape: tuple[int, ...]) -> bool:
    """Whether rings up to this radius can be read from a plane of this shape."""
    return not native.is_off() and max(*shape, _samples(radius)[-1] + _RUN) <= LONGEST


def _samples(radius: float) -> NDArray[np.int32]:
    """In a ring of each band."""
    return _BAND_GROWTH * np.arange(1, int(radius) // _BAND + 2, dtype=np.int32) + _RUN


def smear_rings(
    plane: Plane, rings: Rings, transfer: Transfer, edge: str, sampling: str, peak: int, out: Plane
) -> Plane:
    samples = _samples(rings.radius)
    halvings, row_length = _halvings(rings, len(samples)), int(samples[-1]) + _BLOCK
    kept, rows = samples >> halvings, len(samples) * (_BAND + 1) + 2 * BORDER
    room = 1 << (rows * (row_length + _BLOCK)).bit_length()
    wound = empty((rows, int(kept.max()) + 2 * _BLOCK), plane.dtype, room=room)
    scratch = empty((_SCRATCH_ROWS, row_length), np.float32, room=_SCRATCH_ROWS * LONGEST)
    counts = np.array([(len(chain.draws), len(chain.passes), chain.ramp) for chain in rings.chains], np.int32)
    whole = round(rings.chains[0].draws[0][0].turns)
    turns = np.array([row for chain in rings.chains for row in _turns(chain, whole)], np.float32)
    first, last = (rings.to_pivot[:2] @ (x, y, 1) for x, y in ((0, 0), out.shape[::-1]))
    arrays: list[Plane] = [counts, turns, halvings, transfer.light, transfer.signal, scratch]
    given = CRings(
        *map(address, arrays),
        *(len(counts), len(samples), len(transfer.signal) - 1, row_length),
        rings.reach,
        tuple(rings.to_source[:2].flat),
        tuple((first + last) / 2),
        tuple(abs(last - first) / 2),
    )
    (h, w), how = plane.shape, (EDGES.index(edge), SAMPLINGS.index(sampling))
    planes = [plane, wound, with_room_for_border(plane)]
    call("smear_rings", planes, w, h, given, *how, plane.itemsize, peak)
    bands = Route(rings.to_pivot).packed(), kept.astype(np.float32), len(kept)
    call("unwind", [wound, out], *out.shape[::-1], *bands, out.itemsize, peak)
    return out


def _turns(chain: RingChain, whole: int) -> list[tuple[float, float, float, float]]:
    """As the C struct Turn. The `whole` turns of the draws would only cost precision."""
    rows = [(turn.turns - whole, turn.twist, weights[0], weights[-1]) for turn, weights in chain.draws]
    return rows + [(*turn, 0, 0) for turn in chain.passes]


def _halvings(rings: Rings, bands: int) -> NDArray[np.int32]:
    radii = np.arange(bands)[:, None] * _BAND + np.arange(_BAND + 1)
    falls = twist_share(radii / rings.reach)
    turns = [
        np.max([abs(one.turns + one.twist * falls) for one in chain.lengths], axis=0)
        for chain in rings.chains
    ]
    along = np.min(turns, axis=(0, 2)) * _samples(rings.radius)
    return np.log2(along.clip(min=_SMEAR_SAMPLES) / _SMEAR_SAMPLES).clip(max=_MOST_HALVINGS).astype(np.int32)
