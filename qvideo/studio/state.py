"""The JSON documents that describe a session to the page."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qvideo.errors import OutputError
from qvideo.files import fitting_name
from qvideo.media.sequences import clip_name
from qvideo.metrics.flashes.spans import in_words
from qvideo.motion.pulses import pulse_notices
from qvideo.motion.timing import Timing
from qvideo.render.names import output_path
from qvideo.studio.command import rotate_command
from qvideo.studio.controls import panel_of
from qvideo.studio.deliveries import deliveries_for
from qvideo.studio.draft import Draft, DraftCue
from qvideo.studio.folder import other_clips
from qvideo.studio.guides import describe_path
from qvideo.studio.page_words import for_page
from qvideo.studio.roles import role_of
from qvideo.studio.scene import Scene
from qvideo.studio.sent import was_sent
from qvideo.studio.session import Session
from qvideo.studio.sheets import sheet_text
from qvideo.studio.sound import RATE

SWITCHES = ("repeat", "invert_matte")  # the flags of a song and of a matte that the page can set

_DELIVERY_FACTS = ("label", "help", "keeps_alpha", "is_for_batches")


def clip_facts(session: Session) -> dict[str, Any]:
    """Describe the clip. This changes only if it is read again, or if another file is opened."""
    with session.lock:
        opened, options, reading = session.opened, session.scene.options, session.reading
    media, has_sound = opened.readings.media, opened.recording.has_sound and not options.no_audio
    return opened.footage.facts() | {
        "reading": reading,
        "name": media.path.name or media.path.resolve().name,
        "folder": str(session.folder.path),
        "sample_rate": RATE if has_sound else None,
        "is_still": opened.footage.clip.timeline.still,
        "deliveries": [
            {"name": name, **{key: getattr(one, key) for key in _DELIVERY_FACTS}}
            for name, one in deliveries_for(media).items()
        ],
        "files": {
            role: Path(file).name if file else None
            for role, file in (("song", options.audio), ("matte", options.matte))
        },
        "switches": {name: getattr(options, name) for name in SWITCHES},
    }


def look_state(session: Session) -> dict[str, Any]:
    """Describe the cues, and the controls of the selected one."""
    with session.lock:
        draft, history = session.draft, session.history
        scene, path = session.scene, session.shown_path
        return {
            "version": session.version,
            "reading": session.reading,
            "presets": session.presets.groups(),
            "delivery": draft.delivery_name,
            "name": _title(draft),
            "is_changed": draft.is_changed,
            "can_undo": bool(history.earlier) or session.is_following,
            "can_redo": bool(history.later),
            "cues": [_describe_cue(cue, scene.footage.timing) for cue in draft.cues],
            "selected": draft.selected,
            "needs_sheet": not draft.is_plain or bool(draft.sheet.file),
            "advice": list(map(for_page, _advice(scene))),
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


def _advice(scene: Scene) -> list[str]:
    layer = scene.layer
    if scene.awaited:
        return ["The studio is listening to the sound. The look will follow it in a moment."]
    if not layer.clock:
        return ["This cue lies outside the clip, so it shows nowhere. It is still saved."]
    return pulse_notices(layer.clock.counting.with_lengths(layer.look), layer.clock)


def offers(session: Session) -> dict[str, Any]:
    """Return the suggested names for a preset, a cue sheet, a render and a batch, and a batch's clips."""
    with session.lock:
        draft, folder = session.draft, session.folder
        return {
            "preset": folder.preset_name(draft.cue.document),
            "sheet": folder.sheet_name(draft, session.path),
            "video": _video_name(session, draft),
            "batch": folder.free_name(fitting_name(draft.name, f"_{draft.delivery_name}")),
            "others": [path.name for path in other_clips(session.clips_folder, draft)],
        }


def listing(session: Session) -> list[dict[str, Any]]:
    """Describe the files that the page may open from the studio's folder.

    By its size and time, the page knows a file that is dropped on it, and need not send a copy.
    """
    files = []
    for name, path in session.folder.listed().items():
        with suppress(OSError):
            stat = path.stat()
            files.append({"name": name, "role": role_of(name), "size": stat.st_size, "time": stat.st_mtime})
    return files


def status(session: Session) -> dict[str, Any]:
    """Describe the background work. This never blocks, since the page also uses it as a sign of life."""
    opened, rendering, following = session.opened, session.rendering, session.following
    checked, start = opened.flash_check.checked, opened.footage.clip.start
    render = dict(rendering.status) if rendering else None
    return {
        "version": session.version,
        "reading": session.reading,
        "is_recorded": opened.recording.is_finished,
        "has_beats": opened.beats is not None,
        "has_cuts": opened.cuts is not None,
        "fault": for_page(opened.fault or checked.fault or str(opened.recording.fault or "")),
        "flashes": {
            "spans": checked.spans,
            "words": in_words([(start + begin, start + end) for begin, end in checked.spans]),
            "until": checked.until,
            "is_done": checked.is_done,
        },
        "render": render and render | {"notices": list(map(for_page, render.get("notices", ())))},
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
        return "\n".join([command_for(session, draft), *command_advice(draft), *faults])
    except OutputError as error:
        sheet = folder.path / folder.free_name(folder.sheet_name(draft, session.path))
        advice = f"The cue sheet could not be saved. {error} First put these lines in that file:"
        lines = [_command(session, draft, sheet), *command_advice(draft), *faults, advice]
        return "\n".join([*lines, sheet_text(draft, folder.path)])


def command_advice(draft: Draft) -> list[str]:
    """Return what the artist must change in the draft's command, if it names files that the page has sent."""
    files = [draft.media.path, *draft.shown_options().files]
    names = " and ".join(path.name for path in files if was_sent(path))
    advice = f"Put the whole path of {names} in the command. A browser tells only a file's name."
    return [advice] if names else []


def command_for(session: Session, draft: Draft) -> str:
    """Return the command that renders a draft. Several cues need a sheet, which is written if necessary."""
    has_sheet = len(draft.cues) > 1 or draft.cues == draft.sheet.cues
    return _command(session, draft, session.folder.sheet_file(draft, session.path) if has_sheet else None)


def _video_name(session: Session, draft: Draft) -> str:
    """Return a free name for a render. A sheet that is named after the clip does not repeat that name."""
    name = draft.name.removeprefix(f"{clip_name(session.path)}_")
    if ending := draft.chosen_delivery.ending:
        return session.folder.free_name(fitting_name(clip_name(session.path), f"_{name}{ending}"))
    options = draft.options(draft.render_flags).with_cues((), name)
    return session.folder.free_name(output_path(session.path, None, options).name)


def _command(session: Session, draft: Draft, sheet: Path | None) -> str:
    """Return a command that writes into the studio's folder, as the Render button does."""
    follow = session.folder.path_file(draft.path, session.path) if draft.path else None
    return rotate_command(draft, session.folder.path / _video_name(session, draft), follow, sheet)
