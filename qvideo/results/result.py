"""What `rotate` returns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qvideo.results.metrics_file import metrics_path
from qvideo.results.text import named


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
        """What could not be kept as it was, a sentence each."""
        return list(self.metrics["notices"])

    def __repr__(self) -> str:
        """One short line, since `metrics` holds every frame's figures and two pictures."""
        figures, facts = self.metrics.get("output", {}), []
        if "frames" in figures:
            facts.append(_counted(figures["frames"], "frame"))
        for label, key in (("TC", "tc_mean"), ("CC", "cc_mean")):
            if figures.get(key) is not None:
                facts.append(f"{label} {figures[key]:.4f}")
        if self.metrics.get("notices"):
            facts.append(_counted(len(self.notices), "notice"))
        return f"<Result {named(self.output)}: {', '.join(facts)}>"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
