"""The `.metrics.json` file that goes with each render."""

from __future__ import annotations

from typing import Any

import numpy as np

from qvideo._version import __version__
from qvideo.motion.look import CHANNELS
from qvideo.render.metrics import Series
from qvideo.render.plan import Plan

FORMAT_VERSION = 1


def metrics_document(
    plan: Plan, settings: dict[str, Any], source_name: str, output_name: str
) -> dict[str, Any]:
    source, output = Series(), Series()
    for segment in plan.segments:
        if not (finished := segment.finished()):
            raise OSError(f"a finished segment has gone from {segment.part.parent}")
        source.extend(finished[0])
        output.extend(finished[1])

    def side(name: str, series: Series) -> dict[str, Any]:
        curves = {"tc": _short(series.tc, 12), "cc": _short(series.cc, 12)}
        return {"file": name} | series.summary() | curves | {"thumbnail": series.thumbnail}

    target = plan.target
    return {
        "format_version": FORMAT_VERSION,
        "qvideo_version": __version__,
        "settings": settings | {"codec": target.name, "crf": target.crf, "encoder_preset": target.speed},
        "source": side(source_name, source),
        "output": side(output_name, output),
        "times": _short(plan.parts.ticks[:-1] / plan.parts.rate, 6),
        "angles": dict(zip(CHANNELS, _short(plan.motion.angles.T, 7), strict=True)),
        "notices": plan.notices + plan.extras.notices,
    }


def _short(values: Any, decimals: int) -> list[Any]:
    return list((np.round(values, decimals) + 0.0).tolist())
