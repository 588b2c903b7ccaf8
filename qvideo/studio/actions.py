"""What the page can ask for. Each function takes the session and the request's values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from qvideo.errors import OptionError
from qvideo.look.values import Number, Reader, Switch, Text, Whole, WrongValue
from qvideo.motion.timing import span_times
from qvideo.options.declared import Options
from qvideo.options.readers import Spans
from qvideo.studio import edits, state, timeline
from qvideo.studio.controls import Group, group_named
from qvideo.studio.draft import Draft
from qvideo.studio.scene import Scene, View, rgba_of
from qvideo.studio.session import Session, Stage
from qvideo.studio.sound import RATE

T = TypeVar("T")

_RAW = "application/octet-stream"
_SIDES, _COLUMNS = Number(16, 1920), Number(1, 4000)
_LONGEST_DESCRIPTION = 300  # letters; it travels in a header
_SCRUBBING_SECONDS = 0.12  # that a frame may take to reach; else its keyframe is shown


@dataclass(frozen=True)
class Values:
    """Those of a query or of a JSON body."""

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

    def stretch(self, scene: Scene) -> timeline.Stretch:
        length = float(scene.footage.clip.seconds[-1])
        begin, end = sorted(min(self.read(key, Number(low=0)), length) for key in ("begin", "end"))
        return timeline.Stretch(begin=begin, end=end, columns=round(self.read("columns", _COLUMNS)))


@dataclass(frozen=True)
class Data:
    """An answer that is not JSON."""

    body: bytes
    kind: str
    facts: dict[str, Any] = field(default_factory=dict)


Action = Callable[[Session, Values], Any]


def picture(session: Session, values: Values) -> Data:
    def draw(stage: Stage, scene: Scene) -> Data:
        stage.throttle.claim()
        footage, index, view = stage.footage, values.frame(scene), values.view
        if values.is_on("scrubbing") and footage.frames.seconds_to(index) > _SCRUBBING_SECONDS:
            index = footage.clip.key_before(index)
        source = footage.at_side(view.side)
        frame = scene.draw(footage.frames.frame(index, source), index, source, view.split)
        return Data(rgba_of(frame, checks=view.checks), _RAW, {"frame": index, "width": source.shown.width})

    try:
        return session.on_stage(draw)
    finally:
        session.begin()


def playing(session: Session, values: Values) -> Data:
    def draw(stage: Stage, scene: Scene) -> Data:
        stage.throttle.claim()
        run, first, now = values.text("run"), values.read("first", Whole()), values.read("now", Number())
        played = stage.playback.next_frame(scene, values.view, run, first, now)
        facts = {"frame": played.index, "place": played.place, "time": played.seconds}
        return Data(played.data, "image/jpeg", facts)

    return session.on_stage(draw)


def thumbnail(session: Session, values: Values) -> Data:
    options = session.preset_named(values.text("preset")).options(session.given)
    data = session.on_stage(lambda stage, scene: stage.thumbnails.file(options, values.frame(scene)))
    return Data(data, "image/jpeg", {"description": options.look.description[:_LONGEST_DESCRIPTION]})


def sound(session: Session, values: Values) -> Data:
    """One second of it."""
    session.begin()
    samples = session.stage.recording.read(round(values.read("from", Number(low=0)) * RATE), RATE)
    return Data(samples, _RAW)


def waveform(session: Session, values: Values) -> Any:
    stage = session.stage
    return {"peaks": timeline.waveform(stage.recording, values.stretch(session.scene)), "beats": stage.beats}


def curves(session: Session, values: Values) -> Any:
    with session.lock:
        scene, table = session.scene, session.draft.table
    return timeline.curves(scene, table, values.group, values.stretch(scene))


def _editing(edit: Callable[[Session, Values, Draft, Scene], Draft]) -> Action:
    def action(session: Session, values: Values) -> Any:
        session.change(lambda draft, scene: edit(session, values, draft, scene), values.text("gesture"))
        return state.look_state(session)

    return action


def _set(_: Session, values: Values, draft: Draft, scene: Scene) -> Draft:
    key, value = values.text("key"), values.given.get("value")
    if not values.text("group"):
        return replace(draft, table=edits.with_setting(draft.table, key, value))
    return replace(draft, table=edits.with_value(draft.table, scene.look, values.group, key, value))


def _reset(_: Session, values: Values, draft: Draft, __: Scene) -> Draft:
    return replace(draft, table=edits.without(draft.table, values.group))


def _add_key(_: Session, values: Values, draft: Draft, scene: Scene) -> Draft:
    value = values.read("value", Number()) if "value" in values.given else None
    keys = timeline.keys_with_one_more(scene, draft.table, values.group, values.frame(scene), value)
    return replace(draft, table=edits.with_keys(draft.table, scene.look, values.group, keys))


def _pick(session: Session, values: Values, draft: Draft, _: Scene) -> Draft:
    picked = session.preset_named(values.text("preset"))
    session.folder.remember(picked.document)
    return replace(draft, document=picked.document, table=picked.table)


def _between(_: Session, values: Values, draft: Draft, scene: Scene) -> Draft:
    return replace(draft, between=tuple(span_times(scene.footage.clip, values.read("spans", Spans()))))


def _flashes(_: Session, values: Values, draft: Draft, __: Scene) -> Draft:
    return replace(draft, flashes=Options.read({"flashes": values.text("value")}).flashes)


def undo(session: Session, _: Values) -> Any:
    session.undo()
    return state.look_state(session)


def redo(session: Session, _: Values) -> Any:
    session.redo()
    return state.look_state(session)


def save(session: Session, values: Values) -> Any:
    notices = session.save(values.text("name"), overwrite=values.is_on("overwrite"))
    return state.look_state(session) | {"notices": notices}


def render(session: Session, values: Values) -> Any:
    session.render(values.text("name"), overwrite=values.is_on("overwrite"))
    return state.status(session)


def cancel(session: Session, _: Values) -> Any:
    if session.rendering:
        session.rendering.cancel()
    return state.status(session)


QUESTIONS: dict[str, Action] = {
    "clip": lambda session, _: state.clip_facts(session),
    "look": lambda session, _: state.look_state(session),
    "offers": lambda session, _: state.offers(session),
    "status": lambda session, _: state.status(session),
    **{one.__name__: one for one in (picture, playing, thumbnail, sound, waveform, curves)},
}
COMMANDS: dict[str, Action] = {
    "set": _editing(_set),
    "reset": _editing(_reset),
    "add-key": _editing(_add_key),
    "pick": _editing(_pick),
    "between": _editing(_between),
    "flashes": _editing(_flashes),
    **{one.__name__: one for one in (undo, redo, save, render, cancel)},
}
