"""Drawing an eased warp or smear, in layers.

Passes cannot spread such a smear, because its poses differ from pixel to pixel. So every sample is drawn
exactly, and a long smear is drawn with fewer pixels. Each layer has half the resolution of the one before,
in its source and its output, and so can afford four times the samples, twice as far apart. The layers are
drawn from coarse to fine. Each covers the one below wherever it has enough samples.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from qvideo.kernel import native
from qvideo.kernel.buffers import Plane, Planes, empty
from qvideo.kernel.chains import TransferTables
from qvideo.kernel.easing import Easing, Layer
from qvideo.kernel.native import CLayer, address, call
from qvideo.kernel.operations import EDGES, LONGEST, SAMPLINGS, border_scratch, draw
from qvideo.kernel.resample import resizing
from qvideo.kernel.route import Route, moved
from qvideo.kernel.tone import look_up

_SPACING = 1.5  # a layer's pixels from one sample to the next
_FADING_FROM = 0.75  # the share of a layer's longest smear at which it begins to give way
_SMALLEST_SIDE = 16  # a plane with a shorter side is not halved
_ENDLESS = 1e30  # longer than any smear, and still a float in C


@dataclass(frozen=True, kw_only=True)
class Layers:
    """The settings for drawing one layer of a plane, and the coarser layers under it."""

    samples: int  # the most for a pixel of the finest layer
    tables: TransferTables
    edge: str
    sampling: str
    peak: int
    is_halved: bool = False

    def draw(self, planes: Planes, easing: Easing, shape: tuple[int, int]) -> Plane:
        """Return an output of this shape.

        `planes` holds the source. A second plane, if there is one, is what the clear zone shows. The two are
        blended by each pixel's weight.
        """
        counts, out = np.diff(easing.starts), empty(shape, planes[0].dtype)
        sets = int(np.searchsorted(counts, self.samples, "right"))
        longest = float(counts[sets - 1] * _SPACING)
        if easing.longest > longest * _FADING_FROM and min(*planes[0].shape, *shape) >= _SMALLEST_SIDE:
            coarse = self._draw_coarser(planes, easing, shape)
            draw(coarse, Route(resizing(shape, coarse.shape)), "clamp", "cubic", self.peak, out)
        else:
            longest = _ENDLESS
        (rows, columns), (height, width) = easing.lengths.shape, shape
        layer = Layer(
            easing=easing._replace(starts=easing.starts[: sets + 1]),
            to_lengths=np.diag([(columns - 1) / width, (rows - 1) / height, 1]) @ moved(0.5, 0.5),
            in_light=self.is_halved,
            spacing=_SPACING,
            fading=longest * _FADING_FROM,
            longest=longest,
        )
        self._draw_layer(planes, layer, out)
        return out

    def _draw_coarser(self, planes: Planes, easing: Easing, shape: tuple[int, int]) -> Plane:
        halves, to_fine = list(map(self._halve, planes)), resizing(_half_of(shape), shape)
        halved = easing._replace(
            to_screen=easing.to_screen @ to_fine,
            to_source=resizing(planes[0].shape, halves[0].shape) @ easing.to_source @ to_fine,
            lengths=easing.lengths / np.float32(2),
            longest=easing.longest / 2,
        )
        coarser = replace(self, samples=4 * self.samples, sampling="bilinear", is_halved=True)
        return coarser.draw(halves, halved, _half_of(shape))

    def _halve(self, plane: Plane) -> Plane:
        """Halve a plane's size by averaging its light, so that a small highlight keeps its brightness."""
        out, (light, signal) = empty(_half_of(plane.shape), plane.dtype), self.tables
        if not native.is_off():
            call("halve", [plane, out], *plane.shape[::-1], light, signal, len(signal) - 1, out.itemsize)
            return out
        sums = light.take(plane)
        for side in plane.shape:  # the pairs are those of pair_start in layer.h
            numbers = np.arange(math.ceil(side / 2))
            starts = np.where(numbers > side // 4, 2 * numbers - side % 2, 2 * numbers)
            sums = (sums[starts] + sums[starts + 1]).T
        out[:] = look_up(signal, np.sqrt(np.sqrt(sums / 4)))
        return out

    def _draw_layer(self, planes: Planes, layer: Layer, out: Plane) -> None:
        easing, tables, (h, w) = layer.easing, self.tables, planes[0].shape
        if native.is_off() or max(h, w) > LONGEST:
            from qvideo.kernel import opencv

            opencv.draw_layer(planes, layer, tables, self.edge, self.sampling, out)
            return
        copies = list(map(border_scratch, planes))
        lights = [empty(copy.shape, np.float32) for copy in copies if layer.in_light]
        arrays: list[Plane] = [easing.poses, easing.starts, easing.lengths, *tables]
        matrices = easing.to_screen, easing.to_source, layer.to_lengths, layer.screen_to_source
        c_layer = CLayer(
            *map(address, arrays),
            tuple(map(address, lights)),
            *(len(easing.starts) - 1, *easing.lengths.shape, len(tables.signal) - 1, len(planes)),
            *(tuple(matrix[:2].flat) for matrix in matrices),
            *(easing.zone.radius, 1 / easing.zone.feather, layer.spacing, layer.fading, layer.longest),
        )
        all_planes = [out, *chain(*zip(planes, copies, strict=True))]
        sizes, modes = (w, h, *out.shape[::-1]), (EDGES.index(self.edge), SAMPLINGS.index(self.sampling))
        call("draw_layer", all_planes, *sizes, c_layer, *modes, out.itemsize, self.peak)


def _half_of(shape: tuple[int, ...]) -> tuple[int, int]:
    return math.ceil(shape[0] / 2), math.ceil(shape[1] / 2)
