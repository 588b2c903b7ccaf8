"""One artist's work on one clip. The page keeps nothing, so a reload loses nothing."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from qvideo.errors import OptionError, QVideoError
from qvideo.look.presets import shipped
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.write.containers import container_of
from qvideo.motion.spans import span_times
from qvideo.options.declared import Options
from qvideo.studio.draft import DRAFTED, Draft, Keywords
from qvideo.studio.folder import Folder
from qvideo.studio.history import History
from qvideo.studio.rendering import Rendering
from qvideo.studio.scene import Scene
from qvideo.studio.stage import Stage
from qvideo.watch import Stopped, Watch

T = TypeVar("T")

_STILL_SECONDS = 5  # for which a still image is shown, where no length is given
_TIDY_SECONDS = 2  # that a render gets at the end


@contextmanager
def open_session(path: Path, keywords: Keywords, folder: Path) -> Iterator[Session]:
    """Raises what `rotate` would raise before its first frame."""
    options, watch = Options.read(keywords), Watch()
    options.settings()  # reads the preset, so that a slip in it is told first
    with ExitStack() as stack:
        source = stack.enter_context(open_source(path, options.stream))
        clips = readings(source, options.selection, watch)
        clip = next(clips)
        if clip.timeline.still and not options.selection.has_length:
            keywords = {**keywords, "duration": _STILL_SECONDS}
            clips = readings(source, Options.read(keywords).selection, watch)
            clip = next(clips)
        session = Session(clip, clips, keywords, Folder(folder, [*files_behind(path), *options.files]))
        stack.callback(session.close)
        stack.callback(watch.stop)
        yield session


class Session:
    """Any thread may use it. An edit that is refused changes nothing."""

    def __init__(self, clip: Clip, readings: Iterator[Clip], keywords: Keywords, folder: Folder) -> None:
        """`readings` are those to try if that of `clip` proves wrong."""
        self.path, self.folder, self._readings = clip.source.path, folder, readings
        self.given = {name: value for name, value in keywords.items() if name not in DRAFTED}
        options = Options.read(keywords)
        draft = _first_draft(clip, options)
        self.history, self.lock = History(draft), threading.RLock()
        folder.remember(draft.document)
        self.presets = {name: name for name in shipped()}  # by the name that the page knows
        if draft.document.file and not draft.document.is_shipped:
            self.presets = {draft.document.file.name: str(draft.document.file)} | self.presets
        self.version = self.reading = 0  # each counts its changes, for the page
        self.rendering: Rendering | None = None
        self._damage: QVideoError | None = None
        self._set_stage(clip, options)

    @property
    def draft(self) -> Draft:
        return self.history.now

    def change(self, edit: Callable[[Draft, Scene], Draft], gesture: str = "") -> None:
        with self.lock:
            draft = edit(self.draft, self.scene)
            self._show(draft)
            self.history.add(draft, gesture)

    def undo(self) -> None:
        with self.lock:
            if self.history.earlier:
                self._show(self.history.earlier[-1])
                self.history.undo()

    def redo(self) -> None:
        with self.lock:
            if self.history.later:
                self._show(self.history.later[-1])
                self.history.redo()

    def preset_named(self, name: str) -> Draft:
        """One that the page offers. It can name no other file."""
        if name not in self.presets:
            raise OptionError("The studio has no such preset. Reload the page.")
        return Draft.of(self.presets[name])

    def save(self, name: str, *, overwrite: bool) -> list[str]:
        """Returns any notices."""
        with self.lock:
            placed = self.folder.save(self.draft, name, overwrite=overwrite)
            self.version += 1
            return list(placed.notices)

    def render(self, name: str, *, overwrite: bool) -> None:
        with self.lock:
            if self.rendering and self.rendering.is_running:
                raise OptionError("Another render is running. Wait for it, or cancel it.")
            output, options = self.folder.place(name), self.draft.options(self.given)
            is_images = container_of(output, options.codec, options.crf).is_images
            guard = self.folder.guard_for_render(output, self.draft, is_images=is_images, overwrite=overwrite)
            self.stage.footage.reel.close()  # the render needs the memory
            self.rendering = Rendering(self.path, output, options, guard, self.stage.attention)

    def on_stage(self, work: Callable[[Stage, Scene], T]) -> T:
        """Work that decodes frames. If they are not as predicted, it is done again on the next reading."""
        while True:
            stage, scene = self._current
            try:
                return work(stage, scene)
            except Mispredicted:
                self.read_again(stage)
            except Stopped:
                if stage is self.stage:
                    raise

    def read_again(self, wrong: Stage) -> None:
        with self.lock:
            if wrong is not self.stage:
                return
            try:
                clip = next(self._readings, None)
            except QVideoError as error:
                clip, self._damage = None, error
            if clip is None:
                raise self._damage or changed_while_read(self.path)
            self._set_stage(clip, self.draft.options(self.given))
            self.version, self.reading = self.version + 1, self.reading + 1
        wrong.close()

    def begin(self) -> None:
        """Start the work in the background. That waits for the first picture."""
        self.stage.begin(partial(self.read_again, self.stage))

    def close(self) -> None:
        if self.rendering:
            self.rendering.cancel(_TIDY_SECONDS)
        self.stage.close()

    @property
    def stage(self) -> Stage:
        return self._current[0]

    @property
    def scene(self) -> Scene:
        return self._current[1]

    def _set_stage(self, clip: Clip, options: Options) -> None:
        stage = Stage(clip, options)
        try:
            self._current = stage, Scene(stage.footage, options)
        except BaseException:
            stage.close()
            raise
        stage.flash_check.follow(self.scene)

    def _show(self, draft: Draft) -> None:
        stage = self.stage
        stage.attention.claim()
        self._current = stage, Scene(stage.footage, draft.options(self.given))
        stage.flash_check.follow(self.scene)
        self.version += 1


def _first_draft(clip: Clip, options: Options) -> Draft:
    preset, end = options.chosen_preset, clip.start + float(clip.seconds[-1])
    draft = Draft.of(None if preset is None else str(preset), options.changes)
    spans = [
        (begin, min(until, end)) for begin, until in span_times(clip, options.between or ()) if begin < end
    ]
    return replace(draft, between=tuple(spans), flashes=options.flashes)
