"""The JSON documents that describe a session to the page."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, get_args

from qvideo.errors import OutputError
from qvideo.metrics.flashes.spans import in_words
from qvideo.options.declared import OnFlashes
from qvideo.render.names import output_path
from qvideo.studio.command import rotate_command
from qvideo.studio.controls import panel_of
from qvideo.studio.draft import Draft, crop_follows
from qvideo.studio.guides import describe_path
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
        "is_still": opened.footage.clip.timeline.still,
        "crop_follows": crop_follows(session.given),
        "flash_choices": get_args(OnFlashes),
    }


def look_state(session: Session) -> dict[str, Any]:
    with session.lock:
        draft, history, document = session.draft, session.history, session.draft.document
        scene, path = session.scene, session.shown_path
        return {
            "version": session.version,
            "name": document.name if document.is_shipped or not document.file else document.file.name,
            "is_changed": draft.is_changed,
            "can_undo": bool(history.earlier) or session.is_following,
            "can_redo": bool(history.later),
            "between": draft.between,
            "has_zone": bool(scene.curves.extras.clear.any()),
            "path": describe_path(path, scene) if path else None,
            "is_following": session.is_following,
            "flashes": draft.flashes,
            "panel": panel_of(draft.table, scene.look),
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
    opened, rendering, following = session.opened, session.rendering, session.following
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
        "follow": dict(following.status) if following else None,
    }


def unsaved_command(session: Session) -> str | None:
    """Return the command for the current draft if it has unsaved edits, and otherwise None.

    The command needs the path in a file, so an unsaved path is written. This takes no lock, so it does not
    wait for an edit that is under way.
    """
    draft = session.draft
    if not (session.history.earlier and (draft.is_changed or draft.between)):
        return None
    try:
        if draft.path:
            session.folder.save_path(draft.path, session.path)
    except OutputError as error:
        return f"{_command(session, replace(draft, path=None))}\nThe path could not be saved. {error}"
    return _command(session, draft)


def _video_name(session: Session, draft: Draft) -> str:
    return session.folder.free_name(output_path(session.path, None, draft.options(session.given)).name)


def _command(session: Session, draft: Draft) -> str:
    """Return a command that writes into the studio's folder, as the Render button does."""
    output = session.folder.path / _video_name(session, draft)
    follow = session.folder.path_file(draft.path, session.path) if draft.path else None
    return rotate_command(session.path, output, {**session.given, "follow": follow}, draft)
