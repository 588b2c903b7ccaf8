"""The JSON documents that describe a session to the page."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from qvideo.errors import OutputError
from qvideo.media.sequences import clip_name
from qvideo.metrics.flashes.spans import in_words
from qvideo.motion.pulses import pulse_notices
from qvideo.motion.timing import Timing
from qvideo.options.declared import OnFlashes
from qvideo.render.names import output_path
from qvideo.studio.command import rotate_command
from qvideo.studio.controls import panel_of
from qvideo.studio.draft import Draft, DraftCue, crop_follows
from qvideo.studio.guides import describe_path
from qvideo.studio.layer import CueLayer
from qvideo.studio.session import Session
from qvideo.studio.sheets import sheet_text
from qvideo.studio.sound import RATE


def clip_facts(session: Session) -> dict[str, Any]:
    """Describe the clip. This changes only if the clip has to be read again."""
    opened = session.opened
    has_sound = opened.recording.has_sound and not session.scene.options.no_audio
    return opened.footage.facts() | {
        "reading": session.reading,
        "name": session.path.name or session.path.resolve().name,
        "folder": str(session.folder.path),
        "presets": list(session.presets),
        "sample_rate": RATE if has_sound else None,
        "is_still": opened.footage.clip.timeline.still,
        "crop_follows": crop_follows(session.given),
        "flash_choices": get_args(OnFlashes),
    }


def look_state(session: Session) -> dict[str, Any]:
    """Describe the cues, and the controls of the selected one."""
    with session.lock:
        draft, history = session.draft, session.history
        scene, path = session.scene, session.shown_path
        return {
            "version": session.version,
            "name": _title(draft),
            "is_changed": draft.is_changed,
            "can_undo": bool(history.earlier) or session.is_following,
            "can_redo": bool(history.later),
            "cues": [_describe_cue(cue, scene.footage.timing) for cue in draft.cues],
            "selected": draft.selected,
            "needs_sheet": not draft.is_plain or bool(draft.sheet.file),
            "advice": _advice(scene.layer),
            "has_zone": bool(scene.layer.clear.any()),
            "path": describe_path(path, scene) if path else None,
            "is_following": session.is_following,
            "flashes": draft.flashes,
            "panel": panel_of(draft.cue.table, draft.cue.look),
        }


def _title(draft: Draft) -> str:
    if draft.sheet.file:
        return draft.sheet.file.name
    return draft.cue.document.label if len(draft.cues) == 1 else f"{len(draft.cues)} cues"


def _describe_cue(cue: DraftCue, timing: Timing) -> dict[str, Any]:
    """Describe a cue. Its spans are in order and in seconds, with None for an open end."""
    between: object = cue.between
    if isinstance(cue.between, tuple):
        times = timing.span_times(cue.between, "--between")
        between = [(begin, end if math.isfinite(end) else None) for begin, end in times]
    return {"name": cue.document.label, "between": between}


def _advice(layer: CueLayer) -> list[str]:
    if not layer.clock:
        return ["This cue lies outside the clip, so it shows nowhere. It is still saved."]
    return pulse_notices(layer.clock.counting.with_lengths(layer.look), layer.clock)


def offers(session: Session) -> dict[str, Any]:
    """Return the suggested names for a preset, a cue sheet and a render."""
    with session.lock:
        draft, folder = session.draft, session.folder
        return {
            "preset": folder.preset_name(draft.cue.document),
            "sheet": folder.sheet_name(draft, session.path),
            "video": _video_name(session, draft),
        }


def status(session: Session) -> dict[str, Any]:
    """Describe the background work. This never blocks, since the page also uses it as a sign of life."""
    opened, rendering, following = session.opened, session.rendering, session.following
    checked, start = opened.flash_check.checked, opened.footage.clip.start
    return {
        "version": session.version,
        "reading": session.reading,
        "is_recorded": opened.recording.is_finished,
        "has_beats": opened.beats is not None,
        "has_cuts": opened.cuts is not None,
        "fault": checked.fault or str(opened.recording.fault or ""),
        "flashes": {
            "spans": checked.spans,
            "words": in_words([(start + begin, start + end) for begin, end in checked.spans]),
            "until": checked.until,
            "is_done": checked.is_done,
        },
        "render": dict(rendering.status) if rendering else None,
        "follow": dict(following.status) if following else None,
    }


def unsaved_command(session: Session) -> str | None:
    """Return the command for the current draft if it has unsaved edits, and otherwise None.

    The command needs the path and any cue sheet in files, so those are written. This takes no lock, so it
    does not wait for an edit that is under way.
    """
    draft, folder, faults = session.draft, session.folder, []
    if not ((session.history.earlier or session.history.later) and draft.is_changed):
        return None
    try:
        if draft.path:
            folder.save_path(draft.path, session.path)
    except OutputError as error:
        draft, faults = replace(draft, path=None), [f"The path could not be saved. {error}"]
    try:
        return "\n".join([command_for(session, draft), *faults])
    except OutputError as error:
        sheet = folder.path / folder.free_name(folder.sheet_name(draft, session.path))
        advice = f"The cue sheet could not be saved. {error} First put these lines in that file:"
        return "\n".join([_command(session, draft, sheet), *faults, advice, sheet_text(draft, folder.path)])


def command_for(session: Session, draft: Draft) -> str:
    """Return the command that renders a draft. Several cues need a sheet, which is written if necessary."""
    has_sheet = len(draft.cues) > 1 or draft.cues == draft.sheet.cues
    return _command(session, draft, session.folder.sheet_file(draft, session.path) if has_sheet else None)


def _video_name(session: Session, draft: Draft) -> str:
    """Return a free name for a render. A sheet that is named after the clip does not repeat that name."""
    options, name = draft.options(session.given), draft.name.removeprefix(f"{clip_name(session.path)}_")
    return session.folder.free_name(output_path(session.path, None, options.with_cues((), name)).name)


def _command(session: Session, draft: Draft, sheet: Path | None) -> str:
    """Return a command that writes into the studio's folder, as the Render button does."""
    output = session.folder.path / _video_name(session, draft)
    follow = session.folder.path_file(draft.path, session.path) if draft.path else None
    return rotate_command(session.path, output, {**session.given, "follow": follow}, draft, sheet)
