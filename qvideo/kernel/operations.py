"""The operations on planes. Each runs in the compiled kernel, or else through OpenCV and NumPy.

`peak` is the largest value that a sample may have, such as 1023 at 10 bits.
"""

from __future__ import annotations

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo.kernel import native, points
from qvideo.kernel.buffers import COLOUR_PLANES, Float32Array, Int16Array, Plane, Planes, empty
from qvideo.kernel.native import CLimits, CSums, CTone, call
from qvideo.kernel.points import Events, Limits, Probe, SampledLight
from qvideo.kernel.route import Route
from qvideo.kernel.tone import Tone
from qvideo.kernel.tone import tone_map as numpy_tone_map

# These must match the constants of the C source.
EDGES = ("black", "mirror", "wrap", "clamp")
SAMPLINGS = ("nearest", "bilinear", "cubic")
_SUM, _PRODUCT, _QUOTIENT = 0, 1, 2
_CHROMA_SHIFTS = ((0, 0), (1, 0), (1, 1))  # the shifts that the colour loops take
BORDER = 4  # samples on each side of the copy that a warp reads
LONGEST = 32_000  # the longest side of a plane that the C can warp
_RUN_ROWS = 2  # rows of scratch, which box_counts fills in turn
_GREY_STEPS = 1000  # the sums count grey in thousandths


def _opencv() -> ModuleType:
    """Import the OpenCV fallback, only when needed: on a Mac, its FFmpeg clashes noisily with PyAV's."""
    from qvideo.kernel import opencv

    return opencv


def _as_float32(matrix: NDArray[Any]) -> Float32Array:
    return np.ascontiguousarray(matrix, np.float32)


