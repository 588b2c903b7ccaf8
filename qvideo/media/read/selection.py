"""What is wanted of a source."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Selection:
    start: float | None = None  # seconds
    duration: float | None = None
    fps: Fraction | None = None  # for frames that have no times of their own
    audio: Path | None = None  # in place of the source's sound
    salvage: bool = False  # take what decodes of a damaged source

    @property
    def is_cut(self) -> bool:
        return bool(self.start or self.duration)
