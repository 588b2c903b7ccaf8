"""One render, from a clip to its finished files. The CLI, the library, batches and clusters all come here."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av

from qvideo._version import __version__
from qvideo.guard import Guard
from qvideo.media.read.decode import Mispredicted
from qvideo.media.sequences import clip_name
from qvideo.media.source import Source
from qvideo.media.write.codecs import CODECS
from qvideo.media.write.containers import container_of
from qvideo.media.write.faults import writing
from qvideo.media.write.mux import assemble
from qvideo.render.clip import Clip, with_clip
from qvideo.render.destination import BeforePublishing, Destination, files_behind, metrics_guard, metrics_path
from qvideo.render.document import metrics_document
from qvideo.render.options import Options
from qvideo.render.plan import plan_render
from qvideo.render.recipe import recipe
from qvideo.render.segment import Executor
from qvideo.render.workspace import workspace
from qvideo.watch import Watch

_DRAFT_SIDE = 640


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


def name_ending(options: Options) -> str:
    """What follows the clip's name in its output's."""
    return f"_{options.look.name}{'_draft' * options.draft}{CODECS[options.codec or 'h264'].suffix}"


def default_name(source: Path, options: Options) -> str:
    return clip_name(source) + name_ending(options)


def render(
    path: Path,
    output: Path,
    options: Options,
    execute: Executor,
    watch: Watch,
    *,
    guard: Guard,
    label: str | None = None,
    notices: Sequence[str] = (),
    before_publishing: BeforePublishing | None = None,
) -> Result:
    """`label` names the source in the metrics file, and `notices` join the render's own there."""
    settings = options.settings()
    container = container_of(output, options.codec, options.crf)
    destination = Destination(
        path=output,
        guard=guard.protecting([*files_behind(path), *options.inputs]),
        sequence=container.muxer == "image2",
        with_metrics=True,
    )

    def make(clip: Clip) -> Result:
        destination.check_free(len(clip))
        with workspace(output) as space:
            plan = plan_render(clip, container, space.folder)
            tools = f"{__version__} {av.__version__} {output.suffix} {clip.timeline.verified}"
            space.start(f"{recipe(clip.source.files, options)} {tools}")
            sidecar = space.folder / "metrics" / metrics_path(output).name
            sidecar.parent.mkdir()
            sidecar.touch()  # finds a name that is too long before the work, and not after it

            waiting = [segment for segment in plan.segments if not segment.finished()]
            watch.begin(len(clip), len(clip) - sum(map(len, waiting)))
            try:
                execute(waiting, watch)
            except Mispredicted:
                space.start("")  # what is finished followed a wrong timeline
                raise

            made = assemble(plan.parts, plan.target, plan.extras, watch)
            document = metrics_document(plan, settings, label or path.name, output.name)
            document["notices"] += notices
            return _publish(made, document, sidecar, destination, before_publishing)

    def adapt(source: Source) -> Source:
        destination.check()
        longest = max(source.picture.width, source.picture.height)
        return source.scaled(_DRAFT_SIDE / longest, 2) if options.draft and longest > _DRAFT_SIDE else source

    with writing(output):
        return with_clip(path, options, watch, make, adapt)


def _publish(
    made: list[Path],
    document: dict[str, Any],
    sidecar: Path,
    destination: Destination,
    before: BeforePublishing | None,
) -> Result:
    """The metrics are written first, so that a full disk shows while the earlier output is still there."""

    def write_sidecar() -> None:
        sidecar.write_text(json.dumps(document, allow_nan=False) + "\n")

    write_sidecar()
    placed = destination.publish(made, before)
    if placed.notices:
        document["output"]["file"] = placed.path.name
        document["notices"] += placed.notices
        write_sidecar()
    beside = metrics_guard(destination.guard).settle(
        metrics_path(placed.path), lambda guard, name: guard.move(sidecar, name)
    )
    document["notices"] += beside.notices
    return Result(placed.path, document)
