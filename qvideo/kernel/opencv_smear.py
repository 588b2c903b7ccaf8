"""Running the chains of a smear through OpenCV, where there is no kernel."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import DTypeLike

from qvideo.kernel import opencv
from qvideo.kernel.buffers import BAND_PIXELS, Plane, Planes, bands, empty
from qvideo.kernel.chains import Chain, Drawer, Stage, Transfer, room_for
from qvideo.kernel.route import moved
from qvideo.kernel.tone import look_up


def smear(draw: Drawer, chains: Sequence[Chain], transfer: Transfer, dtype: DTypeLike) -> Plane:
    light = _light_of(chains[0], draw, transfer, dtype)
    for chain in chains[1:]:
        light += _light_of(chain, draw, transfer, dtype)
    out = empty(light.shape, dtype)
    for band in bands(out):
        out[band] = look_up(transfer.signal, np.sqrt(np.sqrt(light[band])))
    return out


def _light_of(chain: Chain, draw: Drawer, transfer: Transfer, dtype: DTypeLike) -> Plane:
    room = room_for(chain.boxes[-1].shape)
    planes = [empty(chain.boxes[0].shape, np.float32, room=room) for _ in chain.draws[0].weights]
    for plane in planes:
        plane.fill(0)
    for one in chain.draws:
        _add_light(chain.drawn(draw, one, dtype), transfer, one.weights, planes)
    for stage in chain.stages():
        outs = [empty(stage.box.shape, np.float32, room=room) for _ in range(stage.ends)]
        for band in bands(outs[0]):
            _double_samples(planes, stage, band, [out[band] for out in outs])
        planes = outs
    return planes[0]


def _add_light(drawn: Plane, transfer: Transfer, weights: Sequence[float], sums: Planes) -> None:
    for band in bands(drawn):
        is_narrow = drawn.dtype == np.uint8
        light = cv2.LUT(drawn[band], transfer.light) if is_narrow else transfer.light.take(drawn[band])
        for weight, plane in zip(weights, sums, strict=True):
            cv2.scaleAdd(light, weight, plane[band], plane[band])


def _double_samples(planes: Planes, stage: Stage, band: slice, outs: Planes) -> None:
    """`outs` are that band of the stage's planes."""
    (height, width), left, top = outs[0].shape, stage.box.left, stage.box.top + band.start
    still = [plane[top : top + height, left : left + width] for plane in planes]
    shifted = [empty((height, width), np.float32, room=BAND_PIXELS) for _ in planes]
    for plane, out in zip(planes, shifted, strict=True):
        opencv.draw(plane, out, stage.route.after(moved(0, band.start)), "clamp", "bilinear", peak=1)
    if len(planes) == 1:
        cv2.addWeighted(still[0], 1 / 2, shifted[0], 1 / 2, 0, outs[0])
        return
    first = cv2.addWeighted(still[0], 1 / 2, cv2.add(shifted[0], shifted[1], shifted[0]), 1 / 4, 0, outs[0])
    last = cv2.addWeighted(cv2.add(still[0], still[1], shifted[0]), 1 / 4, shifted[1], 1 / 2, 0, shifted[1])
    if len(outs) == 1:
        cv2.addWeighted(first, 1 / 2, last, 1 / 2, 0, outs[0])
    else:
        outs[1][:] = last
