"""From angles and stretches to the matrices that say where each output pixel comes from."""

from __future__ import annotations

from itertools import product

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.media.frame import Picture
from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.readout import FULL_TURN

EXACT_DECIMALS = 14  # rounded to these, the sines and cosines of quarter turns are whole

_TO_THE_EDGES = np.array([[-0.5], [0.5]])  # from the middles of the first and the last pixel
_LEAST_SPACE = 1e-6  # pixels


def pixel_maps(motion: Motion, look: Look, picture: Picture, window: tuple[int, int] | None) -> Floats:
    """frames × channels × 2 × 3, from an output pixel's (x, y, 1) to its place in the source.

    The output is the `window` in the middle of the picture, or all of it.
    """
    radians = np.radians(motion.angles % FULL_TURN)
    cos, sin = np.cos(radians), np.sin(radians)
    turn_back = np.stack([np.stack([cos, sin], -1), np.stack([-sin, cos], -1)], -2)
    # The geometry holds on the screen, where pixels are square and y points up.
    to_screen = np.array([float(picture.pixel_aspect), -1.0])
    back = np.linalg.inv(motion.stretch)[:, None] @ turn_back * to_screen / to_screen[:, None]
    back[motion.presence == 0] = np.eye(2)

    far = np.array([picture.width - 1.0, picture.height - 1.0])
    centre, margin = far * look.centre, np.array(margins((picture.width, picture.height), window))
    whole, shown = np.array([-centre, far - centre]), np.array([margin - centre, far - margin - centre])
    if look.fit == "cover":
        if not all(0 < share < 1 for share in look.centre):
            raise OptionError(
                f"{look.origin}: no zoom covers the frame with 'centre' on or past its edge. Move it in."
            )
        back /= _excess(back, shown, whole, motion.presence)
    elif look.fit == "contain":
        if (shown[0] > 0).any() or (shown[1] < 0).any():
            raise OptionError(
                f"{look.origin}: no zoom contains the picture with 'centre' outside it. Move it in."
            )
        back *= _excess(np.linalg.inv(back), whole + _TO_THE_EDGES, shown + _TO_THE_EDGES, motion.presence)
    back = back.round(EXACT_DECIMALS)  # so that a quarter turn moves whole pixels
    return np.concatenate([back, (centre - back @ centre + back @ margin)[..., None]], axis=-1)


def margins(size: tuple[int, ...], window: tuple[int, int] | None) -> tuple[int, int]:
    """The columns left of the window, and the rows above it."""
    width, height = window or size
    return (size[0] - width) // 2, (size[1] - height) // 2


def _excess(maps: Floats, box: Floats, room: Floats, presence: Floats) -> Floats:
    """For each frame, the factor of at least 1 by which its maps must shrink to keep `box` inside `room`.

    A box is its first and its last corner, about the pivot. The factor is one for the whole clip, so the
    picture does not pump; it only grows and shrinks with the fades.
    """
    needed = np.ones(len(maps))
    for corner in product(*box.T):
        reach = maps @ corner
        space = np.maximum(np.where(reach > 0, room[1], -room[0]), _LEAST_SPACE)
        needed = np.maximum(needed, (np.abs(reach) / space).max(axis=(1, 2)))
    order = np.argsort(presence)
    so_far = np.empty_like(needed)
    so_far[order] = np.maximum.accumulate(needed[order])
    excess = np.where(presence > 0, np.maximum(so_far, needed.max() ** presence), 1)
    return excess[:, None, None, None]
