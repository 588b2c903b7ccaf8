"""The JSON documents that describe a session to the page."""

from __future__ import annotations

from typing import Any, get_args

from qvideo.metrics.flashes.spans import in_words
from qvideo.options.declared import OnFlashes
from qvideo.render.names import output_path
from qvideo.studio.command import rotate_command
from qvideo.studio.controls import panel_of
from qvideo.studio.draft import Draft
from qvideo.studio.session import Session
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
        "flash_choices": get_args(OnFlashes),
    }


def look_state(session: Session) -> dict[str, Any]:
    with session.lock:
        draft, history, document = session.draft, session.history, session.draft.document
        return {
            "version": session.version,
            "name": document.name if document.is_shipped or not document.file else document.file.name,
            "is_changed": draft.is_changed,
            "can_undo": bool(history.earlier),
            "can_redo": bool(history.later),
            "between": draft.between,
            "flashes": draft.flashes,
            "panel": panel_of(draft.table, session.scene.look),
        }


def offers(session: Session) -> dict[str, Any]:
    """Return the suggested names for a saved preset and a render, and the equivalent command."""
    with session.lock:
        draft, folder = session.draft, session.folder
        return {
            "preset": folder.preset_name(draft.document),
            "video": _video_name(session, draft),
            "command": _command(session, draft),
        }


def status(session: Session) -> dict[str, Any]:
    """Describe the background work. This never blocks, since the page also uses it as a sign of life."""
    opened, rendering = session.opened, session.rendering
    checked, start = opened.flash_check.checked, opened.footage.clip.start
    return {
        "version": session.version,
        "reading": session.reading,
        "is_recorded": opened.recording.is_finished,
        "has_beats": opened.beats is not None,
        "fault": checked.fault or str(opened.recording.fault or ""),
        "flashes": {
            "spans": checked.spans,
            "words": in_words([(start + begin, start + end) for begin, end in checked.spans]),
            "until": checked.until,
            "is_done": checked.is_done,
        },
        "render": dict(rendering.status) if rendering else None,
    }


def unsaved_command(session: Session) -> str | None:
    """Return the command for the current draft if it has unsaved edits, and otherwise None.

    This takes no lock, so it does not wait for an edit that is under way.
    """
    draft = session.draft
    if session.history.earlier and (draft.is_changed or draft.between):
        return _command(session, draft)
    return None


def _video_name(session: Session, draft: Draft) -> str:
    return session.folder.free_name(output_path(session.path, None, draft.options(session.given)).name)


def _command(session: Session, draft: Draft) -> str:
    """Return a command that writes into the studio's folder, as the Render button does."""
    output = session.folder.path / _video_name(session, draft)
    return rotate_command(session.path, output, session.given, draft)
