"""A draft as a cue sheet: opening the cues that the studio is given, and writing them as a person would."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError
from qvideo.look.cue_sheet import SHEET_VERSION, read_sheet, read_sheet_text
from qvideo.look.cues import GivenCue, load_cue
from qvideo.look.setting import flat_table, stored
from qvideo.look.spans import SHOTS, Between
from qvideo.look.tables import Table
from qvideo.options.declared import Options
from qvideo.studio.draft import Document, Draft, DraftCue, SheetDocument
from qvideo.studio.least_changes import least_changes
from qvideo.studio.toml_text import comments_in, toml_of

_LONGEST_LINE = 100  # characters; a longer `set` gets a line for each key
# A cue's heading, with the comments that stand straight above it.
_CUE_OPENING = re.compile(r"((?:^[ \t]*#.*\n)*)^[ \t]*\[\[ *cue *\]\]", re.IGNORECASE | re.MULTILINE)


def cues_of(options: Options) -> tuple[tuple[DraftCue, ...], SheetDocument]:
    """Return the cues that the studio was started with, and their sheet."""
    if not isinstance(options.cues, Path):
        return tuple(map(DraftCue.of, options.given_cues())), SheetDocument()
    cues, sheet = sheet_cues(options.cues, options.given_cues())
    if options.between or options.set or options.edge or options.fit:
        sheet.cues = ()  # these flags change them
    return cues, sheet


def sheet_cues(file: Path, given: Sequence[GivenCue]) -> tuple[tuple[DraftCue, ...], SheetDocument]:
    """Return the cues that were read from a sheet, with the comments that they have there, and the sheet."""
    cues = list(map(DraftCue.of, given))
    top, *parts = _CUE_OPENING.split(read_sheet_text(file))
    blocks = [above + below for above, below in zip(parts[::2], parts[1::2], strict=True)]
    cues[: len(blocks)] = [
        replace(cue, comments=tuple(comments_in(block))) for cue, block in zip(cues, blocks, strict=False)
    ]
    return tuple(cues), SheetDocument(
        file=file.absolute(), cues=tuple(cues), comments=tuple(comments_in(top))
    )


def holds_cues(file: Path, cues: Sequence[DraftCue]) -> bool:
    """Tell whether a sheet, with its presets as they are now, gives exactly these cues."""
    with suppress(OptionError):
        given = read_sheet(file)
        return len(given) == len(cues) and all(map(DraftCue.draws_as, cues, map(load_cue, given)))
    return False


def sheet_text(draft: Draft, folder: Path) -> str:
    """Return the draft as the text of a sheet that will lie in `folder`."""
    top = [*draft.sheet.comments, f"format_version = {SHEET_VERSION}"]
    blocks = [top, *(_cue_lines(cue, folder) for cue in draft.cues)]
    return "\n\n".join(map("\n".join, blocks)) + "\n"


def span_texts(between: Between | None) -> list[str]:
    """Return a cue's spans as they are typed, such as 4-8.5."""
    if between == SHOTS:
        return [SHOTS]
    times = [["" if time is None else str(stored(time)) for time in span] for span in between or ()]
    return ["-".join(time.removesuffix(".0") for time in span) for span in times]


def _cue_lines(cue: DraftCue, folder: Path) -> list[str]:
    lines = [*cue.comments, "[[cue]]"]
    if spans := span_texts(cue.between):
        lines.append(_line("between", spans if len(spans) > 1 else spans[0]))
    if (changes := least_changes(cue)) is None:
        return [*lines, *_table_lines("preset", cue.table)]
    return [*lines, _line("preset", _preset_name(cue.document, folder)), *_table_lines("set", changes)]


def _preset_name(document: Document, folder: Path) -> str:
    """Return a shipped preset's name, or the way from the sheet to another's file."""
    if document.is_shipped or not document.file:
        return document.name
    file = document.file.parent.resolve() / document.file.name
    with suppress(ValueError):  # on Windows, no way leads to another drive
        file = Path(os.path.relpath(file, folder.resolve()))
    return file.as_posix() if file.suffix or file.is_absolute() else f"./{file.as_posix()}"


def _table_lines(name: str, table: Table) -> list[str]:
    """Return one of a cue's tables: on one line if it fits, and not at all if it is empty."""
    lines = [_line(key, value) for key, value in flat_table(table).items()]
    inline = f"{name} = {{ {', '.join(lines)} }}"
    if len(inline) > _LONGEST_LINE or "\n" in inline:
        return [f"[cue.{name}]", *lines]
    return [inline] if lines else []


def _line(key: str, value: Any) -> str:
    return f"{key} = {toml_of(value)}"
