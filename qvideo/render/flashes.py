"""The flash check of a render.

Each segment checks its own share of the clip. The artist is then told of the result, by a notice or by the
error that stops the render.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from qvideo.effect.renderer import Renderer
from qvideo.errors import FlashError
from qvideo.kernel.points import SampledLight
from qvideo.look.look import Look
from qvideo.look.setting import flat_table
from qvideo.media.frame import Frame, Picture
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import decode_runs
from qvideo.media.source import Source
from qvideo.media.timeline import Run
from qvideo.metrics.consistency import MetricSeries
from qvideo.metrics.flashes.finder import Block, FlashFinder, end_place
from qvideo.metrics.flashes.spans import (
    Flashes,
    FlashSpan,
    added_flashes,
    broken_rules,
    by_any_rule,
    in_words,
    overlapping,
)
from qvideo.monitor import Monitor
from qvideo.motion.clock import Floats
from qvideo.motion.planning import PlannedCue
from qvideo.options.declared import Options
from qvideo.render.pair import Pair

_CUT = "Cut or change that part of the source (--start and --duration choose another)"
_CALM = "Use --flashes calm, which slows or weakens the look until it passes"
_CALM_LOOK = "--flashes calm-look calms what the look adds, and warns of the rest"
_MOST_NAMED_CUES = 5
_NO_CALMER = "Try another look, or a longer loop"


@dataclass(frozen=True, kw_only=True)
class FlashShare:
    """One segment's share of the check: the blocks that begin in it, and the frames that they need."""

    blocks: Pair[list[Block]]
    first: int  # the segment's first frame
    last: int  # the frame up to which it must draw: about two seconds past its own
    frames: int  # the length of the whole clip
    # The clip's first frames, if a loop's seam needs them and they belong to another segment.
    opening: tuple[list[Run], Renderer] | None


class SegmentFlashCheck:
    """The check of one share, for source and output. An `index` counts from the segment's first frame."""

    def __init__(self, share: FlashShare, pictures: Pair[Picture]) -> None:
        self._share = share
        self._finders = [
            FlashFinder(*side, share.frames) for side in zip(share.blocks, pictures, strict=True)
        ]

    def read(self, index: int, frames: Pair[Frame]) -> Pair[SampledLight | None]:
        number = self._share.first + index
        return Pair(
            *(finder.read(number, frame) for finder, frame in zip(self._finders, frames, strict=True))
        )

    def add(self, index: int, lights: Pair[SampledLight | None]) -> None:
        for finder, light in zip(self._finders, lights, strict=True):
            finder.add(self._share.first + index, light)

    def finish(self, source: Source, monitor: Monitor, threads: int) -> Pair[Flashes]:
        if self._share.opening:
            runs, renderer = self._share.opening
            for number, lazy_frame in enumerate(decode_runs(source, runs, monitor, threads)):
                monitor.check()
                frame, index = lazy_frame(), number - self._share.first
                frames = Pair(renderer.crop(frame, number), renderer.draw(frame, number))
                self.add(index, self.read(index, frames))
        return Pair(*(finder.finish() for finder in self._finders))


def share_out(
    blocks: Pair[list[Block]], starts: list[int], clip: Clip, renderer: Renderer
) -> list[FlashShare]:
    """Divide the blocks among segments that begin at the frames `starts`."""
    shares, frames = [], len(clip)
    for first, last in pairwise([*starts, frames]):
        own = Pair(*(_beginning_in(side, first, last) for side in blocks))
        needed = max(map(end_place, own))
        lacking = min(needed - frames, first)
        opening = (clip.runs(0, lacking), renderer.part(0, lacking)) if lacking > 0 else None
        shares.append(
            FlashShare(blocks=own, first=first, last=min(needed, frames), frames=frames, opening=opening)
        )
    return shares


def _beginning_in(blocks: list[Block], first: int, last: int) -> list[Block]:
    start, stop = (bisect_left(blocks, frame, key=lambda block: block.places[0]) for frame in (first, last))
    return blocks[start:stop]


