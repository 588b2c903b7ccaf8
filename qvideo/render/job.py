"""One render, from a clip to its finished files. The CLI, the library, batches and clusters all come here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from qvideo._version import __version__
from qvideo.errors import FlashError
from qvideo.guard import Guard
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.inventory import with_late_tracks
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.sizing import at_size
from qvideo.media.source import Source
from qvideo.media.write.containers import Container, container_of
from qvideo.media.write.faults import finishing, writing
from qvideo.media.write.mux import assemble, share_of_work
from qvideo.media.write.writer import LIBRARY_VERSION
from qvideo.metrics.consistency import Series
from qvideo.metrics.flashes.spans import added, by_any_rule
from qvideo.options.declared import Options
from qvideo.render.destination import BeforePublishing, Destination
from qvideo.render.flash_notices import flash_notices
from qvideo.render.pair import Pair
from qvideo.render.plan import Plan, plan_render
from qvideo.render.publish import describe, measured, metrics_file_in, publish, try_names
from qvideo.render.recipe import recipe
from qvideo.render.segment import Executor
from qvideo.render.workspace import Workspace, workspace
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
    probing: Future[Source] | None = None,
) -> Result:
    """`label` names the source in the metrics file, and `notices` join the render's own there.

    `probing` is the probe of `path`, if that has been begun.
    """
    options.settings()  # reads the preset, so that a slip in it is told first
    container = container_of(output, options.codec, options.crf)
    guard = guard.protecting([*files_behind(path), *options.inputs])
    destination = Destination(path=output, guard=guard, sequence=container.is_images, with_metrics=True)

    with writing(output), open_source(path, options.stream, probing) as source:
        destination.check()
        sized = at_size(with_late_tracks(source), options.size, draft=options.draft)
        for clip in readings(sized, options.selection, watch):
            destination.check_free(len(clip))
            with workspace(output) as space:
                try:
                    plan, used, figures = _render_frames(
                        clip, options, container, space, output, execute, watch
                    )
                    told = [*flash_notices(path, options, used.look, figures), *notices]
                except Mispredicted:
                    continue  # with the next reading; leaving the workspace clears this one's segments
                except FlashError:
                    space.give_up()
                    raise
                last_step = watch.portion(_kept_for_the_end(plan), steps=len(clip))
                with space.keeping_segments(), finishing(output):
                    made, extras = assemble(plan.parts, plan.target, plan.extras, last_step)
                plan = replace(plan, extras=extras or plan.extras)
                names = Pair(label or path.name, output.name)
                document = describe(plan, used.settings(), names, figures, told)
                return publish(made, document, metrics_file_in(space, output), destination, before_publishing)
    raise changed_while_read(path)


def _render_frames(
    clip: Clip,
    options: Options,
    container: Container,
    space: Workspace,
    output: Path,
    execute: Executor,
    watch: Watch,
) -> tuple[Plan, Options, Pair[Series]]:
    """Plan and run; again with a calmer look, where that is asked for and the look makes the frames flash."""
    for used, plan in _attempts(clip, options, container, space.folder, watch):
        space.start(_segments_recipe(plan, used, output), resumable=len(plan.segments) > 1)
        try_names(space, output)
        figures = _run(plan, execute, watch)
        source, rendered = figures.source.flashes, figures.output.flashes
        cannot_pass = options.flashes == "calm" and by_any_rule(source)
        if cannot_pass or not added(source, rendered):
            break
    return plan, used, figures


def _attempts(
    clip: Clip, options: Options, container: Container, folder: Path, watch: Watch
) -> Iterator[tuple[Options, Plan]]:
    """What to render: the look as it is; or, to calm it, ever calmer looks."""
    plan = plan_render(clip, options, container, folder, watch)
    watch.tell(plan.notices)
    looks = [options.look]
    if options.flashes in ("calm", "calm-look"):
        from qvideo.render.calm import looks_to_render

        looks = looks_to_render(plan, options, folder, watch)
    for look in looks:
        if look == options.look:
            yield options, plan
        else:
            calmer = options.with_look(look)
            yield calmer, plan_render(clip, calmer, container, folder, watch, plan.clock)


def _segments_recipe(plan: Plan, options: Options, output: Path) -> str:
    """All that a finished segment depends on, if a rerun is to use it."""
    tools = f"{__version__} {LIBRARY_VERSION} {output.suffix} {plan.clip.timeline.verified}"
    return f"{recipe(plan.clip.source.files, options)} {tools}"


def _run(plan: Plan, execute: Executor, watch: Watch) -> Pair[Series]:
    """Render the segments that no earlier run has finished."""
    waiting = [segment for segment in plan.segments if not segment.finished()]
    frames, left = len(plan.clip), sum(map(len, waiting))
    drawing = frames - _kept_for_the_end(plan)
    done = min(frames - left, drawing)
    watch.begin(frames, done)
    execute(waiting, watch.portion(drawing - done, steps=left))
    return measured(plan)


def _kept_for_the_end(plan: Plan) -> int:
    """How many frames of the progress stand for the last step."""
    return int(len(plan.clip) * share_of_work(plan.target))
