"""A look while it is being made, the preset that it began as, and the history for undo and redo."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qvideo.look.changes import make_changes
from qvideo.look.look import FORMAT_VERSION
from qvideo.look.presets import locate, shipped, table_of
from qvideo.look.tables import Table
from qvideo.look.text import mended_toml, read_text
from qvideo.options.declared import OnFlashes, Options
from qvideo.options.readers import Anchor, read_option
from qvideo.studio.subject_path import SubjectPath

GivenOptions = Mapping[str, Any]  # options as the command line gave them

# The options that a draft takes over. The others stay as they were given.
DRAFTED = ("preset", "set", "angles", "edge", "fit", "between", "follow", "flashes")
UNNAMED = "angles"  # `rotate`'s name for a look with no preset
ORIGIN = "the look"  # the name of a draft in messages
_MOST_UNDO_STEPS = 500


@dataclass(kw_only=True)
class Document:
    """The preset that some drafts come from. Saving gives it another name, file and table."""

    name: str
    file: Path | None
    table: Table  # the file's contents
    text: str  # valid TOML, with the comments that the preset had when it was opened

    @classmethod
    def of(cls, preset: str | None) -> Document:
        if preset is None:
            return cls(name=UNNAMED, file=None, table={"format_version": FORMAT_VERSION}, text="")
        name, origin, table = table_of(preset, UNNAMED)
        _, file = locate(preset)
        text, _ = mended_toml(read_text(file), origin)
        return cls(name=name, file=file.absolute(), table=table, text=text)

    @property
    def is_shipped(self) -> bool:
        return self.file in shipped().values()

    @property
    def preset(self) -> str | None:
        """The value of `--preset` that names it."""
        if self.file is None:
            return None
        return self.name if self.is_shipped else str(self.file)


@dataclass(frozen=True, kw_only=True)
class Draft:
    """One state of the artist's work: the preset's table as edited, the spans and the path."""

    document: Document
    table: Table  # never changed in place
    between: tuple[tuple[float, float], ...] = ()  # seconds
    path: SubjectPath | None = None
    flashes: OnFlashes = "warn"

    @classmethod
    def of(cls, preset: str | None, changes: Mapping[str, Any] | None = None) -> Draft:
        document = Document.of(preset)
        table = copied(document.table)
        make_changes(table, changes or {}, ORIGIN)
        return cls(document=document, table=table)

    @property
    def is_changed(self) -> bool:
        """True if the table differs from the one in the preset's file, or if the path is in no file."""
        return self.table != self.document.table or bool(self.path and not self.path.file)

    @property
    def keywords(self) -> dict[str, Any]:
        return {"between": self.between or None, "flashes": self.flashes}

    def options(self, given: GivenOptions) -> Options:
        """Return the options that render this draft. Raise OptionError if the look is wrong."""
        points = self.path.points if self.path else None
        options = read_options({**given, **self.keywords, "preset": self.table, "follow": points})
        look = replace(options.look, name=self.document.name, origin=ORIGIN)
        return options.with_cues([replace(options.cue_list[0], look=look)], self.document.name)


def crop_follows(given: GivenOptions) -> bool:
    return given.get("anchor") is not None and read_option("anchor", Anchor(), given["anchor"]) == "follow"


def read_options(given: GivenOptions) -> Options:
    """Read the studio's options. Until there is a path, `--anchor follow` keeps the look's centre."""
    if crop_follows(given) and not given.get("follow"):
        centre = Options.read({**given, "anchor": None}).look.centre
        given = {**given, "anchor": [min(max(share, 0), 1) for share in centre]}
    return Options.read(given)


def copied(table: Table) -> Table:
    return {key: copied(value) if isinstance(value, dict) else value for key, value in table.items()}


class History:
    def __init__(self, first: Draft) -> None:
        self.now = first
        self.earlier: deque[Draft] = deque(maxlen=_MOST_UNDO_STEPS)
        self.later: list[Draft] = []
        self._gesture = ""

    def add(self, draft: Draft, gesture: str = "") -> None:
        """Add a step. Drafts of one `gesture`, such as the drag of a slider, are one step."""
        if draft == self.now:
            return
        if not gesture or gesture != self._gesture:
            self.earlier.append(self.now)
        self.now, self._gesture = draft, gesture
        self.later.clear()

    def undo(self) -> None:
        self.later.append(self.now)
        self.now, self._gesture = self.earlier.pop(), ""

    def redo(self) -> None:
        self.earlier.append(self.now)
        self.now, self._gesture = self.later.pop(), ""
