"""One render, from a clip to its output and metrics file.

The command line, the library, batches, clusters and the studio all render through here.
"""

from __future__ import annotations

import json
from array import array
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from qvideo.metrics.consistency import MetricSeries
from qvideo.metrics.flashes.spans import added_flashes, by_any_rule, join_flashes
from qvideo.monitor import Monitor
from qvideo.motion.planning import total_angles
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

if TYPE_CHECKING:
    from qvideo.render.calm import Calming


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
    """Render the clip at `path`, and write `output` with its metrics file.

    `label` names the source in the metrics file, and `notices` join the render's own there. `probing` is a
    probe of `path` that is already under way.
    """
    options.settings()  # reads the preset, so that a mistake in it is reported first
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
                    all_notices = [
                        *flash_notices(path, options, used, plan.cues, plan.parts.seconds, figures),
                        *notices,
                    ]
                except Mispredicted:
                    continue  # with the next reading; leaving the workspace clears this one's segments
                except FlashError:
                    space.mark_not_resumable()
                    raise
                last_step = monitor.portion(_finishing_share(plan), steps=len(clip))
                with space.keeping_segments(), finishing(output):
                    made, extras = assemble(plan.parts, plan.target, plan.extras, last_step)
                plan = replace(plan, extras=extras or plan.extras)
                names = Pair(label or path.name, output.name)
                document = _metrics_document(plan, used.settings(), names, figures, all_notices)
                return _publish(
                    made, document, _metrics_file_in(space, output), destination, before_publishing
                )
    raise changed_while_read(path)


def _render_frames(
    clip: Clip,
    options: Options,
    container: Container,
    space: Workspace,
    output: Path,
    execute: Executor,
    monitor: Monitor,
) -> tuple[Plan, Options, Pair[MetricSeries]]:
    """Plan and render the segments. If calming is asked for, repeat until the cues add no flashes."""
    plan, used = plan_render(clip, options, container, space.folder, monitor), options
    monitor.tell(plan.notices)
    with _calming(plan, options, space.folder, monitor) as calming:
        while True:
            if calming and (calmer := calming.options).cue_list != used.cue_list:
                plan, used = plan_render(clip, calmer, container, space.folder, monitor, plan.timing), calmer
            space.start(_segments_recipe(plan, used, output), resumable=len(plan.segments) > 1)
            _try_names(space, output)
            figures = _run(plan, execute, monitor)
            added = added_flashes(figures.source.flashes, figures.output.flashes)
            cannot_pass = options.flashes == "calm" and by_any_rule(figures.source.flashes)
            if cannot_pass or not (added and calming and calming.go_further(plan, added)):
                return plan, used, figures


def _calming(
    plan: Plan, options: Options, folder: Path, monitor: Monitor
) -> AbstractContextManager[Calming | None]:
    if options.flashes not in ("calm", "calm-look"):
        return nullcontext()
    from qvideo.render.calm import calming_of

    return calming_of(plan, options, folder, monitor)


def _segments_recipe(plan: Plan, options: Options, output: Path) -> str:
    """Return all that a finished segment depends on. A rerun reuses the segment only if this is equal."""
    verified = [clip.timeline.verified for clip in (plan.clip, plan.clip.matte) if clip]
    tools = f"{__version__} {LIBRARY_VERSION} {output.suffix} {verified}"
    return f"{recipe(plan.clip.source.files, options)} {tools}"


def _run(plan: Plan, execute: Executor, monitor: Monitor) -> Pair[MetricSeries]:
    """Render the segments that no earlier run has finished."""
    waiting = [segment for segment in plan.segments if not segment.finished()]
    frames, left = len(plan.clip), sum(map(len, waiting))
    drawing = frames - _finishing_share(plan)
    done = min(frames - left, drawing)
    monitor.begin(frames, done)
    execute(waiting, monitor.portion(drawing - done, steps=left))
    return _joined_metrics(plan)


def _finishing_share(plan: Plan) -> int:
    """Return how many frames of the progress bar stand for joining the parts at the end."""
    return int(len(plan.clip) * share_of_work(plan.target))


def _metrics_file_in(space: Workspace, output: Path) -> Path:
    return space.folder / "metrics" / metrics_path(output).name


def _try_names(space: Workspace, output: Path) -> None:
    """Make empty files of the final names, so that one which the disk refuses shows before the work."""
    path = _metrics_file_in(space, output)
    path.parent.mkdir()
    path.touch()
    path.with_name(output.name).touch()


def _joined_metrics(plan: Plan) -> Pair[MetricSeries]:
    """Join the finished segments' metrics into those of the whole render."""
    parts = []
    for segment in plan.segments:
        if not (finished := segment.finished()):
            raise OSError(f"a finished segment has gone from {segment.part.parent}")
        parts.append(finished)
    # An array of doubles takes a quarter of a list's memory.
    whole = Pair(MetricSeries(array("d"), array("d")), MetricSeries(array("d"), array("d")))
    for series, pieces in zip(whole, zip(*parts, strict=True), strict=True):
        for piece in pieces:
            series.extend(piece)
        if found := [piece.flashes for piece in pieces if piece.flashes is not None]:
            series.flashes = join_flashes(found, plan.parts.seconds)
    return whole


def _metrics_document(
    plan: Plan,
    settings: dict[str, Any],
    names: Pair[str],
    figures: Pair[MetricSeries],
    notices: Sequence[str],
) -> dict[str, Any]:
    target = plan.target
    return metrics_document(
        settings=settings | {"codec": target.name, "crf": target.crf, "encoder_preset": target.speed},
        source=(names.source, figures.source),
        output=(names.output, figures.output),
        size=(target.picture.width, target.picture.height),
        times=plan.parts.seconds[:-1],
        seconds=float(plan.parts.seconds[-1]),
        angles=total_angles(plan.cues, len(plan.clip)),
        cues=[(cue.look.name, cue.seconds(plan.parts.seconds)) for cue in plan.cues],
        notices=[*plan.notices, *losses(plan.extras, target), *notices],
    )


def _publish(
    made: list[Path],
    document: dict[str, Any],
    metrics_file: Path,
    destination: Destination,
    before: BeforePublishing | None,
) -> Result:
    """Give the output and its metrics file their final names.

    The metrics are written first, so that a full disk shows while any earlier output is still there.
    """
    _write(metrics_file, document)
    placed = destination.publish(made, before)
    if placed.notices:
        document["output"]["file"] = placed.path.name
        document["notices"] += placed.notices
        _write(metrics_file, document)
    beside = metrics_guard(destination.guard).place_with_fallback(
        metrics_path(placed.path), lambda guard, name: guard.move(metrics_file, name)
    )
    document["notices"] += beside.notices
    return Result(placed.path, document)


def _write(path: Path, document: dict[str, Any]) -> None:
    with path.open("w") as file:
        json.dump(document, file, allow_nan=False)
        file.write("\n")