def cues_during(cues: list[PlannedCue], seconds: Floats, flashes: Sequence[FlashSpan]) -> list[PlannedCue]:
    return [cue for cue in cues if overlapping(flashes, cue.seconds(seconds))]


def flash_notices(
    path: Path,
    options: Options,
    rendered: Options,
    cues: list[PlannedCue],
    seconds: Floats,
    figures: Pair[MetricSeries],
) -> list[str]:
    """Return the notices about flashes and calming. Raise FlashError if `options` forbid the flashes.

    `rendered` and `cues` are as calming left them, and `seconds` are the frames' times.
    """
    source, output = (by_any_rule(series.flashes) for series in figures)
    calmed = [
        _calming_notice(options, index, cue.look)
        for index, cue in enumerate(rendered.cue_list)
        if cue != options.cue_list[index]
    ]
    if not output:
        return calmed
    finding = (
        f"flashes more than three times a second at {in_words(output)}, which can cause seizures: "
        f"it fails the {broken_rules(figures.output.flashes)} check. {_blame(figures, options)}"
    )
    added = added_flashes(figures.source.flashes, figures.output.flashes)
    if len(options.cue_list) > 1 and (shown := cues_during(cues, seconds, added)):
        names = [_cue_name(options, cue.index) for cue in shown[:_MOST_NAMED_CUES]]
        more = " and more" if len(shown) > len(names) else ""
        finding += f" At {in_words(added)}, the picture has {', '.join(names)}{more}."
    if options.flashes in ("warn", "calm-look"):
        return [*calmed, f"The output {finding}"]
    if options.flashes == "refuse":
        raise FlashError(f"{path}: nothing was written, as the output {finding}")
    if source:
        cause = f"the source itself flashes at {in_words(source)}. {_CUT}. Or go on with it: {_CALM_LOOK}"
    else:
        cause = (
            f"even much calmer looks flash, at {in_words(output)}. {_NO_CALMER}, "
            "or render it as it is with --flashes warn"
        )
    raise FlashError(f"{path}: nothing was written. --flashes calm cannot help, as {cause}.")


def _blame(figures: Pair[MetricSeries], options: Options) -> str:
    """Say which flashes are the source's and which the look's, and what to do about each."""
    source, output = (by_any_rule(series.flashes) for series in figures)
    if not source and options.flashes != "calm-look":
        return f"The source does not flash there. {_CALM}."
    advice = f"Calming did not stop that. {_NO_CALMER}" if options.flashes == "calm-look" else _CALM_LOOK
    if not (shared := overlapping(source, output)):
        elsewhere = f", but at {in_words(source)}" if source else ""
        return f"The source does not flash there{elsewhere}. {advice}."
    blame = f"The source already flashes at {in_words(shared)}. {_CUT}."
    if added_flashes(figures.source.flashes, figures.output.flashes):
        return f"{blame} The look adds flashes of its own. {advice}."
    return blame


def _cue_name(options: Options, index: int) -> str:
    return f"cue {index + 1} ({options.cue_list[index].look.name})"


def _calming_notice(options: Options, index: int, rendered: Look) -> str:
    before, after = (flat_table(look.as_table()) for look in (options.cue_list[index].look, rendered))
    changes = {key: value for key, value in after.items() if value != before[key]}
    lowered = " and ".join(f"{key} from {before[key]:g} to {value:g}" for key, value in changes.items())
    aim = "To pass the flash check" if options.flashes == "calm" else "So that it adds no flashes"
    if len(options.cue_list) > 1:
        values = ", ".join(f"{key} = {value:g}" for key, value in changes.items())
        return (
            f"{aim}, {_cue_name(options, index)} was calmed: {lowered}. "
            f"To keep that, give it `set = {{ {values} }}` in a cue sheet."
        )
    flags = " ".join(f"--set {key}={value:g}" for key, value in changes.items())
    lines = " and ".join(f"`{key} = {value:g}`" for key, value in changes.items())
    in_file = "" if any("." in key for key in changes) else f", or put {lines} at the top of the preset"
    return f"{aim}, the look was calmed: {lowered}. To keep that, give {flags}{in_file}."
