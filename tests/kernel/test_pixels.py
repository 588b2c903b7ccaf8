"""Every kernel against the definitions, in float64."""

import numpy as np
import pytest
from scipy import ndimage

from qvideo import kernel
from qvideo.kernel import buffers, native

pytestmark = pytest.mark.usefixtures("each_kernel")

SHAPES = [(1, 1), (2, 16), (3, 17), (20, 34), (37, 150), (66, 258)]
PEAKS = [255, 1023, 4095, 65535]
MODES = {"black": "grid-constant", "mirror": "reflect", "wrap": "grid-wrap", "clamp": "nearest"}


@pytest.fixture(autouse=True)
def several_bands(monkeypatch):
    monkeypatch.setattr(buffers, "BAND_PIXELS", 3000)


def noise(shape, peak, seed=0):
    """Return three planes of noise whose rows are padded, as a decoder's are."""
    wide = np.random.default_rng(seed).integers(0, peak + 1, (3, shape[0], shape[1] + 5))
    return list(wide.astype(np.uint8 if peak == 255 else np.uint16)[..., :-5])


def keys_weight(distance, a=-0.75):
    d = np.abs(distance)
    return np.where(d <= 1, (a + 2) * d**3 - (a + 3) * d**2 + 1, a * (d**3 - 5 * d**2 + 8 * d - 4))


def reference_warp(plane, matrix, edge, sampling, shape):
    y, x = np.indices(shape)
    u, v = np.tensordot(matrix, [x, y, np.ones(shape)], 1)

    def at(v, u, order):
        return ndimage.map_coordinates(plane.astype(float), [v, u], order=order, mode=MODES[edge])

    if sampling != "cubic":
        return at(v, u, order=1 if sampling == "bilinear" else 0)
    taps = [(np.floor(v) + dy, np.floor(u) + dx) for dy in range(-1, 3) for dx in range(-1, 3)]
    return sum(keys_weight(v - row) * keys_weight(u - column) * at(row, column, 0) for row, column in taps)


def warp_errors(plane, matrix, edge, peak, sampling="bilinear", shape=None):
    expected = reference_warp(plane, matrix, edge, sampling, shape or plane.shape).clip(0, peak)
    return np.abs(kernel.warp(plane, matrix, edge, sampling, peak, shape) - expected)


@pytest.mark.parametrize("peak", PEAKS)
@pytest.mark.parametrize("edge", MODES)
def test_warp_is_bilinear_sampling(edge, peak):
    rng = np.random.default_rng(1)
    for shape in SHAPES:
        plane = noise(shape, peak)[0]
        for _ in range(4):
            matrix = rng.normal(size=(2, 3)) * [1, 1, max(shape) / 2]
            assert warp_errors(plane, matrix, edge, peak).max() <= 0.5 + peak * 2e-4


@pytest.mark.parametrize("edge", MODES)
@pytest.mark.parametrize("zoom", [0.3, 1, 1.4])
@pytest.mark.parametrize(("sampling", "step"), [("bilinear", 15), ("cubic", 65)])
def test_every_turn_is_right_across_blocks_and_seams(edge, zoom, sampling, step):
    """AVX-512 takes these warps, in both its patch sizes and from its smallest picture up."""
    rng = np.random.default_rng(2)
    for shape in [(16, 32), (17, 33), (45, 131)]:
        plane = noise(shape, 255)[0]
        for angle in np.radians(np.arange(0, 360, step)):
            turn = zoom * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            matrix = np.column_stack([turn, rng.normal(size=2) * shape[1]])
            assert warp_errors(plane, matrix, edge, 255, sampling).max() <= 0.55


@pytest.mark.parametrize("peak", [255, 1023])
@pytest.mark.parametrize("sampling", ["nearest", "bilinear", "cubic"])
@pytest.mark.parametrize("edge", MODES)
def test_tiles_within_the_picture_its_images_and_beyond(edge, sampling, peak):
    """The output has another size. Its tiles are small beside the source, so most cross no seam."""
    rng, plane = np.random.default_rng(3), noise((150, 201), peak)[0]
    for start in [(40, 30), (-170, 30), (250, -120), (450, 330), (180, 130)]:
        matrix = np.column_stack([rng.normal(size=(2, 2)) / 4, start])
        errors = warp_errors(plane, matrix, edge, peak, sampling, shape=(35, 270))
        assert (errors > 0).mean() < 0.002 if sampling == "nearest" else errors.max() <= 0.5 + peak * 2e-4


@pytest.mark.parametrize("edge", MODES)
@pytest.mark.parametrize("value", [3e4, 1e9, -1e17, 1e300, np.inf, np.nan])
def test_no_matrix_leads_outside_the_picture(edge, value):
    if native.is_off():
        pytest.skip("OpenCV takes minutes to fold such places")
    plane = np.full((40, 300), 77, np.uint8)
    for place in np.ndindex(2, 3):
        matrix = np.array([[0.1, 0, 20], [0, 0.1, 20]])
        matrix[place] = value
        for sampling in ("nearest", "bilinear"):
            result = kernel.warp(plane, matrix, edge, sampling, 255)
            assert result.max() <= 77 and (edge == "black" or result.min() == 77)


