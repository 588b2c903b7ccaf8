"""Reading a matte that a program gives to `apply` as an array."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from qvideo.errors import InputError, OptionError
from qvideo.kernel.buffers import Plane
from qvideo.media.read.matte import refuse_other_shape
from qvideo.media.read.matte_levels import StoredMatte, floats_as_levels
from qvideo.media.source import MatteReading, Source
from qvideo.tensors.arrays import refuse_floats_out_of_range

_WANTED = "height × width, or frames × height × width, of bool, uint8, uint16, or floats from 0 to 1"


def matte_from(matte: Any, source: Source, count: int, *, is_inverted: bool) -> Callable[[int], Plane]:
    """Check a matte for `count` frames of `source`. Return a function from a frame's number to its matte."""
    name = str(source.path)
    try:
        values = np.asarray(matte)
    except ValueError as error:
        raise OptionError(f"{name}: the matte's pictures differ in shape. Give {_WANTED}.") from error
    kind = values.dtype.newbyteorder("=")
    if values.ndim not in (2, 3) or not values.size:
        raise OptionError(f"{name}: the matte has the shape {values.shape}. Give {_WANTED}.")
    if kind not in (np.bool_, np.uint8, np.uint16) and kind.kind != "f":
        raise OptionError(f"{name}: the matte holds {kind} values. Give {_WANTED}.")
    pictures = values[None] if values.ndim == 2 else values
    if len(pictures) not in (1, count):
        raise OptionError(
            f"{name}: the matte has the shape {values.shape}, so {len(pictures):,} pictures for {count:,} "
            "frames. Give one picture of height × width, or one for each frame."
        )
    size = values.shape[-1], values.shape[-2]
    try:
        refuse_other_shape(name, size, size, source)
    except InputError as error:
        raise OptionError(str(error)) from None
    if kind.kind == "f":
        refuse_floats_out_of_range(values, f"{name}: the matte's")

    def converted(number: int) -> Plane:
        picture = pictures[number]
        plane = np.ascontiguousarray(picture, kind) if kind.kind == "u" else floats_as_levels(picture)
        stored = StoredMatte([plane], alpha=None, depth=np.iinfo(plane.dtype).bits)
        return stored.shares(MatteReading(is_inverted=is_inverted), source.picture)

    if len(pictures) > 1:
        return converted
    still = converted(0)
    return lambda _: still
