"""The endpoints that the page calls. Each is a function of the session and the request's parameters.

`GET_ACTIONS` and `POST_ACTIONS`, at the end, list them by their URLs.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.path_file import PathPoint
from qvideo.look.spans import Spans
from qvideo.look.values import Number, Numbers, Reader, Switch, Text, Whole, WrongValue
from qvideo.options.declared import Options
from qvideo.studio import edits, state, timeline
from qvideo.studio.controls import Group, group_named
from qvideo.studio.draft import Draft
from qvideo.studio.guides import guides_of, path_line
from qvideo.studio.open_clip import OpenClip
from qvideo.studio.scene import Scene, View, rgba_of
from qvideo.studio.session import Session
from qvideo.studio.sound import RATE
from qvideo.studio.subject_path import SubjectPath

T = TypeVar("T")

_RAW = "application/octet-stream"
_SIDES, _COLUMNS = Number(16, 1920), Number(1, 4000)  # allowed for a picture's side and a timeline's columns
_POINT = Numbers(count=2, example="[0.5, 0.5]", each=Number(-10, 10))
_LEAST_RADIUS = 0.02  # a zone that was dragged to nothing would lose its schedule
_THUMBNAIL_DECIMALS = 2  # of the centre; thumbnails are planned again for each centre
_MAX_DESCRIPTION_LENGTH = 300  # characters; it travels in a header
_SCRUBBING_SECONDS = 0.12  # while scrubbing, a frame that takes longer to decode gives way to its keyframe


@dataclass(frozen=True)
class Parameters:
    """The parameters of a query string or a JSON body, checked as they are read."""

    given: Mapping[str, Any]

    def read(self, key: str, reader: Reader[T], default: Any = None) -> T:
        try:
            return reader.read(self.given.get(key, default))
        except WrongValue as error:
            raise OptionError(f"'{key}' {error}") from None

    def text(self, key: str) -> str:
        return self.read(key, Text(), "")

    def is_on(self, key: str) -> bool:
        return self.read(key, Switch(), default=False)

    def frame(self, scene: Scene) -> int:
        return min(self.read("frame", Whole()), len(scene.footage.clip) - 1)

    @property
    def group(self) -> Group:
        return group_named(self.text("group"))

    @property
    def view(self) -> View:
        side, split = round(self.read("side", _SIDES)), self.read("split", Number(0, 1), 0)
        return View(side=side, split=split, checks=self.is_on("checks"))

    def time_range(self, scene: Scene) -> timeline.TimeRange:
        length = float(scene.footage.clip.seconds[-1])
        begin, end = sorted(min(self.read(key, Number(low=0)), length) for key in ("begin", "end"))
        return timeline.TimeRange(begin=begin, end=end, columns=round(self.read("columns", _COLUMNS)))


@dataclass(frozen=True)
class BinaryResponse:
    """A response that is not JSON. `facts` travel with it in the X-Facts header."""

    body: bytes
    kind: str
    facts: dict[str, Any] = field(default_factory=dict)


Action = Callable[[Session, Parameters], Any]


def picture(session: Session, params: Parameters) -> BinaryResponse:
    """Draw a paused frame, as raw pixels."""

    def draw(opened: OpenClip, scene: Scene) -> BinaryResponse:
        opened.throttle.mark_busy()
        footage, index, view = opened.footage, params.frame(scene), params.view
        if params.is_on("scrubbing") and footage.frames.seconds_to(index) > _SCRUBBING_SECONDS:
            index = footage.clip.key_before(index)
        source = footage.at_side(view.side)
        frame = scene.draw(footage.frames.frame(index, source), index, source, view.split)
        facts = {"frame": index, "width": source.shown.width, "guides": guides_of(scene, index, view.side)}
        return BinaryResponse(rgba_of(frame, checks=view.checks), _RAW, facts)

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
        guides = guides_of(scene, played.index, params.view.side)
        return BinaryResponse(played.data, "image/jpeg", facts | {"guides": guides})

    return session.with_open_clip(draw)


def thumbnail(session: Session, params: Parameters) -> BinaryResponse:
    draft, shown = session.preset_named(params.text("preset")), session.scene
    if shown.options.follow:  # a thumbnail takes its look from another moment, but the subject is here
        centre = shown.centres[params.frame(shown)].round(_THUMBNAIL_DECIMALS).tolist()
        draft = replace(draft, table=edits.with_setting(draft.table, "centre", centre))
    options = draft.options(session.given)
    data = session.with_open_clip(lambda opened, scene: opened.thumbnails.file(options, params.frame(scene)))
    return BinaryResponse(
        data, "image/jpeg", {"description": options.look.description[:_MAX_DESCRIPTION_LENGTH]}
    )


def sound(session: Session, params: Parameters) -> BinaryResponse:
    """Return one second of the sound, as raw samples."""
    session.begin()
    samples = session.opened.recording.read(round(params.read("from", Number(low=0)) * RATE), RATE)
    return BinaryResponse(samples, _RAW)


def waveform(session: Session, params: Parameters) -> Any:
    opened = session.opened
    return {
        "peaks": timeline.waveform(opened.recording, params.time_range(session.scene)),
        "beats": opened.beats,
    }


def curves(session: Session, params: Parameters) -> Any:
    with session.lock:
        scene, table = session.scene, session.draft.table
    return timeline.curves(scene, table, params.group, params.time_range(scene))


def _edit_action(edit: Callable[[Session, Parameters, Draft, Scene], Draft]) -> Action:
    """Wrap an edit of the draft as an endpoint that answers with the look's new state."""

    def action(session: Session, params: Parameters) -> Any:
        session.change(lambda draft, scene: edit(session, params, draft, scene), params.text("gesture"))
        return state.look_state(session)

    return action


