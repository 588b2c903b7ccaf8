"""What an artist is told of a render's flashes: a notice, or the error that stops it."""

from __future__ import annotations

from pathlib import Path

from qvideo.errors import FlashError
from qvideo.look.look import Look
from qvideo.look.setting import stored_settings
from qvideo.metrics.consistency import Series
from qvideo.metrics.flashes.spans import added, broken_rules, by_any_rule, in_words, overlapping
from qvideo.options.declared import Options
from qvideo.render.pair import Pair

_CUT = "Cut or change that part of the source (--start and --duration choose another)"
_CALM = "Use --flashes calm, which slows or weakens the look until it passes"
_CALM_LOOK = "--flashes calm-look calms what the look adds, and warns of the rest"
_NO_CALMER = "Try another look, or a longer loop"


def flash_notices(path: Path, options: Options, rendered: Look, figures: Pair[Series]) -> list[str]:
    """Raises FlashError if the output flashes and `options` do not allow that."""
    source, output = (by_any_rule(series.flashes) for series in figures)
    calmed = _calmed(options, rendered)
    if not output:
        return calmed
    finding = (
        f"flashes more than three times a second at {in_words(output)}, which can cause seizures: "
        f"it fails the {broken_rules(figures.output.flashes)} check. {_blame(figures, options)}"
    )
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


def _blame(figures: Pair[Series], options: Options) -> str:
    """Say which flashes are the source's and which the look's, and what to do about each."""
    source, output = (by_any_rule(series.flashes) for series in figures)
    if not source and options.flashes != "calm-look":
        return f"The source does not flash there. {_CALM}."
    advice = f"Calming did not stop that. {_NO_CALMER}" if options.flashes == "calm-look" else _CALM_LOOK
    if not (shared := overlapping(source, output)):
        elsewhere = f", but at {in_words(source)}" if source else ""
        return f"The source does not flash there{elsewhere}. {advice}."
    blame = f"The source already flashes at {in_words(shared)}. {_CUT}."
    if added(figures.source.flashes, figures.output.flashes):
        return f"{blame} The look adds flashes of its own. {advice}."
    return blame


def _calmed(options: Options, rendered: Look) -> list[str]:
    before = stored_settings(options.look)
    changes = {key: value for key, value in stored_settings(rendered).items() if value != before[key]}
    if not changes:
        return []
    lowered = " and ".join(f"{key} from {before[key]:g} to {value:g}" for key, value in changes.items())
    flags = " ".join(f"--set {key}={value:g}" for key, value in changes.items())
    lines = " and ".join(f"`{key} = {value:g}`" for key, value in changes.items())
    aim = "To pass the flash check" if options.flashes == "calm" else "So that it adds no flashes"
    return [
        f"{aim}, the look was calmed: {lowered}. To keep that, give {flags}, "
        f"or put {lines} at the top of the preset."
    ]
