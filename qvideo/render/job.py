"""One render, from a clip to its finished files. The CLI, the library, batches and clusters all come here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qvideo._version import __version__
from qvideo.guard import Guard
from qvideo.media.read.clip import changed_while_read, open_source, readings
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.inventory import with_late_tracks
from qvideo.media.write.containers import container_of
from qvideo.media.write.faults import finishing, writing
from qvideo.media.write.mux import assemble
from qvideo.media.write.writer import LIBRARY_VERSION
from qvideo.options.declared import Options
from qvideo.render.destination import BeforePublishing, Destination
from qvideo.render.plan import Plan, at_render_size, plan_render
from qvideo.render.publish import describe, publish, reserve_metrics_file
from qvideo.render.recipe import recipe
from qvideo.render.segment import Executor
from qvideo.render.workspace import workspace
from qvideo.results.result import Result
from qvideo.watch import Watch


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
    settings = options.settings()  # reads the preset, so that a slip in it is told first
    container = container_of(output, options.codec, options.crf)
    guard = guard.protecting([*files_behind(path), *options.inputs])
    destination = Destination(path=output, guard=guard, sequence=container.is_images, with_metrics=True)

    with writing(output), open_source(path, options.stream) as source:
        destination.check()
        for clip in readings(at_render_size(with_late_tracks(source), options), options.selection, watch):
            destination.check_free(len(clip))
            with workspace(output) as space:
                plan = plan_render(clip, options, container, space.folder, watch)
                space.start(_segments_recipe(plan, options, output), resumable=len(plan.segments) > 1)
                metrics_file = reserve_metrics_file(space, output)
                try:
                    _run(plan, execute, watch)
                except Mispredicted:
                    continue  # with the next reading; leaving the workspace clears this one's segments
                with space.keeping_segments(), finishing(output):
                    made, extras = assemble(plan.parts, plan.target, plan.extras, watch)
                plan = replace(plan, extras=extras or plan.extras)
                document = describe(plan, settings, label or path.name, output.name, notices)
                return publish(made, document, metrics_file, destination, before_publishing)
    raise changed_while_read(path)


def _segments_recipe(plan: Plan, options: Options, output: Path) -> str:
    """All that a finished segment depends on, if a rerun is to use it."""
    tools = f"{__version__} {LIBRARY_VERSION} {output.suffix} {plan.clip.timeline.verified}"
    return f"{recipe(plan.clip.source.files, options)} {tools}"


def _run(plan: Plan, execute: Executor, watch: Watch) -> None:
    """Render the segments that no earlier run has finished."""
    waiting = [segment for segment in plan.segments if not segment.finished()]
    watch.begin(len(plan.clip), done=len(plan.clip) - sum(map(len, waiting)))
    execute(waiting, watch)
