"""The OpenCV versions of the operations and of the smear, for where there is no compiled kernel.

operations.py, smear.py and layers.py say what each function does.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import cv2
import numpy as np
from numpy.typing import DTypeLike, NDArray

from qvideo.kernel.buffers import BAND_PIXELS, COLOUR_PLANES, Plane, Planes, bands, empty
from qvideo.kernel.chains import CanvasPass, Chain, Drawer, TransferTables, canvas_capacity
from qvideo.kernel.easing import Layer, movements
from qvideo.kernel.route import Route, moved
from qvideo.kernel.tone import look_up

_BORDERS = {
    "black": cv2.BORDER_CONSTANT,
    "mirror": cv2.BORDER_REFLECT,
    "wrap": cv2.BORDER_WRAP,
    "clamp": cv2.BORDER_REPLICATE,
}
_PERIODS = {"mirror": 2, "wrap": 1}  # how many pictures long the repeating pattern is
_SAMPLINGS = {"nearest": cv2.INTER_NEAREST, "bilinear": cv2.INTER_LINEAR, "cubic": cv2.INTER_CUBIC}
_DEPTHS = {"uint8": cv2.CV_8U, "uint16": cv2.CV_16U, "float32": cv2.CV_32F}
_PATCH = 128  # the side of the squares in which a layer is drawn
_LEFT_AND_RIGHT = 1  # the code for cv2.flip
_GREY = (0.299, 0.587, 0.114, 0.0)


def to_rgb(yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> Planes:
    h, w = yuv[0].shape

    def upsample(plane: Plane) -> Plane:
        rows, columns = plane.shape
        wide = cv2.merge([plane] * (1 << shifts[0]), empty((rows, columns, 1 << shifts[0]), plane.dtype))
        out = empty((rows, 1 << shifts[1], columns << shifts[0]), plane.dtype)
        out[:] = wide.reshape(rows, 1, -1)
        return out.reshape(rows << shifts[1], -1)[:h, :w]

    if any(shifts):
        yuv = [yuv[0], *map(upsample, yuv[1:])]
    return transform(yuv, matrix, peak)


def to_yuv(rgb: Planes, yuv: Planes, shifts: tuple[int, int], matrix: NDArray[Any], peak: int) -> None:
    rows = matrix.tolist()
    for band in bands(rgb[0]):
        planes: Planes = [_as_floats(plane[band]) for plane in rgb]
        _clip(_weighted_sum(planes, rows[0], yuv[0][band]), peak)
        outs = [plane[band.start >> shifts[1] : band.stop >> shifts[1]] for plane in yuv[1:]]
        h, w = outs[0].shape
        padding = (h << shifts[1]) - planes[0].shape[0], (w << shifts[0]) - planes[0].shape[1]
        if any(padding):
            planes = [np.pad(plane, [(0, padding[0]), (0, padding[1])], "edge") for plane in planes]
        if any(shifts):
            planes = [
                cv2.resize(plane, (w, h), _empty_floats((h, w)), interpolation=cv2.INTER_AREA)
                for plane in planes
            ]
        for row, out in zip(rows[1:], outs, strict=True):
            _clip(_weighted_sum(planes, row, out), peak)


def transform(planes: Planes, matrix: NDArray[Any], peak: int) -> Planes:
    """Apply a 3 × 4 matrix to each pixel."""
    result = [empty(planes[0].shape, planes[0].dtype) for _ in range(COLOUR_PLANES)]
    for row, out in zip(matrix.tolist(), result, strict=True):
        used = [k for k in range(COLOUR_PLANES) if row[k]]
        if len(used) == COLOUR_PLANES - 1:
            a, b = used
            _clip(cv2.addWeighted(planes[a], row[a], planes[b], row[b], row[3], dst=out), peak)
            continue
        for band in bands(out):
            _clip(_weighted_sum([plane[band] for plane in planes], row, out[band]), peak)
    return result


def draw(plane: Plane, out: Plane, route: Route, edge: str, sampling: str, peak: int) -> None:
    # OpenCV's cubic sampling goes wrong from one picture beyond the edge.
    if route.twists or (sampling == "cubic" and edge in _PERIODS):
        _draw_by_remap(plane, out, route, edge, sampling)
    else:
        flags = _SAMPLINGS[sampling] | cv2.WARP_INVERSE_MAP
        cv2.warpAffine(
            plane, route.matrix[:2], out.shape[::-1], dst=out, flags=flags, borderMode=_BORDERS[edge]
        )
    if sampling == "cubic":
        _clip(out, peak)


def _draw_by_remap(plane: Plane, out: Plane, route: Route, edge: str, sampling: str) -> None:
    for band in bands(out):
        _remap(plane, _source_positions(route, band.start, out[band].shape), edge, sampling, out[band])


def _remap(plane: Plane, positions: Iterable[NDArray[Any]], edge: str, sampling: str, out: Plane) -> Plane:
    """Draw with `cv2.remap`, after moving positions in far repeats of the picture to the nearest repeat."""
    near = []
    for position, side in zip(positions, plane.shape[::-1], strict=True):
        if edge in _PERIODS:
            period = _PERIODS[edge] * side
            position -= period * np.rint((position - side / 2) / period)
        near.append(position.astype(np.float32, copy=False))
    return cv2.remap(plane, near[0], near[1], _SAMPLINGS[sampling], out, _BORDERS[edge])


def _source_positions(route: Route, top: int, shape: tuple[int, ...]) -> list[NDArray[Any]]:
    """Return the source's x and y for each pixel of a band that starts at the row `top`.

    A twist is followed only on a coarse grid, which is then enlarged.
    """
    (height, width), spacing = shape, route.straight_length() if route.twists else 1
    y, x = ((np.arange(-1, side // spacing + 2) + 0.5) * spacing - 0.5 for side in shape)
    grid = np.array(np.broadcast_arrays(x, y[:, None] + top), np.float32 if route.twists else np.float64)
    enlarged = (cv2.resize(position, None, fx=spacing, fy=spacing) for position in route.follow(grid))
    return [position[spacing : spacing + height, spacing : spacing + width] for position in enlarged]


def weigh_rows(plane: Plane, rows: NDArray[Any], weights: NDArray[Any], peak: int, out: Plane) -> None:
    for band in bands(out):
        sums = np.einsum("yt,ytx->yx", weights[band], plane[rows[band]])
        out[band] = np.rint(sums, out=sums).clip(0, peak, out=sums)


def statistics(rgb: Planes, before: Planes) -> tuple[float, float]:
    spread = sum(float(cv2.meanStdDev(plane)[1][0, 0]) for plane in rgb) / COLOUR_PLANES
    change = 0.0
    if before is rgb:
        return spread, change
    for band in bands(rgb[0]):
        steps = [
            cv2.subtract(now[band], then[band], _empty_floats(now[band].shape), dtype=cv2.CV_32F)
            for now, then in zip(rgb, before, strict=True)
        ]
        change += cv2.norm(_weighted_sum(steps, _GREY, steps[0]), cv2.NORM_L1)
    return spread, change / rgb[0].size


def add(a: Plane, b: Plane, scale: float, scale_b: float, out: Plane) -> None:
    cv2.addWeighted(a, scale, b, scale_b, 0, dst=out, dtype=_DEPTHS[out.dtype.name])


def blend_through(a: Plane, b: Plane, matte: Plane, scale: float, out: Plane) -> None:
    for band in bands(out):
        change = cv2.subtract(a[band], b[band], _empty_floats(out[band].shape), dtype=cv2.CV_32F)
        cv2.multiply(change, matte[band], change, scale, cv2.CV_32F)
        cv2.add(change, b[band], out[band], dtype=_DEPTHS[out.dtype.name])


def multiply(a: Plane, b: Plane, scale: float, out: Plane) -> None:
    cv2.multiply(a, b, dst=out, scale=scale, dtype=_DEPTHS[out.dtype.name])


def divide(a: Plane, b: Plane, scale: float, out: Plane) -> None:
    cv2.divide(a, b, dst=out, scale=scale, dtype=_DEPTHS[out.dtype.name])


def transpose(plane: Plane, out: Plane) -> None:
    cv2.transpose(plane, dst=out)


def mirror(plane: Plane, out: Plane) -> None:
    cv2.flip(plane, _LEFT_AND_RIGHT, dst=out)


def smear(draw: Drawer, chains: Sequence[Chain], transfer: TransferTables, dtype: DTypeLike) -> Plane:
    light = _chain_light(chains[0], draw, transfer, dtype)
    for chain in chains[1:]:
        light += _chain_light(chain, draw, transfer, dtype)
    out = empty(light.shape, dtype)
    for band in bands(out):
        out[band] = look_up(transfer.signal, np.sqrt(np.sqrt(light[band])))
    return out


def _chain_light(chain: Chain, draw: Drawer, transfer: TransferTables, dtype: DTypeLike) -> Plane:
    capacity = canvas_capacity(chain.canvases[-1].shape)
    planes = [empty(chain.canvases[0].shape, np.float32, capacity=capacity) for _ in chain.draws[0].weights]
    for plane in planes:
        plane.fill(0)
    for one in chain.draws:
        _add_light(chain.draw_on_canvas(draw, one, dtype), transfer, one.weights, planes)
    for stage in chain.canvas_passes():
        outs = [empty(stage.canvas.shape, np.float32, capacity=capacity) for _ in range(stage.ends)]
        for band in bands(outs[0]):
            _double_samples(planes, stage, band, [out[band] for out in outs])
        planes = outs
    return planes[0]


def _add_light(drawn: Plane, transfer: TransferTables, weights: Sequence[float], sums: Planes) -> None:
    for band in bands(drawn):
        is_8_bit = drawn.dtype == np.uint8
        light = cv2.LUT(drawn[band], transfer.light) if is_8_bit else transfer.light.take(drawn[band])
        for weight, plane in zip(weights, sums, strict=True):
            cv2.scaleAdd(light, weight, plane[band], plane[band])


def _double_samples(planes: Planes, stage: CanvasPass, band: slice, outs: Planes) -> None:
    """Run one pass on one band. `outs` are that band of the planes that the pass makes."""
    (height, width), left, top = outs[0].shape, stage.canvas.left, stage.canvas.top + band.start
    still = [plane[top : top + height, left : left + width] for plane in planes]
    shifted = [empty((height, width), np.float32, capacity=BAND_PIXELS) for _ in planes]
    for plane, out in zip(planes, shifted, strict=True):
        draw(plane, out, stage.route.after(moved(0, band.start)), "clamp", "bilinear", peak=1)
    if len(planes) == 1:
        cv2.addWeighted(still[0], 1 / 2, shifted[0], 1 / 2, 0, outs[0])
        return
    first = cv2.addWeighted(still[0], 1 / 2, cv2.add(shifted[0], shifted[1], shifted[0]), 1 / 4, 0, outs[0])
    last = cv2.addWeighted(cv2.add(still[0], still[1], shifted[0]), 1 / 4, shifted[1], 1 / 2, 0, shifted[1])
    if len(outs) == 1:
        cv2.addWeighted(first, 1 / 2, last, 1 / 2, 0, outs[0])
    else:
        outs[1][:] = last


def draw_layer(
    planes: Planes, layer: Layer, transfer: TransferTables, edge: str, sampling: str, out: Plane
) -> None:
    easing, counts, lengths = layer.easing, np.diff(layer.easing.starts), _empty_floats(out.shape)
    to_source = layer.screen_to_source[:2, :2].astype(np.float32)
    if layer.in_light:
        planes = [transfer.light.take(plane) for plane in planes]
    draw(easing.lengths, lengths, Route(layer.to_lengths), "clamp", "bilinear", peak=1)
    for top, left in product(*(range(0, side, _PATCH) for side in out.shape)):
        patch = np.s_[top : top + _PATCH, left : left + _PATCH]
        y, x = np.indices(out[patch].shape, np.float32)
        pixels = np.array([x + left, y + top])
        points, unmoved = (Route(matrix).follow(pixels) for matrix in (easing.to_screen, easing.to_source))
        weights = easing.zone.weights(np.hypot(*points))
        length = weights * lengths[patch]
        if length.min() >= layer.longest:
            continue
        number = np.searchsorted(counts[:-1] * layer.spacing, length.max())
        poses = easing.poses[easing.starts[number] : easing.starts[number + 1]]
        sums = [np.zeros_like(weights) for _ in planes]
        for pose in poses:
            places = unmoved + np.tensordot(to_source, movements(points, weights, pose), 1)
            for plane, light in zip(planes, sums, strict=True):
                values = _remap(plane, places, edge, sampling, np.empty(light.shape, plane.dtype))
                if layer.in_light:
                    light += pose["weight"] * values
                else:
                    _add_light(values, transfer, [float(pose["weight"])], [light])
        own, *inner = (look_up(transfer.signal, np.sqrt(np.sqrt(light))) for light in sums)
        if inner:
            own = _between(inner[0], own, weights)
        under = ((length - layer.fading) / (layer.longest - layer.fading)).clip(0, 1)
        out[patch] = _between(own, out[patch], under)


def _between(a: Plane, b: Plane, share: Plane) -> Plane:
    return np.asarray(np.rint(a + share * (b.astype(np.float32) - a)), a.dtype)


def _weighted_sum(planes: Planes, row: Sequence[float], out: Plane) -> Plane:
    """Write row[0]·planes[0] + row[1]·planes[1] + row[2]·planes[2] + row[3] into `out`, rounded once."""
    part = cv2.addWeighted(planes[0], row[0], planes[1], row[1], row[3], _empty_floats(out.shape), cv2.CV_32F)
    return cv2.addWeighted(part, 1, _as_floats(planes[2]), row[2], 0, out, _DEPTHS[out.dtype.name])


def _clip(plane: Plane, peak: int) -> Plane:
    if peak < np.iinfo(plane.dtype).max:
        cv2.threshold(plane, peak, peak, cv2.THRESH_TRUNC, dst=plane)
    return plane


def _as_floats(plane: Plane) -> Plane:
    if plane.dtype == np.float32:
        return plane
    out = _empty_floats(plane.shape)
    out[:] = plane
    return out


def _empty_floats(shape: tuple[int, ...]) -> Plane:
    """Take a float array from the pool. The allocator would free each band's memory and fault it in again."""
    return empty(shape, np.float32)
