"""The looks that the studio offers, and putting another one on a cue."""

from __future__ import annotations

from typing import Any

from qvideo.errors import OptionError
from qvideo.look.cues import GivenCue
from qvideo.look.presets import PAPER_PRESETS, shipped
from qvideo.studio.draft import Document, Draft, DraftCue
from qvideo.studio.tempo import pulses, stated_tempo, with_tempo

OPENING_PRESET = "lens"  # it leaves a face or a title whole wherever that is, and hardly moves

_BY_USE = {
    "Subtle": ("lens", "fringe", "split", "drift"),
    "Round a sharp face or figure": ("halo", "orbit", "burst"),
    "To music": ("heartbeat", "impact", "plaid", "equalizer"),
    "Wild": ("whirlpool", "prism", "vortex"),
    "For titles and cuts": ("reveal", "loom", "whip"),
    "The paper's five": PAPER_PRESETS,
}


class Presets:
    """The presets that the page can name: the shipped ones, and the files that the artist has opened."""

    def __init__(self) -> None:
        self._given = {name: name for name in shipped()}  # each one's value for --preset, by its label

    def add(self, document: Document) -> None:
        if document.file and not document.is_shipped:
            self._given[document.label] = str(document.file)

    def cue(self, label: str) -> DraftCue:
        if label not in self._given:
            raise OptionError("The studio has no such preset. Reload the page.")
        return DraftCue.of(GivenCue(preset=self._given[label]))

    def groups(self) -> list[dict[str, Any]]:
        """Return the labels in groups by their use, after the artist's own."""
        grouped = {label for labels in _BY_USE.values() for label in labels}
        groups = {"Yours": [label for label in self._given if label not in grouped], **_BY_USE}
        return [{"name": name, "presets": labels} for name, labels in groups.items() if labels]


def with_preset(draft: Draft, picked: DraftCue) -> Draft:
    """Give the selected cue the look of `picked`. Its spans, centre and tempo belong to the clip, and stay.

    The cue remembers the tempo through looks that do not pulse. The artist's own preset may state a centre or
    a tempo, and then that counts.
    """
    cue = draft.cue
    tempo, table = cue.tempo | stated_tempo(cue.table), picked.table
    stated = set() if picked.document.is_shipped else {*table, *stated_tempo(table)}
    if "centre" in cue.table and "centre" not in stated:
        table = table | {"centre": cue.table["centre"]}
    for key, value in tempo.items():
        if pulses(table) and key not in stated:
            table = with_tempo(table, key, value[0] if isinstance(value, list) else value)
    return draft.with_cue(document=picked.document, table=table, tempo=tempo)
