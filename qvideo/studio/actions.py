"""The endpoints that the page calls. Each is a function of the session and the request's parameters.

`GET_ACTIONS` and `POST_ACTIONS`, at the end, list them by their URLs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, get_args

import numpy as np

from qvideo.errors import OptionError
from qvideo.guard import Placed
from qvideo.look.path_file import PathPoint
from qvideo.look.spans import SHOTS
from qvideo.look.tables import Table
from qvideo.look.values import Choice, Number, Numbers, Whole
from qvideo.options.declared import Options
from qvideo.studio import edits, state, timeline
from qvideo.studio.deliveries import deliveries_for
from qvideo.studio.draft import Draft, DraftCue
from qvideo.studio.folder import Folder
from qvideo.studio.guides import guides_of, path_line
from qvideo.studio.keyframes import with_key
from qvideo.studio.looks import with_preset
from qvideo.studio.open_clip import OpenClip
from qvideo.studio.parameters import Parameters
from qvideo.studio.paused import Superseded
from qvideo.studio.roles import Role, role_of
from qvideo.studio.scene import Scene
from qvideo.studio.session import Session
from qvideo.studio.sound import RATE
from qvideo.studio.subject_path import SubjectPath
from qvideo.studio.thumbnails import at_steady_tempo

_FOR_CUTS = "whip"  # the preset that one click puts on every shot
_RAW = "application/octet-stream"
_POINT = Numbers(count=2, example="[0.5, 0.5]", each=Number(-10, 10))
_LEAST_RADIUS = 0.02  # a zone that was dragged to nothing would lose its schedule
_THUMBNAIL_DECIMALS = 2  # of the centre; thumbnails are planned again for each centre
_MAX_DESCRIPTION_LENGTH = 300  # characters; it travels in a header
_SCRUBBING_SECONDS = 0.12  # while scrubbing, a frame that takes longer to decode gives way to its keyframe


@dataclass(frozen=True)
class BinaryResponse:
    """A response that is not JSON. `facts` travel with it in the X-Facts header."""

    body: bytes
    kind: str
    facts: dict[str, Any] = field(default_factory=dict)


Action = Callable[[Session, Parameters], Any]


def picture(session: Session, params: Parameters) -> BinaryResponse:
    """Draw a paused frame, as raw pixels. It is exact, unless the page asks for a `quick` one."""

    def draw(opened: OpenClip, scene: Scene) -> BinaryResponse:
        opened.throttle.mark_busy()
        footage, index, view = opened.footage, params.frame(scene), params.view
        if params.is_on("scrubbing") and footage.frames.seconds_to(index) > _SCRUBBING_SECONDS:
            index = footage.clip.key_before(index)
        try:
            if params.is_on("quick"):
                drawn = opened.paused.quick(scene, index, view, is_dragging=params.is_on("dragging"))
            else:
                drawn = opened.paused.exact(scene, index, view, lambda: scene is session.scene)
        except Superseded:
            drawn = opened.paused.quick(scene, index, view, is_dragging=True)
        facts = {"frame": index, "width": drawn.source.picture.width, "is_exact": drawn.is_exact}
        return BinaryResponse(drawn.rgba, _RAW, facts | {"guides": guides_of(scene, index, drawn.source)})

    try:
        return session.with_open_clip(draw)
    finally:
        session.begin()


def playing(session: Session, params: Parameters) -> BinaryResponse:
    """Draw the next frame of the playback, as a JPEG."""

    def draw(opened: OpenClip, scene: Scene) -> BinaryResponse:
        opened.throttle.mark_busy()
        run, first, now = params.text("run"), params.read("first", Whole()), params.read("now", Number())
        played = opened.playback.next_frame(scene, params.view, run, first, now)
        facts = {"frame": played.index, "place": played.place, "time": played.seconds}
        guides = guides_of(scene, played.index, played.source)
        return BinaryResponse(played.data, "image/jpeg", facts | {"guides": guides})

    return session.with_open_clip(draw)


def thumbnail(session: Session, params: Parameters) -> BinaryResponse:
    cue, shown = session.presets.cue(params.text("preset")), session.scene
    table = at_steady_tempo(cue.table)
    if shown.options.follow:  # a thumbnail takes its look from another moment, but the subject is here
        table["centre"] = shown.centres[params.frame(shown)].round(_THUMBNAIL_DECIMALS).tolist()
    draft = Draft(media=session.draft.media, cues=(replace(cue, table=table),))
    options = draft.options({**draft.media.flags, "size": None, "anchor": None})
    data = session.with_open_clip(lambda opened, scene: opened.thumbnails.file(options, params.frame(scene)))
    return BinaryResponse(
        data, "image/jpeg", {"description": options.look.description[:_MAX_DESCRIPTION_LENGTH]}
    )


def sound(session: Session, params: Parameters) -> BinaryResponse:
    """Return one second of the sound, as raw samples."""
    session.begin()
    first = round(params.read("from", Number(low=0)) * RATE)
    return BinaryResponse(session.with_open_clip(lambda opened, _: opened.recording.read(first, RATE)), _RAW)


def waveform(session: Session, params: Parameters) -> Any:
    return timeline.waveform(session.opened.recording, params.time_range(session.scene))


def curves(session: Session, params: Parameters) -> Any:
    """Return the selected cue's curves and keys, with the beats that it uses."""
    with session.lock:
        scene, table = copy(session.scene), session.draft.cue.table  # the copy keeps its selection
    time_range = params.time_range(scene)
    beats = timeline.beats(scene, session.opened.beats, time_range)
    return timeline.curves(scene, table, params.group, time_range) | beats


