"""Temporal and colour consistency (TC and CC), on the 0–255 scale whatever the depth."""

from __future__ import annotations

from collections.abc import MutableSequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qvideo import kernel
from qvideo.media.frame import Frame
from qvideo.metrics.flashes.spans import Flashes

Score = tuple[float | None, float]  # a frame's TC, if there is a frame before it, and its CC


def score(frame: Frame, before: Frame | None) -> Score:
    spread, change = kernel.statistics(frame.rgb, (before or frame).rgb, frame.peak)
    tc = 1 - change / frame.peak if before else None
    return tc, 1 / (1 + spread / frame.peak)


@dataclass
class MetricSeries:
    """The metrics of a video, or of a part of it, frame by frame."""

    tc: MutableSequence[float] = field(default_factory=list)
    cc: MutableSequence[float] = field(default_factory=list)
    thumbnail: str | None = None  # a JPEG in base64
    flashes: Flashes | None = None  # None where they were not looked for

    def add(self, tc: float | None, cc: float | None) -> None:
        if tc is not None:
            self.tc.append(tc)
        if cc is not None:
            self.cc.append(cc)

    def extend(self, later: MetricSeries) -> None:
        self.tc.extend(later.tc)
        self.cc.extend(later.cc)
        self.thumbnail = self.thumbnail or later.thumbnail

    def summary(self) -> dict[str, Any]:
        return {
            "frames": len(self.cc),
            "tc_mean": float(np.mean(self.tc)) if self.tc else None,
            "tc_std": float(np.std(self.tc, ddof=1)) if len(self.tc) > 1 else None,
            "cc_mean": float(np.mean(self.cc)),
        }