@pytest.mark.parametrize("peak", PEAKS)
@pytest.mark.parametrize("shifts", [(0, 0), (1, 0), (1, 1), (2, 0), (0, 1)])
def test_to_rgb_is_the_matrix_on_repeated_chroma(shifts, peak):
    matrix = np.array([[1.16, 0, 1.8, -0.97], [1.16, -0.2, -0.5, 0.3], [1.16, 2.1, 0, -1.1]]) * [
        1,
        1,
        1,
        peak,
    ]
    for h, w in SHAPES:
        yuv = [noise((h, w), peak)[0], *noise((-(-h >> shifts[1]), -(-w >> shifts[0])), peak)[1:]]
        y, x = np.indices((h, w))
        full = [yuv[0], *(plane[y >> shifts[1], x >> shifts[0]] for plane in yuv[1:]), np.ones((h, w))]
        expected = np.tensordot(matrix, full, 1).clip(0, peak)
        assert np.abs(kernel.to_rgb(yuv, shifts, matrix, peak) - expected).max() <= 0.53


@pytest.mark.parametrize(("peak", "out_peak"), [(255, 255), (255, 1023), (1023, 255), (65535, 4095)])
@pytest.mark.parametrize("shifts", [(0, 0), (1, 0), (1, 1)])
def test_to_yuv_averages_chroma(shifts, peak, out_peak):
    rows = np.array([[0.2, 0.6, 0.06], [-0.1, -0.34, 0.44], [0.44, -0.4, -0.04]]) / peak
    matrix = np.column_stack([rows, [0.06, 0.5, 0.5]]) * out_peak
    for h, w in SHAPES:
        rgb, small = noise((h, w), peak), (-(-h >> shifts[1]), -(-w >> shifts[0]))
        yuv = [noise((h, w), out_peak)[0], *noise(small, out_peak)[1:]]
        kernel.to_yuv(rgb, yuv, shifts, matrix, out_peak)
        full = np.tensordot(matrix, [*rgb, np.ones((h, w))], 1)
        padded = np.pad(
            full[1:], [(0, 0), (0, (small[0] << shifts[1]) - h), (0, (small[1] << shifts[0]) - w)], "edge"
        )
        chroma = padded.reshape(2, small[0], 1 << shifts[1], small[1], -1).mean(axis=(2, 4))
        assert np.abs(yuv[0] - full[0]).max() <= 0.53
        assert np.abs(yuv[1:] - chroma).max() <= 0.53


@pytest.mark.parametrize("peak", PEAKS)
def test_statistics(peak):
    for shape in [*SHAPES, (2, 16_384)]:
        now, before = noise(shape, peak), noise(shape, peak, seed=1)
        for a, b in ((now, before), ([np.full_like(p, peak) for p in now], [p * 0 for p in now])):
            change = np.abs(np.tensordot([0.299, 0.587, 0.114], np.array(a, float) - b, 1)).mean()
            assert kernel.statistics(a, b, peak) == pytest.approx(
                (np.std(a, axis=(1, 2)).mean(), change), rel=1e-6, abs=1e-7 * peak
            )


@pytest.mark.parametrize("peak", [255, 65535])
def test_two_planes_combine(peak):
    for shape in SHAPES:
        a, b, _ = noise(shape, peak)
        b[0, 0] = 0
        x, y = a.astype(float), b.astype(float)
        quotient = np.divide(x * peak, y, out=np.zeros(shape), where=y > 0).clip(0, peak)
        assert np.abs(kernel.blend(a, b, 0.3) - (0.3 * x + 0.7 * y)).max() <= 0.51
        assert np.abs(kernel.multiply(a, b, 65535 / peak**2) - x * y * 65535 / peak**2).max() <= 0.51
        assert np.abs(kernel.divide(a, b, peak) - quotient)[quotient < peak].max(initial=0) <= 0.51
        for new_peak in (255, 1023, 65535):
            assert np.abs(kernel.rescale(a, peak, new_peak) - x * new_peak / peak).max() <= 0.51


def test_a_plane_with_gaps_in_its_rows_is_read():
    a, b, _ = noise((9, 70), 255)
    assert np.array_equal(kernel.blend(a[::-1, ::2], b[:, ::2], 1), a[::-1, ::2])


def test_a_buffer_is_not_used_again_while_a_view_of_it_lives():
    view = buffers.empty((300, 301), np.uint8)[10:]
    assert not np.shares_memory(view, buffers.empty((300, 301), np.uint8))
    buffers.release()
    address = buffers.empty((300, 301), np.uint8).ctypes.data
    assert buffers.empty((300, 301), np.uint8).ctypes.data == address


@pytest.mark.parametrize(("dtype", "peak"), [(np.uint8, 255), (np.uint16, 1023), (np.uint16, 65535)])
def test_a_blend_through_a_matte_is_rounded_once_and_exact_at_its_ends(each_kernel, dtype, peak):
    a, b, matte = np.random.default_rng(0).integers(0, peak + 1, (3, 9, 37)).astype(dtype)
    matte[0], matte[1] = 0, peak
    blended = kernel.blend_through(a, b, matte, peak)
    assert np.abs(blended - (b + matte / peak * (a - b.astype(float)))).max() < 0.51
    assert np.array_equal(blended[:2], [b[0], a[1]])