def _edit_action(edit: Callable[[Session, Parameters, Draft, Scene], Draft]) -> Action:
    """Wrap an edit of the draft as an endpoint that answers with the look's new state."""

    def action(session: Session, params: Parameters) -> Any:
        session.change(lambda draft, scene: edit(session, params, draft, scene), params.text("gesture"))
        return state.look_state(session)

    return action


def _look_action(edit: Callable[[Parameters, DraftCue, Scene], Table]) -> Action:
    """Wrap an edit of the selected cue's table in the same way."""
    return _edit_action(lambda _, params, draft, scene: draft.with_cue(table=edit(params, draft.cue, scene)))


def _set(params: Parameters, cue: DraftCue, _: Scene) -> Table:
    key, value = params.text("key"), params.given.get("value")
    if not params.text("group"):
        return edits.with_setting(cue.table, cue.look, key, value)
    return edits.with_value(cue.table, cue.look, params.group, key, value)


def _reset(params: Parameters, cue: DraftCue, _: Scene) -> Table:
    return edits.without(cue.table, params.group)


def _clear(params: Parameters, cue: DraftCue, scene: Scene) -> Table:
    """Resize the clear zone, so that in a frame it has a `radius`, or else is wider `by` a step."""
    old = float(scene.layer.clear[params.frame(scene)])
    if not old and scene.layer.clear.any():
        raise OptionError("The clear zone has no size in this frame. Go to one that shows its ring.")
    new = params.read("radius", Number(0, 10), old or edits.FIRST_RADIUS) + params.read("by", Number(), 0)
    return edits.with_clear_radius(cue.table, cue.look, old, max(new, _LEAST_RADIUS))


def _add_key(params: Parameters, cue: DraftCue, scene: Scene) -> Table:
    group, frame = params.group, params.frame(scene)
    return with_key(cue.table, scene.layer, group, frame, confirmed=params.is_on("confirmed"))


def _pick(session: Session, params: Parameters, draft: Draft, _: Scene) -> Draft:
    picked = session.presets.cue(params.text("preset"))
    session.folder.remember(picked.document.file)
    return with_preset(draft, picked)


