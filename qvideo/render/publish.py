"""The end of a render: its metrics file is written, and both files take their names."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qvideo.media.write.losses import losses
from qvideo.metrics.consistency import Series
from qvideo.metrics.flashes.spans import joined
from qvideo.render.destination import BeforePublishing, Destination
from qvideo.render.pair import Pair
from qvideo.render.plan import Plan
from qvideo.render.workspace import Workspace
from qvideo.results.metrics_file import metrics_document, metrics_guard, metrics_path
from qvideo.results.result import Result


def metrics_file_in(space: Workspace, output: Path) -> Path:
    return space.folder / "metrics" / metrics_path(output).name


def try_names(space: Workspace, output: Path) -> None:
    """Make empty files of the final names, so that one which the disk refuses shows before the work."""
    path = metrics_file_in(space, output)
    path.parent.mkdir()
    path.touch()
    path.with_name(output.name).touch()


def measured(plan: Plan) -> Pair[Series]:
    """The figures of the whole render, once every segment is finished."""
    parts = []
    for segment in plan.segments:
        if not (finished := segment.finished()):
            raise OSError(f"a finished segment has gone from {segment.part.parent}")
        parts.append(finished)
    whole = Pair(Series(), Series())
    for series, pieces in zip(whole, zip(*parts, strict=True), strict=True):
        for piece in pieces:
            series.extend(piece)
        if found := [piece.flashes for piece in pieces if piece.flashes is not None]:
            series.flashes = joined(found, plan.parts.seconds)
    return whole


def describe(
    plan: Plan, settings: dict[str, Any], names: Pair[str], figures: Pair[Series], notices: Sequence[str]
) -> dict[str, Any]:
    """The metrics file's document."""
    target = plan.target
    return metrics_document(
        settings=settings | {"codec": target.name, "crf": target.crf, "encoder_preset": target.speed},
        source=(names.source, figures.source),
        output=(names.output, figures.output),
        size=(target.picture.width, target.picture.height),
        times=plan.parts.seconds[:-1],
        seconds=float(plan.parts.seconds[-1]),
        angles=plan.motion.angles,
        notices=[*plan.notices, *losses(plan.extras, target), *notices],
    )


def publish(
    made: list[Path],
    document: dict[str, Any],
    metrics_file: Path,
    destination: Destination,
    before: BeforePublishing | None,
) -> Result:
    """The metrics are written first, so that a full disk shows while the earlier output is still there."""
    _write(metrics_file, document)
    placed = destination.publish(made, before)
    if placed.notices:
        document["output"]["file"] = placed.path.name
        document["notices"] += placed.notices
        _write(metrics_file, document)
    beside = metrics_guard(destination.guard).settle(
        metrics_path(placed.path), lambda guard, name: guard.move(metrics_file, name)
    )
    document["notices"] += beside.notices
    return Result(placed.path, document)


def _write(path: Path, document: dict[str, Any]) -> None:
    path.write_text(json.dumps(document, allow_nan=False) + "\n")
