"""The artist's cues while they are being made, the files that they began as, and the history for undo."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from qvideo.look.changes import make_changes
from qvideo.look.cues import UNNAMED, Cue, GivenCue, load_cue
from qvideo.look.look import FORMAT_VERSION, Look
from qvideo.look.presets import Preset, locate, shipped, table_of
from qvideo.look.spans import Between
from qvideo.look.tables import Table
from qvideo.look.text import mended_toml, read_text
from qvideo.options.declared import OnFlashes, Options
from qvideo.options.readers import Anchor, read_option
from qvideo.studio.deliveries import Delivery, default_delivery, deliveries_for
from qvideo.studio.media import GivenOptions, Media
from qvideo.studio.sent import was_sent
from qvideo.studio.subject_path import SubjectPath

# The options that a draft takes over. The others stay as they were given.
DRAFTED = ("preset", "set", "angles", "edge", "fit", "between", "cues", "follow", "flashes")
ORIGIN = "the look"  # the name of a draft's look in messages
_MOST_UNDO_STEPS = 500


@dataclass(kw_only=True)
class Document:
    """The preset that a cue's look comes from. Saving gives it another name, file and table."""

    name: str
    file: Path | None
    table: Table  # the file's contents
    text: str  # valid TOML, with the comments that the preset had when it was opened

    @classmethod
    def of(cls, preset: Preset | None) -> Document:
        name, origin, table = table_of(preset, UNNAMED)
        if preset is None or isinstance(preset, Mapping):
            return cls(name=name, file=None, table={"format_version": FORMAT_VERSION} | table, text="")
        _, file = locate(preset)
        text, _ = mended_toml(read_text(file), origin)
        return cls(name=name, file=file.absolute(), table=table, text=text)

    @cached_property
    def _shipped_file(self) -> Path | None:
        return shipped().get(self.name)

    @property
    def is_shipped(self) -> bool:
        return self.file is not None and self.file == self._shipped_file

    @property
    def label(self) -> str:
        """The preset's name on the page."""
        return self.file.name if self.file and not self.is_shipped else self.name

    @property
    def preset(self) -> str | None:
        """The value of `--preset` that names it. A file that the page has sent has none."""
        if self.file is None or was_sent(self.file):
            return None
        return self.name if self.is_shipped else str(self.file)


@dataclass(frozen=True, kw_only=True)
class DraftCue:
    """One cue: its preset's table as edited, and its spans."""

    document: Document
    table: Table  # never changed in place
    between: Between | None = None  # None is the whole clip
    comments: tuple[str, ...] = ()  # those that it had in its cue sheet
    tempo: Table = field(default_factory=dict, compare=False)  # the tempo keys that its earlier looks had

    @classmethod
    def of(cls, given: GivenCue) -> DraftCue:
        document = Document.of(given.preset)
        table = copied(document.table)
        make_changes(table, given.changes, ORIGIN)
        return cls(document=document, table=table, between=given.between)

    @property
    def is_changed(self) -> bool:
        """True if the table differs from the one in the preset's file."""
        return self.table != self.document.table

    @cached_property
    def look(self) -> Look:
        """The look, which is read once however many drafts share the cue. Raise OptionError if wrong."""
        return replace(load_cue(GivenCue(preset=self.table, between=self.between)).look, origin=ORIGIN)

    def loaded(self) -> Cue:
        look = replace(self.look, name=self.document.name)
        return Cue(look=look, between=self.between, preset_file=self.document.file)

    def draws_as(self, other: Cue) -> bool:
        """Tell whether another cue has exactly this one's look and spans, whatever its name."""
        renamed = replace(other.look, name=self.look.name, origin=ORIGIN)
        return renamed == self.look and other.between == self.between


@dataclass(kw_only=True)
class SheetDocument:
    """The cue sheet that all the drafts of a session share. Saving gives it another file and cues."""

    file: Path | None = None
    cues: tuple[DraftCue, ...] = ()  # those that the file holds
    comments: tuple[str, ...] = ()  # those above its first cue


