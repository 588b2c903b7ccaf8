"""What an artist is told of a render's flashes: a notice, or the error that stops it."""

from __future__ import annotations

from pathlib import Path

from qvideo.errors import FlashError
from qvideo.look.look import Look
from qvideo.look.setting import stored_settings
from qvideo.metrics.consistency import Series
from qvideo.metrics.flashes.spans import Span, broken_rules, by_any_rule, in_words
from qvideo.options.declared import Options
from qvideo.render.pair import Pair

_CUT = "Cut or change that part of the source (--start and --duration choose another)"
_CALM = "Use --flashes calm, which slows or weakens the look until it passes"


def flash_notices(path: Path, options: Options, rendered: Look, figures: Pair[Series]) -> list[str]:
    """Raises FlashError if the output flashes and `options` do not allow that."""
    source, output = (by_any_rule(series.flashes) for series in figures)
    if not output:
        return _calmed(options.look, rendered)
    finding = (
        f"flashes more than three times a second at {in_words(output)}, which can cause seizures: "
        f"it fails the {broken_rules(figures.output.flashes)} check."
    )
    if options.flashes == "warn":
        return [f"The output {finding} {_blame(source, output)}"]
    if options.flashes == "refuse":
        raise FlashError(f"{path}: nothing was written, as the output {finding} {_blame(source, output)}")
    if source:
        cause = f"the source itself flashes at {in_words(source)}. {_CUT}"
    else:
        cause = f"even much calmer looks flash, at {in_words(output)}. Try another look, or a longer loop"
    raise FlashError(
        f"{path}: nothing was written. --flashes calm cannot help, as {cause}, "
        "or render it as it is with --flashes warn."
    )


def _blame(source: list[Span], output: list[Span]) -> str:
    """Whether the source flashes there too, and so what to do."""
    shared = [old for old in source if any(old[0] <= new[1] and new[0] <= old[1] for new in output)]
    if shared:
        return f"The source already flashes at {in_words(shared)}. {_CUT}."
    if source:
        return (
            f"The source does not flash there, but at {in_words(source)}. Lower the look's pace or strength."
        )
    return f"The source does not flash there. {_CALM}."


def _calmed(asked: Look, rendered: Look) -> list[str]:
    before = stored_settings(asked)
    changes = {key: value for key, value in stored_settings(rendered).items() if value != before[key]}
    if not changes:
        return []
    lowered = " and ".join(f"{key} from {before[key]:g} to {value:g}" for key, value in changes.items())
    flags = " ".join(f"--set {key}={value:g}" for key, value in changes.items())
    lines = " and ".join(f"`{key} = {value:g}`" for key, value in changes.items())
    return [
        f"To pass the flash check, the look was calmed: {lowered}. To keep that, give {flags}, "
        f"or put {lines} at the top of the preset."
    ]
