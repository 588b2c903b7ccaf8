"""The value that `rotate` returns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qvideo.results.metrics_file import metrics_path
from qvideo.results.text import printable_path


@dataclass(frozen=True)
class Result:
    """A finished render."""

    output: Path
    metrics: dict[str, Any]  # the document in `metrics_file`

    @property
    def metrics_file(self) -> Path:
        return metrics_path(self.output)

    @property
    def notices(self) -> list[str]:
        """The render's notices, such as what could not be kept from the source. Each is a sentence."""
        return list(self.metrics["notices"])

    def __repr__(self) -> str:
        """Summarise the render in one line, since `metrics` holds every frame's figures and two pictures."""
        figures, facts = self.metrics.get("output", {}), []
        if "frames" in figures:
            facts.append(_count_with_noun(figures["frames"], "frame"))
        for label, key in (("TC", "tc_mean"), ("CC", "cc_mean")):
            if figures.get(key) is not None:
                facts.append(f"{label} {figures[key]:.4f}")
        if self.metrics.get("notices"):
            facts.append(_count_with_noun(len(self.notices), "notice"))
        return f"<Result {printable_path(self.output)}: {', '.join(facts)}>"


def _count_with_noun(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