@dataclass(frozen=True, kw_only=True)
class Draft:
    """One state of the artist's work: the clip, the cues from the lowest to the top one, and the path."""

    media: Media
    cues: tuple[DraftCue, ...]
    selected: int = field(default=0, compare=False)  # so selecting a cue is no step to undo
    sheet: SheetDocument = field(default_factory=SheetDocument, compare=False)
    path: SubjectPath | None = None
    flashes: OnFlashes = "warn"
    delivery: str | None = None  # None until the artist chooses one

    @property
    def cue(self) -> DraftCue:
        """The selected cue, which the controls edit."""
        return self.cues[self.selected]

    @property
    def is_plain(self) -> bool:
        """True for one look all along the clip, which a preset can hold."""
        return len(self.cues) == 1 and self.cue.between is None

    @property
    def has_unsaved_cues(self) -> bool:
        """True if no preset or cue sheet holds the cues."""
        return self.cues != self.sheet.cues and (self.cue.is_changed or not self.is_plain)

    @property
    def has_unsaved_path(self) -> bool:
        return bool(self.path and not self.path.file)

    @property
    def is_changed(self) -> bool:
        return self.has_unsaved_cues or self.has_unsaved_path

    @property
    def delivery_name(self) -> str:
        return self.delivery or default_delivery(self.media)

    @property
    def chosen_delivery(self) -> Delivery:
        return deliveries_for(self.media)[self.delivery_name]

    @property
    def render_flags(self) -> GivenOptions:
        """The flags of a render, other than those that the draft takes over."""
        return {**self.media.flags, **self.chosen_delivery.crop, **self.chosen_delivery.encoding}

    @property
    def name(self) -> str:
        """The name of the work, as it stands in the name of a render."""
        if self.sheet.file:
            return self.sheet.file.stem
        return self.cue.document.name if len(self.cues) == 1 else "cues"

    @property
    def preset_files(self) -> list[Path]:
        return list({cue.document.file for cue in self.cues if cue.document.file})

    def with_cue(self, **changes: Any) -> Draft:
        """Return the draft with these fields of its selected cue changed."""
        cues = list(self.cues)
        cues[self.selected] = replace(self.cue, **changes)
        return replace(self, cues=tuple(cues))

    def with_new_cue(self, cue: DraftCue) -> Draft:
        """Return the draft with another cue, which lies on top and is selected."""
        return replace(self, cues=(*self.cues, cue), selected=len(self.cues))

    def with_cue_moved(self, place: int) -> Draft:
        """Return the draft with its selected cue at another place in the order."""
        cues = list(self.cues)
        cues.insert(place, cues.pop(self.selected))
        return replace(self, cues=tuple(cues), selected=place)

    def without_cue(self) -> Draft:
        """Return the draft without its selected cue. The only cue stays, and shows all along the clip."""
        if len(self.cues) == 1:
            return self.with_cue(between=None)
        cues = self.cues[: self.selected] + self.cues[self.selected + 1 :]
        return replace(self, cues=cues, selected=max(self.selected - 1, 0))

    def shown_options(self) -> Options:
        """Return the options of the studio's picture. Raise OptionError if a look is wrong."""
        return self.options({**self.media.flags, **self.chosen_delivery.crop})

    def options(self, flags: GivenOptions) -> Options:
        """Return the options that render this draft with these flags."""
        points = self.path.points if self.path else None
        own = {"preset": self.cues[0].table, "follow": points, "flashes": self.flashes}
        return read_options({**flags, **own}).with_cues((cue.loaded() for cue in self.cues), self.name)


def read_options(given: GivenOptions) -> Options:
    """Read the studio's options. Until there is a path, `--anchor follow` keeps the first cue's centre."""
    anchor = given.get("anchor")
    if anchor is not None and read_option("anchor", Anchor(), anchor) == "follow" and not given.get("follow"):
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
            self.now = draft  # it may select another cue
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
