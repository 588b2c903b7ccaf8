"""From angles and stretches to the matrices that say where each output pixel comes from."""

from __future__ import annotations

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.media.frame import Picture
from qvideo.motion.clock import Floats
from qvideo.motion.geometry import Motion
from qvideo.motion.readout import FULL_TURN

EXACT_DECIMALS = 14  # rounded to these, the sines and cosines of quarter turns are whole

_HALF_PIXEL = 0.5
_LEAST_SPACE = 1e-6  # pixels


def pixel_maps(motion: Motion, look: Look, picture: Picture) -> Floats:
    """frames × channels × 2 × 3, from an output pixel's (x, y, 1) to its place in the source."""
    radians = np.radians(motion.angles % FULL_TURN)
    cos, sin = np.cos(radians), np.sin(radians)
    turn_back = np.stack([np.stack([cos, sin], -1), np.stack([-sin, cos], -1)], -2)
    # The geometry holds on the screen, where pixels are square and y points up.
    to_screen = np.array([float(picture.pixel_aspect), -1.0])
    back = np.linalg.inv(motion.stretch)[:, None] @ turn_back * to_screen / to_screen[:, None]

    far = np.array([picture.width - 1.0, picture.height - 1.0])
    centre = far * look.centre
    if look.fit == "cover":
        if not all(0 < share < 1 for share in look.centre):
            raise OptionError(
                f"{look.origin}: no zoom covers the frame with 'centre' on or past its edge. Move it in."
            )
        back *= _room(back, centre, far)
    elif look.fit == "contain":
        if not all(0 <= share <= 1 for share in look.centre):
            raise OptionError(
                f"{look.origin}: no zoom contains the picture with 'centre' outside it. Move it in."
            )
        back /= _room(np.linalg.inv(back), centre + _HALF_PIXEL, far + 1)
    back = back.round(EXACT_DECIMALS)  # so that a quarter turn moves whole pixels
    return np.concatenate([back, (centre - back @ centre)[..., None]], axis=-1)


def _room(maps: Floats, centre: Floats, far: Floats) -> float:
    """The largest scale, up to 1, at which every map about `centre` keeps the box 0…`far` inside itself.

    It is one scale for the whole clip, so the picture does not pump.
    """
    excess = 1.0
    for corner in ([0, 0], [0, 1], [1, 0], [1, 1]):
        reach = maps @ (far * corner - centre)
        space = np.maximum(np.where(reach > 0, far - centre, centre), _LEAST_SPACE)
        excess = max(excess, float((np.abs(reach) / space).max()))
    return 1 / excess
