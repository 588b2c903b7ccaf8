"""Opening a clip, a song, a matte, a preset or a cue sheet from the page.

Each gives a new draft, so Undo goes back to what was open before.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath

from qvideo.errors import OptionError
from qvideo.look.cue_sheet import read_sheet
from qvideo.look.cues import GivenCue, load_cue
from qvideo.look.presets import locate, shipped
from qvideo.look.values import name_of, shown
from qvideo.studio.asking import NeedsConsent
from qvideo.studio.draft import Draft, DraftCue, SheetDocument
from qvideo.studio.folder import Folder
from qvideo.studio.looks import OPENING_PRESET, with_preset
from qvideo.studio.roles import Role, is_sheet
from qvideo.studio.sent import SentFiles, was_sent
from qvideo.studio.sheets import sheet_cues


def drafts_with_file(draft: Draft, role: Role, path: Path, folder: Folder, sent: SentFiles) -> list[Draft]:
    """Return the draft with a file opened, and then those to fall back on if that one cannot be shown."""
    if role == "clip":
        return _drafts_for_clip(draft, path)
    if role == "song":
        return [replace(draft, media=draft.media.with_song(path))]
    if role == "matte":
        return [replace(draft, media=draft.media.with_matte(path))]
    if not is_sheet(path):
        return [with_preset(draft, DraftCue.of(_checked(GivenCue(preset=path))))]
    find_preset = partial(_preset_for_sent_sheet, folder, sent) if was_sent(path) else None
    cues, sheet = sheet_cues(path, list(map(_checked, read_sheet(path, find_preset))))
    if was_sent(path):
        sheet.file = None  # a command cannot name the copy, which will be removed
    return [replace(draft, cues=cues, sheet=sheet, selected=0)]


def ask_before_dropping(draft: Draft, new: Draft, path: Path) -> None:
    """Raise NeedsConsent if the `new` draft, which has opened `path`, lacks unsaved work."""
    lost = []
    if draft.has_unsaved_cues and not all(cue in new.cues for cue in draft.cues):
        lost.append("your changes to the look" if draft.is_plain else "your cues")
    if draft.has_unsaved_path and not new.path:
        lost.append("the path that you followed")
    if lost:
        raise NeedsConsent(
            f"Opening {path.name} would replace {' and '.join(lost)}, which you have not saved."
        )


def _checked(given: GivenCue) -> GivenCue:
    """Read a cue's look here, where a fault is still told with the name of its file and its line."""
    load_cue(given)
    return given


def _drafts_for_clip(draft: Draft, path: Path) -> list[Draft]:
    """Keep the cues for another clip. It may be too short for their spans, or lack the sound for a look."""
    same = replace(draft, media=draft.media.with_clip(path), path=None, delivery=None)
    alone = [replace(draft.cue, between=None), DraftCue.of(GivenCue(preset=OPENING_PRESET))]
    return [same, *(replace(same, cues=(cue,), sheet=SheetDocument(), selected=0) for cue in alone)]


def _preset_for_sent_sheet(folder: Folder, sent: SentFiles, given: str) -> tuple[str, Path]:
    """Find a preset by its name alone, since a sheet from the page may not lead to any other path."""
    if name_of(given) in shipped():
        return locate(given)
    stem = PureWindowsPath(given).name.removesuffix(".toml")
    name = f"{stem}.toml"
    if path := sent.named(name) or folder.listed().get(name):
        return locate(path)
    raise OptionError(
        f"the preset {shown(stem)} does not come with qvideo, and is not in the studio's folder. "
        "Check its spelling, or drop it here along with the sheet."
    )