def to_rgb(yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> Planes:
    """Convert planes to RGB with a 3 × 4 matrix.

    `shifts` are log₂ of how many pixels share a chroma sample, across and down. Chroma is repeated over those
    pixels, not interpolated.
    """
    if native.is_off():
        return list(_opencv().to_rgb(yuv, shifts, matrix, peak))
    if shifts not in _CHROMA_SHIFTS:
        chroma = (plane.repeat(1 << shifts[0], axis=1).repeat(1 << shifts[1], axis=0) for plane in yuv[1:])
        yuv, shifts = [yuv[0], *chroma], _CHROMA_SHIFTS[0]
    h, w = yuv[0].shape
    rgb = [empty((h, w), yuv[0].dtype) for _ in range(COLOUR_PLANES)]
    call("to_rgb", yuv, rgb, w, h, *shifts, _as_float32(matrix), yuv[0].itemsize, peak)
    return rgb


def to_yuv(rgb: Planes, yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> None:
    """Convert RGB with a 3 × 4 matrix into the planes `yuv`, which are 4:2:0, 4:2:2 or 4:4:4.

    Each chroma sample is the mean of the pixels that it covers.
    """
    if native.is_off():
        _opencv().to_yuv(rgb, yuv, shifts, matrix, peak)
        return
    assert shifts in _CHROMA_SHIFTS
    h, w = rgb[0].shape
    sizes = rgb[0].itemsize, yuv[0].itemsize
    call("to_yuv", rgb, yuv, w, h, *shifts, _as_float32(matrix), *sizes, peak)


def warp(
    plane: Plane,
    matrix: NDArray[Any],
    edge: str,
    sampling: str,
    peak: int,
    shape: tuple[int, int] | None = None,
) -> Plane:
    """Warp a plane, so that the output pixel (x, y) shows the source at `matrix` (2 × 3) times (x, y, 1).

    The output has the plane's own shape, unless `shape` is given.
    """
    route = Route(np.vstack([matrix, [0, 0, 1]]))
    return draw(plane, route, edge, sampling, peak, empty(shape or plane.shape, plane.dtype))


def draw(plane: Plane, route: Route, edge: str, sampling: str, peak: int, out: Plane) -> Plane:
    """Fill `out` by sampling the plane where the route leads from each output pixel, and return it."""
    if native.is_off() or max(plane.shape) > LONGEST:
        _opencv().draw(plane, out, route, edge, sampling, peak)
        return out
    sizes, modes = (*plane.shape[::-1], *out.shape[::-1]), (EDGES.index(edge), SAMPLINGS.index(sampling))
    matrix = np.ascontiguousarray(route.matrix, np.float64)
    if route.twists:
        planes = [plane, out, border_scratch(plane)]
        call("twist", planes, *sizes, route.packed(), route.straight_length(), *modes, plane.itemsize, peak)
    elif not (plane.dtype == np.uint8 and native.warp512([plane, out], *sizes, matrix, *modes)):
        call("warp", [plane, out, border_scratch(plane)], *sizes, matrix, *modes, plane.itemsize, peak)
    return out


def border_scratch(plane: Plane) -> Plane:
    """Allocate the scratch plane into which the C copies a source, with a border on each side."""
    return empty((plane.shape[0] + 2 * BORDER, plane.shape[1] + 2 * BORDER), plane.dtype)


def weigh_rows(plane: Plane, rows: NDArray[np.int32], weights: Float32Array, peak: int) -> Plane:
    """Filter a plane vertically: output row y is the sum of the rows `rows[y]`, times `weights[y]`."""
    out = empty((len(rows), plane.shape[1]), plane.dtype)
    if native.is_off():
        _opencv().weigh_rows(plane, rows, weights, peak, out)
    else:
        call("weigh_rows", [plane, out], *out.shape[::-1], rows, weights, rows.shape[1], out.itemsize, peak)
    return out


def _combine(operation: int, a: Plane, b: Plane, scales: tuple[float, float], out: Plane) -> Plane:
    if not native.is_off():
        sizes, peak = (a.itemsize, out.itemsize), int(np.iinfo(out.dtype).max)
        call("combine", [a, b, out], *out.shape[::-1], operation, *scales, *sizes, peak)
    elif operation == _SUM:
        _opencv().add(a, b, *scales, out)
    elif operation == _PRODUCT:
        _opencv().multiply(a, b, scales[0], out)
    else:
        _opencv().divide(a, b, scales[0], out)
    return out


def blend(a: Plane, b: Plane, share: float) -> Plane:
    """Return a · share + b · (1 − share)."""
    return _combine(_SUM, a, b, (share, 1 - share), empty(a.shape, a.dtype))


def blend_through(a: Plane, b: Plane, matte: Plane, matte_peak: int) -> Plane:
    """Return a · m + b · (1 − m), where m is `matte` ÷ `matte_peak`. All three have one shape and dtype."""
    out = empty(a.shape, a.dtype)
    if native.is_off():
        _opencv().blend_through(a, b, matte, 1 / matte_peak, out)
    else:
        call("blend_through", [a, b, matte, out], *out.shape[::-1], 1 / matte_peak, out.itemsize)
    return out


def rescale(plane: Plane, peak: int, new_peak: int) -> Plane:
    """Convert a plane to another bit depth."""
    if peak == new_peak:
        return plane
    return _combine(
        _SUM, plane, plane, (new_peak / peak, 0), empty(plane.shape, np.min_scalar_type(new_peak))
    )


def multiply(a: Plane, b: Plane, scale: float) -> Plane:
    """Return a · b · scale, in 16 bits."""
    return _combine(_PRODUCT, a, b, (scale, 0), empty(a.shape, np.uint16))


def divide(a: Plane, b: Plane, scale: float) -> Plane:
    """Return a / b · scale, and 0 where b is 0."""
    return _combine(_QUOTIENT, a, b, (scale, 0), empty(a.shape, a.dtype))


def transpose(plane: Plane) -> Plane:
    out = empty(plane.shape[::-1], plane.dtype)
    if native.is_off():
        _opencv().transpose(plane, out)
    else:
        call("transpose", [plane, out], *plane.shape[::-1], plane.itemsize)
    return out


def mirror(plane: Plane) -> Plane:
    """Flip a plane from left to right."""
    out = empty(plane.shape, plane.dtype)
    if native.is_off():
        _opencv().mirror(plane, out)
    else:
        call("mirror", [plane, out], *plane.shape[::-1], plane.itemsize)
    return out


def tone_map(hdr: Planes, tone: Tone) -> Planes:
    sdr = [empty(plane.shape, plane.dtype) for plane in hdr]
    if native.is_off():
        numpy_tone_map(hdr, sdr, tone)
        return sdr
    gains = None if tone.gains is None else native.address(tone.gains)
    tables = native.address(tone.light), gains, native.address(tone.signal)
    c_tone = CTone(*tables, tuple(tone.luminance), tuple(tone.gamut.flat), tone.knee, tone.top)
    call("tone_map", hdr, sdr, *hdr[0].shape[::-1], c_tone, hdr[0].itemsize)
    return sdr


def statistics(rgb: Planes, before: Planes, peak: int) -> tuple[float, float]:
    """Return the channels' mean standard deviation, and the mean absolute change in grey since `before`."""
    if native.is_off():
        spread, change = _opencv().statistics(rgb, before)
        return spread, change
    h, w = rgb[0].shape
    sums, count = CSums(), h * w
    call("sums", rgb, before, w, h, rgb[0].itemsize, peak, sums)
    spreads = [
        (count * squares - total**2) ** 0.5 / count
        for total, squares in zip(sums.plain, sums.squares, strict=True)
    ]
    return sum(spreads) / len(spreads), sums.change / _GREY_STEPS / count


def light(rgb: Planes, probe: Probe) -> tuple[Float32Array, Int16Array]:
    if native.is_off():
        return points.light(rgb, probe)
    shape = probe.places.shape[:-1]
    luminance, colour = empty(shape, np.float32), empty((COLOUR_PLANES, *shape), np.int16)
    conversion = probe.table, probe.matrix, probe.black
    call("light", rgb, probe.places, luminance.size, *conversion, luminance, colour, rgb[0].itemsize)
    return luminance, colour


def transitions(now: SampledLight, before: SampledLight, state: Int16Array, limits: Limits) -> Events:
    if native.is_off():
        return points.transitions(now, before, state, limits)
    events = np.empty(now.level.shape, np.uint8)
    call("transitions", now.level, now.colour, before.colour, state, events.size, CLimits(*limits), events)
    return events


def box_counts(marks: NDArray[np.uint8], box: tuple[int, int]) -> Int16Array:
    if native.is_off():
        return points.box_counts(marks, box)
    (h, w), (box_h, box_w) = marks.shape, box
    columns, runs = np.empty(w, np.int16), np.empty((_RUN_ROWS, w), np.int16)
    counts = np.empty((h - box_h + 1, w - box_w + 1), np.int16)
    call("box_counts", marks, w, h, box_w, box_h, columns, runs, counts)
    return counts
