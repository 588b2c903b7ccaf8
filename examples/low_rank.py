"""Approximate a clip by a truncated QT-SVD, and write each approximation as a video."""

from __future__ import annotations

from common import command_line, middle_frame, psnr, save_strip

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

    options.folder.mkdir(parents=True, exist_ok=True)
    stills = {"original": middle_frame(clip)}
    for rank in options.ranks:
        u, s, v = qa.svd(clip, rank=rank)
        approximation = u @ s @ v.H
        caption = f"rank {rank}: PSNR {psnr(approximation, clip):.1f} dB"
        print(caption)
        stills[caption] = middle_frame(approximation)
        qvideo.save(approximation, options.folder / f"rank-{rank}.mp4", fps=options.fps, overwrite=True)
    save_strip(stills, options.folder / "example-low-rank.jpg")


if __name__ == "__main__":
    main()
