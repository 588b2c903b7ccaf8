"""A look's motion along a clip, found by QT-Polar.

The schedules build the rotation tensor C, and QT-Polar splits it into U, which gives the angles, and H, which
gives the stretch. Every frame that qvideo draws gets its motion in this way.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from qvideo import algebra as qa
from qvideo.errors import OptionError
from qvideo.look.look import CHANNELS, Look
from qvideo.media.timeline import Ints
from qvideo.motion.clock import Floats
from qvideo.motion.curves import Curves, ExtraCurves, frames_in
from qvideo.motion.tensor import continuous, load_tensor, principal, rotation_tensor, wrap
from qvideo.options.declared import Options, Readout

_LEAST_SCALE, _MOST_SCALE = 0.99e-4, 1.01e4  # all that zoom and stretch can reach together
_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Motion:
    """A look's values, with a row for each frame of its spans. They do not depend on the picture's size."""

    spans: tuple[range, ...]  # the clip's frames; within each span, the movement is continuous
    angles: Floats  # frames × 3, degrees counter-clockwise; from U
    stretch: Floats  # frames × 2 × 2, with x to the right and y up; from H
    centres: Floats  # frames × 2: the pivot, in fractions of the picture's width and height
    centre_steps: Floats  # frames × 2 × 2: its movement into the frame, and out of it
    extras: ExtraCurves
    presence: Floats  # frames; from 0, where the picture is the source's, to 1
    exact: bool  # false if U holds more than three angles can say
    is_folded: bool  # true if an angle starts again from 0° at 360°

    @property
    def frames(self) -> Ints:
        """The clip's frame for each row."""
        return frames_in(self.spans)

    @property
    def pieces(self) -> list[slice]:
        """The rows of each span."""
        return [slice(*bounds) for bounds in pairwise(accumulate(map(len, self.spans), initial=0))]


def motion_for(look: Look, curves: Curves, options: Options, length: int) -> Motion:
    """Return the motion of a look's curves, or of the options' tensor, in a clip of `length` frames.

    Two sets of angles give the same tensor. A preset or angles given with a tensor only choose between them.
    """
    if not options.tensor:
        return motion_of(look, curves, options.readout, stretch=not options.no_stretch)
    c = load_tensor(options.tensor)
    if c.shape[2] != length:
        raise OptionError(
            f"{options.tensor}: has {c.shape[2]} frames, and the clip has {length}. "
            f"Make it with `qvideo tensor --frames {length}`."
        )
    guided = bool(options.preset is not None or options.angles or not options.shows_preset)
    look = replace(look, origin=str(options.tensor))
    return motion_of(look, curves, options.readout, stretch=not options.no_stretch, tensor=c, guided=guided)


def motion_of(
    look: Look,
    curves: Curves,
    readout: Readout = "continuous",
    *,
    stretch: bool = True,
    tensor: qa.QTensor | None = None,
    guided: bool = True,
) -> Motion:
    """Build C from the curves, or take the whole clip's `tensor`, and return its motion.

    QT-Polar splits each slice of C's transform by itself, so the curves may hold any frames. If `guided`,
    they choose between the sets of angles that give the same C.
    """
    count, extras = len(curves.angles), curves.extras
    rows = slice(None) if tensor is None else frames_in(curves.spans)
    q, scales = _polar_parts(rotation_tensor(curves.angles, curves.stretch) if tensor is None else tensor)
    if stretch:
        _refuse_extreme(scales, look.origin)
    else:
        scales = np.broadcast_to(np.eye(2), scales.shape)
        extras = replace(extras, ratios=np.ones_like(extras.ratios))
    scheduled = np.zeros((len(scales), len(CHANNELS)))
    scheduled[rows] = curves.angles
    guide = scheduled if guided else None
    angles = principal(q) if readout == "principal" else continuous(q, guide)
    if look.spectrum and not guided:  # a tensor alone does not hold the whole turns between the channels
        apart = angles[0] - angles[0, CHANNELS.index("green")]
        angles += wrap(apart) - apart
    return Motion(
        spans=curves.spans,
        angles=angles[rows],
        stretch=scales[rows],
        centres=np.broadcast_to(look.centre, (count, 2)),
        centre_steps=np.broadcast_to(0.0, (count, 2, 2)),
        extras=extras,
        presence=curves.presence if tensor is None else np.ones(count),  # a tensor does not fade
        exact=_is_three_angles(q),
        is_folded=readout == "principal",
    )


def _polar_parts(c: qa.QTensor) -> tuple[Floats, Floats]:
    """Return the x, y and z of U's diagonal, 2 × frames × 3, and the real part of H, frames × 2 × 2.

    Each whole tensor is dropped as soon as it has been used, since these are the largest arrays of a plan.
    """
    u, h = qa.polar(c)
    del c
    q = qa.fftq(u).components(copy=False)[[0, 1], [0, 1], :, 1:]
    del u
    return q, np.ascontiguousarray(qa.fftq(h).components(copy=False)[..., 0].transpose(2, 0, 1))


def _is_three_angles(q: Floats) -> bool:
    """Return true if both diagonal entries of U are pure unit quaternions with the same β."""
    two_betas = np.abs(q[0, :, 1] * q[1, :, 2] - q[0, :, 2] * q[1, :, 1]).max() > _TOLERANCE
    return bool(not two_betas and np.abs(np.sum(q * q, axis=-1) - 1).max() < _TOLERANCE)


def _refuse_extreme(scales: Floats, origin: str) -> None:
    sizes = np.linalg.eigvalsh(scales)
    wrong = ~((sizes >= _LEAST_SCALE) & (sizes <= _MOST_SCALE)).all(axis=1)
    if wrong.any():
        frame = int(wrong.argmax())
        raise OptionError(
            f"{origin}: frame {frame} is singular or extreme: it scales the picture by {sizes[frame, 0]:.3g} "
            f"and {sizes[frame, 1]:.3g}. Each slice of fftq(C) must scale by 0.0001 to 10,000."
        )