def _set(_: Session, params: Parameters, draft: Draft, scene: Scene) -> Draft:
    key, value = params.text("key"), params.given.get("value")
    if not params.text("group"):
        return replace(draft, table=edits.with_setting(draft.table, key, value))
    return replace(draft, table=edits.with_value(draft.table, scene.look, params.group, key, value))


def _reset(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    return replace(draft, table=edits.without(draft.table, params.group))


def _clear(_: Session, params: Parameters, draft: Draft, scene: Scene) -> Draft:
    """Resize the clear zone, so that in a frame it has a `radius`, or else is wider `by` a step."""
    old = float(scene.curves.extras.clear[params.frame(scene)])
    if not old and scene.curves.extras.clear.any():
        raise OptionError("The clear zone has no size in this frame. Go to one that shows its ring.")
    new = params.read("radius", Number(0, 10), old or edits.FIRST_RADIUS) + params.read("by", Number(), 0)
    table = edits.with_clear_radius(draft.table, scene.look, old, max(new, _LEAST_RADIUS))
    return replace(draft, table=table)


def _add_key(_: Session, params: Parameters, draft: Draft, scene: Scene) -> Draft:
    value = params.read("value", Number()) if "value" in params.given else None
    keys = timeline.add_key(scene, draft.table, params.group, params.frame(scene), value)
    return replace(draft, table=edits.with_keys(draft.table, scene.look, params.group, keys))


def _pick(session: Session, params: Parameters, draft: Draft, _: Scene) -> Draft:
    picked = session.preset_named(params.text("preset"))
    session.folder.remember(picked.document)
    return replace(draft, document=picked.document, table=picked.table)


def _between(_: Session, params: Parameters, draft: Draft, scene: Scene) -> Draft:
    return replace(
        draft,
        between=tuple(
            scene.footage.timing.span_times(
                [span for span, _ in params.read("spans", Spans()) if span != "shots"], "--between"
            )
        ),
    )


def _flashes(_: Session, params: Parameters, draft: Draft, __: Scene) -> Draft:
    return replace(draft, flashes=Options.read({"flashes": params.text("value")}).flashes)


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
    mark = PathPoint(float(scene.clock.source_seconds[frame]), *np.add(at, by).clip(0, 1).tolist())
    return path.with_mark(mark, scene.clock) if path else SubjectPath.from_mark(mark)


def _remove_mark(params: Parameters, path: SubjectPath | None, scene: Scene) -> SubjectPath | None:
    return path.without_mark(scene.clock.source_seconds[params.frame(scene)]) if path else None


def stop_following(session: Session, _: Parameters) -> Any:
    session.stop_following()
    return state.look_state(session)


def undo(session: Session, _: Parameters) -> Any:
    session.undo()
    return state.look_state(session)


def redo(session: Session, _: Parameters) -> Any:
    session.redo()
    return state.look_state(session)


def save(session: Session, params: Parameters) -> Any:
    notices = session.save(params.text("name"), overwrite=params.is_on("overwrite"))
    return state.look_state(session) | {"notices": notices}


def command(session: Session, _: Parameters) -> Any:
    """Return the command to copy, after saving the path that it names."""
    with session.lock:
        session.save_path()
        return state.offers(session)["command"]


def render(session: Session, params: Parameters) -> Any:
    session.render(params.text("name"), overwrite=params.is_on("overwrite"))
    return state.status(session)


def cancel(session: Session, _: Parameters) -> Any:
    if session.rendering:
        session.rendering.cancel()
    return state.status(session)


GET_ACTIONS: dict[str, Action] = {
    "clip": lambda session, _: state.clip_facts(session),
    "look": lambda session, _: state.look_state(session),
    "offers": lambda session, _: state.offers(session),
    "status": lambda session, _: state.status(session),
    "path": lambda session, _: path_line(session.scene),
    **{one.__name__: one for one in (picture, playing, thumbnail, sound, waveform, curves)},
}
POST_ACTIONS: dict[str, Action] = {
    "set": _edit_action(_set),
    "reset": _edit_action(_reset),
    "clear": _edit_action(_clear),
    "add-key": _edit_action(_add_key),
    "pick": _edit_action(_pick),
    "between": _edit_action(_between),
    "flashes": _edit_action(_flashes),
    "mark": _path_action(_mark),
    "remove-mark": _path_action(_remove_mark),
    "remove-path": _path_action(lambda *_: None),
    "stop-following": stop_following,
    **{one.__name__: one for one in (undo, redo, save, command, render, cancel)},
}
