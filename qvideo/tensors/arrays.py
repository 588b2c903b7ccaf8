"""Converting a program's frames, held as an array or a quaternion tensor, to planes and back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qvideo import algebra as qa
from qvideo import kernel, machine
from qvideo.errors import OptionError, TooLargeError
from qvideo.kernel.buffers import Plane
from qvideo.media import colour as colours
from qvideo.media.frame import EIGHT_BIT_PEAK, Frame, Picture, peak_of
from qvideo.media.limits import MAX_SIDE
from qvideo.media.read.convert import frame_from_planes

Array = NDArray[Any]

_SLACK = 0.05  # a float may lie this far outside 0 to 1, as it does after a filter
_PURE = 1e-3  # a real part below this many levels is only rounding
_WANTED = "frames × height × width × 3 or 4 channels, of uint8, uint16, or floats from 0 to 1"


class CallerFrames(ABC):
    """A caller's frames. `values` are frames × height × width × channels, and run from 0 to `white`."""

    def __init__(self, values: Array, white: float, depth: int, name: str) -> None:
        count, height, width, channels = values.shape
        if not values.size:
            raise OptionError(
                f"{name}: {count} frames of {width}×{height} hold no picture. Give some pixels."
            )
        if max(width, height) > MAX_SIDE:
            raise TooLargeError(f"{name}: {width}×{height} is over the limit of {MAX_SIDE:,} pixels a side.")
        if not np.isfinite([values.min(), values.max()]).all():
            raise OptionError(
                f"{name}: the frames hold NaN or an infinite value. Every value must be finite."
            )
        colour = colours.as_players_read(colours.RGB, colours.BT709, colours.BT709, width, height)
        self.picture = Picture(width, height, colour, depth, alpha=channels == 4)
        self._values, self._white, self._name = values, white, name

    def __len__(self) -> int:
        return len(self._values)

    def frame(self, index: int, picture: Picture) -> Frame:
        """Return one frame as planes, at the size of `picture`."""
        depth, values = self.picture.depth, self._values[index]
        if values.dtype.kind == "f":
            values = np.rint(values.clip(0, self._white).astype(np.float64) * (peak_of(depth) / self._white))
        planes = np.moveaxis(values, -1, 0).astype(np.min_scalar_type(peak_of(depth)), order="C")
        return frame_from_planes(list(planes), depth, picture, (picture.width, picture.height))

    def store(self, frame: Frame, place: Array) -> None:
        """Write a frame into `place`, which is one frame of an array from `allocate`."""
        peak = peak_of(self.picture.depth)
        planes: list[Plane] = [kernel.rescale(plane, frame.peak, peak) for plane in frame.straight()]
        for channel, plane in enumerate(planes, start=-len(planes)):
            place[..., channel] = plane if self._white == peak else plane / (peak / self._white)

    def _zeros(self, shape: tuple[int, ...]) -> Array:
        needed, free = np.prod(shape, dtype=float) * self._values.itemsize, machine.free_memory()
        if needed > free:
            raise TooLargeError(
                f"{self._name}: the result needs {needed / 1e9:,.1f} GB, and "
                f"{free / 1e9:,.1f} GB are free. Give fewer frames, or a smaller size."
            )
        return np.zeros(shape, self._values.dtype)

    @abstractmethod
    def allocate(self, count: int, picture: Picture) -> Array:
        """Return an empty array for `count` output frames, with the caller's type of value."""

    @abstractmethod
    def wrap(self, filled: Array) -> Any:
        """Wrap the filled array in the caller's type."""


class _ArrayFrames(CallerFrames):
    def __init__(self, frames: Any, name: str) -> None:
        try:
            values = np.asarray(frames)
        except ValueError as error:
            raise OptionError(f"{name}: the frames differ in shape. Give {_WANTED}.") from error
        kind = values.dtype.newbyteorder("=")
        if not values.ndim:
            raise OptionError(
                f"{name}: needs frames, not a {type(frames).__name__}. Give a QTensor, or {_WANTED}."
            )
        if values.ndim != 4 or values.shape[-1] not in (3, 4):
            advice = " For one picture, give picture[None]." if values.ndim == 3 else ""
            raise OptionError(f"{name}: the array has the shape {values.shape}. Give {_WANTED}.{advice}")
        if kind not in (np.uint8, np.uint16) and kind.kind != "f":
            raise OptionError(f"{name}: the array holds {kind} values. Give {_WANTED}.")
        depth = 8 if kind == np.uint8 else 16
        super().__init__(values, 1 if kind.kind == "f" else peak_of(depth), depth, name)
        if kind.kind == "f":
            refuse_floats_out_of_range(values, f"{name}: the")

    def allocate(self, count: int, picture: Picture) -> Array:
        return self._zeros((count, picture.height, picture.width, self._values.shape[-1]))

    def wrap(self, filled: Array) -> Array:
        return filled


class _TensorFrames(CallerFrames):
    def __init__(self, tensor: qa.QTensor, name: str, *, exact: bool) -> None:
        components = np.moveaxis(tensor.components(copy=False), 2, 0)
        has_fractions = exact and any(
            (frame[..., 1:] % 1).any() for frame in components if np.isfinite(frame).all()
        )
        super().__init__(components[..., 1:], EIGHT_BIT_PEAK, 16 if has_fractions else 8, name)
        if exact and not np.abs(components[..., 0]).max() < _PURE:
            raise OptionError(f"{name}: the tensor has a real part. Give a pure one, R·i + G·j + B·k.")

    def allocate(self, count: int, picture: Picture) -> Array:
        return self._zeros((count, picture.height, picture.width, 4))

    def wrap(self, filled: Array) -> qa.QTensor:
        return qa.QTensor.from_components(np.moveaxis(filled, 0, 2), copy=False)


def refuse_floats_out_of_range(values: Array, opening: str) -> None:
    """Raise unless the floats run from 0 to 1, or nearly. `opening` begins the message."""
    if not -_SLACK <= values.min() <= values.max() <= 1 + _SLACK:
        raise OptionError(
            f"{opening} floats run from {values.min():.3g} to {values.max():.3g}, "
            "and must be from 0 to 1. Divide them by 255, or clip them."
        )


def frames_from(frames: Any, name: str, *, exact: bool) -> CallerFrames:
    """Check a caller's array or tensor. `name` begins any error's message.

    With `exact`, a tensor must be pure, and keeps fractions of a level. Otherwise it is rounded to 8 bits.
    """
    return (
        _TensorFrames(frames, name, exact=exact)
        if isinstance(frames, qa.QTensor)
        else _ArrayFrames(frames, name)
    )
