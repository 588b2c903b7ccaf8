"""Approximate a clip by a truncated QT-SVD, and write each approximation as a video."""

from __future__ import annotations

from common import command_line, present

import qvideo
from qvideo import algebra as qa


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--ranks", type=int, nargs="+", default=[5, 25], help="the ranks to keep")
    options = parser.parse_args()

    clip = qvideo.load(options.clip, width=options.width, duration=options.duration)
    height, width, _ = clip.shape
    if not all(0 <= rank <= min(height, width) for rank in options.ranks):
        parser.error(f"a {width}×{height} picture has ranks from 0 to {min(height, width)}")

    approximations = {}
    for rank in options.ranks:
        u, s, v = qa.svd(clip, rank=rank)
        approximations[f"rank {rank}"] = u @ s @ v.H

    present(clip, approximations, "example-low-rank.jpg", options)


if __name__ == "__main__":
    main()
