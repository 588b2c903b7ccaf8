"""The tables between a plane's values and the light in which smears take their means."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from qvideo.kernel.chains import Transfer
from qvideo.media.colour import HLG, LINEAR, PQ
from qvideo.media.frame import EIGHT_BIT_PEAK
from qvideo.media.transfer import Values, from_hlg, from_pq

COVERAGE = -LINEAR  # in place of a transfer, for alpha; a clip that is tagged as linear is SDR like any other

_SDR_POWER = 2.2
_CURVES: dict[int, Callable[[Values], Values]] = {HLG: from_hlg, PQ: from_pq, COVERAGE: lambda share: share}
_EIGHT_BIT_ROOTS, _DEEP_ROOTS = 1 << 13, 1 << 18  # enough for every value to come back as it was


@lru_cache
def transfer_for(tag: int, peak: int) -> Transfer:
    curve = _CURVES.get(tag, lambda signal: signal**_SDR_POWER)
    values = np.arange(np.iinfo(np.min_scalar_type(peak)).max + 1)
    light = curve(np.minimum(values, peak) / peak)
    borders = curve((np.arange(peak) + 0.5) / peak)
    roots = np.linspace(0, 1, _EIGHT_BIT_ROOTS if peak == EIGHT_BIT_PEAK else _DEEP_ROOTS)
    return Transfer(light.astype(np.float32), np.searchsorted(borders, roots**4).astype(np.uint16))
