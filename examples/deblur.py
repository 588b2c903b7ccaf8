"""Blur a clip in space and time, add noise, and restore it with Tikhonov regularisation."""

from __future__ import annotations

import numpy as np
from common import command_line, present

import qvideo
from qvideo import algebra as qa

SMEAR_ROWS = 9
AFTERGLOW = (0.6, 0.25, 0.15)  # the shares of a frame and of the two before it


def blur_operator(height: int, frames: int) -> qa.QTensor:
    """A height × height × frames operator that smears each column and leaves ghosts of earlier frames.

    Slice t is the matrix that acts on the frame t steps back. The QT-product is circular in time, so the
    ghosts in the first frames come from the last.
    """
    rows = np.arange(height)
    smear = (np.abs(rows[:, None] - rows) <= SMEAR_ROWS // 2).astype(float)
    smear /= smear.sum(axis=1, keepdims=True)
    components = np.zeros((height, height, frames, 4))
    for delay, share in enumerate(AFTERGLOW):
        components[:, :, delay % frames, 0] += share * smear
    return qa.QTensor.from_components(components)


def colour_noise(shape: tuple[int, int, int], deviation: float) -> qa.QTensor:
    components = np.random.default_rng(0).normal(0, deviation, (*shape, 4))
    components[..., 0] = 0
    return qa.QTensor.from_components(components)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--noise", type=float, default=1.0, help="standard deviation, on the 0–255 scale")
    parser.add_argument("--lam", type=float, default=0.05, help="more gives less noise and less detail")
    options = parser.parse_args()

    clip = qvideo.load(options.clip, width=options.width, duration=options.duration)
    height, _, frames = clip.shape
    blur = blur_operator(height, frames)
    observed = blur @ clip + colour_noise(clip.shape, options.noise)
    restored = qa.tikhonov(blur, observed, options.lam)  # each column of pixels is a right-hand side

    present(clip, {"blurred": observed, "restored": restored}, "example-deblur.jpg", options)


if __name__ == "__main__":
    main()
