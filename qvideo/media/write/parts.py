"""The silent, encoded parts that an output is joined from."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qvideo.media.formatting import url
from qvideo.media.program import LOCAL_ONLY
from qvideo.media.timeline import Ints

_IMAGE_DIGITS = 9


@dataclass(frozen=True)
class Parts:
    """Encoded parts, in one folder, each starting at time 0."""

    files: list[Path]
    starts: list[int]  # each part's first frame
    ticks: Ints  # each frame's start in the output, and the last one's end
    rate: int

    @property
    def seconds(self) -> NDArray[np.float64]:
        return self.ticks / self.rate

    def as_input(self) -> list[str]:
        """Return FFmpeg's arguments for reading the parts as one input. Several parts get a list file."""
        if len(self.files) == 1:
            return [*LOCAL_ONLY, "-i", url(self.files[0])]
        ends = np.rint(self.ticks[[*self.starts, -1]] * (1e6 / self.rate)).astype(np.int64).tolist()
        listing = self.files[0].with_name("parts.ffconcat")
        entries = (
            f"file {f.name}\nduration {b - a}us\n"
            for f, (a, b) in zip(self.files, pairwise(ends), strict=True)
        )
        listing.write_text("ffconcat version 1.0\n" + "".join(entries))
        # Named from inside its folder, since FFmpeg would read a # or ? in the path as part of a URL.
        return [*LOCAL_ONLY, "-f", "concat", "-auto_convert", "0", "-i", listing.name]


def image_in(part: Path, number: int) -> Path:
    return part / f"{number:0{_IMAGE_DIGITS}d}.png"


def images_in(part: Path) -> list[Path]:
    """Return the frames of a PNG part in order, without the files that macOS or Explorer put beside them."""
    return sorted(part.glob(f"{'[0-9]' * _IMAGE_DIGITS}.png"))
