"""One render, from a clip to its finished files. The CLI, the library, batches and clusters all come here.

The end of a render: its metrics file is written, and both files take their names.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

from qvideo._version import __version__
from qvideo.errors import FlashError
from qvideo.guard import Guard
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.inventory import with_late_tracks
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.source import Source, at_size
from qvideo.media.write.containers import Container, container_of
from qvideo.media.write.ffmpeg import finishing, writing
from qvideo.media.write.losses import losses
from qvideo.media.write.mux import assemble, share_of_work
from qvideo.media.write.writer import LIBRARY_VERSION
from qvideo.metrics.consistency import Series
from qvideo.metrics.flashes.spans import added, by_any_rule, joined
from qvideo.monitor import Monitor
from qvideo.options.declared import Options
from qvideo.render.destination import BeforePublishing, Destination
from qvideo.render.flashes import flash_notices
from qvideo.render.pair import Pair
from qvideo.render.plan import Plan, plan_render
from qvideo.render.recipe import recipe
from qvideo.render.segment import Executor
from qvideo.render.workspace import Workspace, workspace
from qvideo.results.metrics_file import metrics_document, metrics_guard, metrics_path
from qvideo.results.result import Result


def render(
    path: Path,
    output: Path,
    options: Options,
    execute: Executor,
    monitor: Monitor,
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
        for clip in readings(sized, options.selection, monitor):
            destination.check_free(len(clip))
            with workspace(output) as space:
                try:
                    plan, used, figures = _render_frames(
                        clip, options, container, space, output, execute, monitor
                    )
                    told = [*flash_notices(path, options, used.look, figures), *notices]
                except Mispredicted:
                    continue  # with the next reading; leaving the workspace clears this one's segments
                except FlashError:
                    space.give_up()
                    raise
                last_step = monitor.portion(_kept_for_the_end(plan), steps=len(clip))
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
    monitor: Monitor,
) -> tuple[Plan, Options, Pair[Series]]:
    """Plan and run; again with a calmer look, where that is asked for and the look makes the frames flash."""
    for used, plan in _attempts(clip, options, container, space.folder, monitor):
        space.start(_segments_recipe(plan, used, output), resumable=len(plan.segments) > 1)
        try_names(space, output)
        figures = _run(plan, execute, monitor)
        source, rendered = figures.source.flashes, figures.output.flashes
        cannot_pass = options.flashes == "calm" and by_any_rule(source)
        if cannot_pass or not added(source, rendered):
            break
    return plan, used, figures


def _attempts(
    clip: Clip, options: Options, container: Container, folder: Path, monitor: Monitor
) -> Iterator[tuple[Options, Plan]]:
    """What to render: the look as it is; or, to calm it, ever calmer looks."""
    plan = plan_render(clip, options, container, folder, monitor)
    monitor.tell(plan.notices)
    looks = [options.look]
    if options.flashes in ("calm", "calm-look"):
        from qvideo.render.calm import looks_to_render

        looks = looks_to_render(plan, options, folder, monitor)
    for look in looks:
        if look == options.look:
            yield options, plan
        else:
            calmer = options.with_look(look)
            yield calmer, plan_render(clip, calmer, container, folder, monitor, plan.clock)


def _segments_recipe(plan: Plan, options: Options, output: Path) -> str:
    """All that a finished segment depends on, if a rerun is to use it."""
    tools = f"{__version__} {LIBRARY_VERSION} {output.suffix} {plan.clip.timeline.verified}"
    return f"{recipe(plan.clip.source.files, options)} {tools}"


def _run(plan: Plan, execute: Executor, monitor: Monitor) -> Pair[Series]:
    """Render the segments that no earlier run has finished."""
    waiting = [segment for segment in plan.segments if not segment.finished()]
    frames, left = len(plan.clip), sum(map(len, waiting))
    drawing = frames - _kept_for_the_end(plan)
    done = min(frames - left, drawing)
    monitor.begin(frames, done)
    execute(waiting, monitor.portion(drawing - done, steps=left))
    return measured(plan)


def _kept_for_the_end(plan: Plan) -> int:
    """How many frames of the progress stand for the last step."""
    return int(len(plan.clip) * share_of_work(plan.target))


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