def _between(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    """Give a cue its spans, and select it. A cue that is left with none is removed.

    The place after the last cue means a new one, with the selected cue's look. So each request of the drag
    that makes a cue can be the same.
    """
    index, between = params.cue("cue", len(draft.cues) + 1), params.between
    if index == len(draft.cues):
        draft = draft.with_new_cue(replace(draft.cue, document=copy(draft.cue.document), comments=()))
    draft = replace(draft, selected=index)
    return draft.without_cue() if between == () else draft.with_cue(between=between)


def _reorder(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    count = len(draft.cues)
    return replace(draft, selected=params.cue("cue", count)).with_cue_moved(params.cue("to", count))


def _whip(session: Session, _: Parameters, draft: Draft, __: Scene) -> Draft:
    return draft.with_new_cue(replace(session.presets.cue(_FOR_CUTS), between=SHOTS))


def select(session: Session, params: Parameters) -> Any:
    with session.lock:
        session.select(params.cue("cue", len(session.draft.cues)))
        return state.look_state(session)


def _flashes(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    return replace(draft, flashes=Options.read({"flashes": params.text("value")}).flashes)


def _deliver(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    return replace(draft, delivery=params.read("value", Choice(tuple(deliveries_for(draft.media)))))


def room(session: Session, params: Parameters) -> Any:
    """Refuse a file that the disk cannot hold. A browser would send all of it before it read the answer."""
    session.sent.check_room(params.text("name"), round(params.read("size", Number(0, math.inf))))


def open_file(session: Session, params: Parameters) -> Any:
    """Open a file that was `sent`, or else the one of that `name` in the studio's folder."""
    if params.text("sent"):
        path = session.sent.file(params.text("sent"))
    elif listed := session.folder.listed().get(params.text("name")):
        path = listed
    else:
        raise OptionError("The studio's folder has no such file. Click Open to see what is there now.")
    role = params.read("role", Choice[Role](get_args(Role)), role_of(path.name) or "clip")
    session.open_file(role, path, confirmed=params.is_on("confirmed"))
    return state.look_state(session)


def _remove_file(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    is_song = params.read("role", Choice(("song", "matte"))) == "song"
    return replace(draft, media=draft.media.with_song(None) if is_song else draft.media.with_matte(None))


def _switch(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    if (name := params.text("name")) not in state.SWITCHES:
        raise OptionError("The studio has no such switch. Reload the page.")
    return replace(draft, media=draft.media.with_flag(name, params.is_on("value")))


def _path_action(edit: Callable[[Parameters, SubjectPath | None, Scene], SubjectPath | None]) -> Action:
    """Wrap an edit of the path as an endpoint that answers with the look's new state."""

    def action(session: Session, params: Parameters) -> Any:
        with session.lock:
            if (path := edit(params, session.shown_path, session.scene)) is not session.shown_path:
                session.change_path(path)
            return state.look_state(session)

    return action


def _mark(params: Parameters, path: SubjectPath | None, scene: Scene) -> SubjectPath:
    """Mark the subject in a frame: `at` a point or else under the centre, and moved `by` a step."""
    frame = params.frame(scene)
    at, by = params.read("at", _POINT, scene.centres[frame].tolist()), params.read("by", _POINT, [0, 0])
    mark = PathPoint(float(scene.footage.clock.source_seconds[frame]), *np.add(at, by).clip(0, 1).tolist())
    return path.with_mark(mark, scene.footage.clock) if path else SubjectPath.from_mark(mark)


def _remove_mark(params: Parameters, path: SubjectPath | None, scene: Scene) -> SubjectPath | None:
    return path.without_mark(scene.footage.clock.source_seconds[params.frame(scene)]) if path else None


def stop_following(session: Session, _: Parameters) -> Any:
    session.stop_following()
    return state.look_state(session)


def undo(session: Session, _: Parameters) -> Any:
    session.undo()
    return state.look_state(session)


def redo(session: Session, _: Parameters) -> Any:
    session.redo()
    return state.look_state(session)


def _save_action(write: Callable[..., Placed]) -> Action:
    """Wrap one of the folder's ways to save as an endpoint."""

    def action(session: Session, params: Parameters) -> Any:
        name, overwrite = params.text("name"), params.is_on("overwrite")
        placed = session.save(partial(write, session.folder, name=name, overwrite=overwrite))
        return state.look_state(session) | {"saved": placed.path.name, "notices": placed.notices}

    return action


def command(session: Session, _: Parameters) -> Any:
    """Save the path and the sheet that the command names. Return it, with any advice on a second line."""
    with session.lock:
        session.save_path()
        return "\n".join([state.command_for(session, session.draft), *state.command_advice(session.draft)])


def render(session: Session, params: Parameters) -> Any:
    session.render(params.text("name"), overwrite=params.is_on("overwrite"))
    return state.status(session)


def batch(session: Session, params: Parameters) -> Any:
    session.render_others(params.text("name"), overwrite=params.is_on("overwrite"))
    return state.status(session)


def cancel(session: Session, _: Parameters) -> Any:
    if session.rendering:
        session.rendering.cancel()
    return state.status(session)


GET_ACTIONS: dict[str, Action] = {
    "clip": lambda session, _: state.clip_facts(session),
    "look": lambda session, _: state.look_state(session),
    "offers": lambda session, _: state.offers(session),
    "listing": lambda session, _: state.listing(session),
    "status": lambda session, _: state.status(session),
    "path": lambda session, _: path_line(session.scene),
    "cuts": lambda session, _: session.opened.cuts,
    **{one.__name__: one for one in (picture, playing, thumbnail, sound, waveform, curves, room)},
}
POST_ACTIONS: dict[str, Action] = {
    "set": _look_action(_set),
    "reset": _look_action(_reset),
    "clear": _look_action(_clear),
    "add-key": _look_action(_add_key),
    "pick": _edit_action(_pick),
    "between": _edit_action(_between),
    "reorder": _edit_action(_reorder),
    "whip": _edit_action(_whip),
    "flashes": _edit_action(_flashes),
    "deliver": _edit_action(_deliver),
    "open": open_file,
    "remove-file": _edit_action(_remove_file),
    "switch": _edit_action(_switch),
    "mark": _path_action(_mark),
    "remove-mark": _path_action(_remove_mark),
    "remove-path": _path_action(lambda *_: None),
    "stop-following": stop_following,
    "save": _save_action(Folder.save_preset),
    "save-sheet": _save_action(Folder.save_sheet),
    **{one.__name__: one for one in (select, undo, redo, command, render, batch, cancel)},
}
