"""Tone mapping against its formulas, in float64 and with no tables."""

from dataclasses import replace

import numpy as np
import pytest

from qvideo.media import colour
from qvideo.media.frame import Frame
from qvideo.media.tonemap import tone_map

BT2020_TO_709 = [
    [1.660491, -0.587641, -0.072850],
    [-0.124550, 1.132900, -0.008349],
    [-0.018151, -0.100579, 1.118730],
]


@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize("curve", [colour.HLG, colour.PQ])
@pytest.mark.parametrize("width", [1, 128, 301])
def test_tone_mapping_is_its_formulas(each_kernel, curve, depth, width):
    peak = 2**depth - 1
    rgb = np.random.default_rng(0).integers(0, peak + 1, (3, 9, width), np.min_scalar_type(peak))
    rgb[:, 0, 0], rgb[:, 1, 0] = 0, peak
    if curve == colour.HLG:
        light = colour.from_hlg(rgb / peak)
        light *= 1000 * np.tensordot([0.2627, 0.6780, 0.0593], light, 1) ** 0.2
    else:
        light = 10_000 * colour.from_pq(rgb / peak)
    light = np.tensordot(BT2020_TO_709, light / 203, 1)
    brightest, top = light.max(axis=0).clip(min=0.5), 2 * 1000 / 203 - 1
    over = (2 * brightest - 1).clip(max=top)
    expected = (light * (1 + over * (1 + over / top**2) / (1 + over)) / 2 / brightest).clip(0, 1)

    result = tone_map(Frame(list(rgb), depth), replace(colour.SDR, transfer=curve, primaries=9))
    low, high = (((np.array(result.rgb) + step) / peak).clip(0, 1) ** 2.4 for step in (-0.5, 0.5))
    assert np.all((low - 3e-4 <= expected) & (expected <= high + 3e-4))
