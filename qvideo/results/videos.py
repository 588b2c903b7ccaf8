"""The rendered file that a metrics file stands beside."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from qvideo.media.sequences import numbered, output_pattern


@dataclass(frozen=True)
class Video:
    path: Path  # of numbered images, the first
    bytes: int  # of all of them


def find_video(output: Path, frames: int) -> Video | None:
    """What is on disk of a render of so many frames to `output`; None if it is gone."""
    try:
        files = _images(output, frames) or [output]
        if not os.path.isfile(files[0]):
            return None
        return Video(files[0], sum(file.stat().st_size for file in files))
    except (OSError, ValueError):  # a stored name may be one that no file can have
        return None


def _images(output: Path, frames: int) -> list[Path]:
    if output.suffix.lower() != ".png" or (frames == 1 and os.path.isfile(output)):
        return []
    images = numbered(output.parent, *output_pattern(output))
    return [path for number, path in images.items() if 1 <= number <= frames]
