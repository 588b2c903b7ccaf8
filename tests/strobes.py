"""Frames that flash in known ways. Do not play them."""

import numpy as np

NONE = {"wcag": [], "broadcast": []}
HEIGHT, WIDTH = 60, 90


def by_both_rules(*spans):
    return {rule: [[round(time, 3) for time in span] for span in spans] for rule in NONE}


def grey(luminance):
    """The 16-bit sRGB colour of this relative luminance."""
    light = np.asarray(luminance, float)
    signal = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(signal * 65535)[..., None].repeat(3, axis=-1)


def switched(at, frames, colours=((0, 0, 0), (255, 255, 255))):
    """A colour for each frame. It changes to the other one at each of the frames `at`."""
    return np.array(colours)[np.searchsorted(sorted(at), np.arange(frames), "right") % 2]


def painted(colours, where=np.s_[:], kind=np.uint8, onto=None):
    """Frames that show the first colour, but for the part `where`, which shows each in turn."""
    frames = np.full((len(colours), HEIGHT, WIDTH, 3), colours[0], kind) if onto is None else onto
    for frame, colour in zip(frames, colours, strict=True):
        frame[where] = colour
    return frames


def bars(frames):
    """A still picture that flashes when it turns quickly."""
    picture = np.zeros((HEIGHT, WIDTH, 3), np.uint8)
    picture[:, np.arange(WIDTH) // 9 % 2 == 0] = 255
    return np.repeat(picture[None], frames, axis=0)
