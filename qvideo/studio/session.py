"""One artist's work on one clip. The page keeps nothing, so a reload loses nothing."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from qvideo.errors import OptionError, QVideoError, unexpected
from qvideo.files import unique_word
from qvideo.guard import Guard, Placed
from qvideo.look.cues import GivenCue
from qvideo.look.presets import shipped
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.write.containers import container_of
from qvideo.monitor import Monitor, Stopped
from qvideo.options.declared import Options
from qvideo.render.job import render
from qvideo.render.segment import run_locally
from qvideo.studio.draft import DRAFTED, Draft, DraftCue, GivenOptions, History, read_options
from qvideo.studio.folder import Folder
from qvideo.studio.following import Following
from qvideo.studio.open_clip import TIDY_SECONDS, OpenClip
from qvideo.studio.scene import Scene
from qvideo.studio.sheets import draft_of
from qvideo.studio.subject_path import SubjectPath
from qvideo.studio.throttle import Throttle, in_background

T = TypeVar("T")

_STILL_SECONDS = 5  # a still image is shown for this long, if no length is given
_RENDER_TIDY_SECONDS = 2  # the time that a render gets to stop when the studio closes


class Rendering:
    """A render that the page has asked for. It runs on a thread of its own."""

    def __init__(
        self, source: Path, output: Path, options: Options, guard: Guard, throttle: Throttle
    ) -> None:
        self.status: dict[str, Any] = {
            "id": unique_word(),
            "stage": "running",
            "name": output.name,
            "total": 0,
        }
        self._throttle, self._monitor = throttle, Monitor(self._count)
        self._thread = in_background(lambda: self._run(source, output, options, guard), "render")

    @property
    def is_running(self) -> bool:
        return bool(self.status["stage"] == "running")

    def cancel(self, timeout: float = 0) -> None:
        """Stop the render, and wait up to `timeout` seconds for it to tidy up."""
        self._monitor.stop()
        self._thread.join(timeout)

    def _count(self, done: int, total: int) -> None:
        self._throttle.mark_busy()
        self.status.update(done=done, total=total)

    def _run(self, source: Path, output: Path, options: Options, guard: Guard) -> None:
        try:
            result = render(source, output, options, run_locally, self._monitor, guard=guard)
        except Stopped:
            self.status.update(stage="cancelled")
        except Exception as error:
            message = str(error) if isinstance(error, QVideoError) else unexpected(error)
            self.status.update(stage="failed", notices=[message])
        else:
            self.status.update(stage="done", name=result.output.name, notices=result.notices)


@contextmanager
def open_session(path: Path, keywords: GivenOptions, folder: Path) -> Iterator[Session]:
    """Open a clip for the studio. Raise any error that `rotate` would raise before its first frame."""
    options, monitor = read_options(keywords), Monitor()
    options.settings()  # reads the preset, so that a mistake in it is reported first
    with ExitStack() as stack:
        source = stack.enter_context(open_source(path, options.stream))
        clips = readings(source, options.selection, monitor)
        clip = next(clips)
        if clip.timeline.still and not options.selection.has_length:
            keywords = {**keywords, "duration": _STILL_SECONDS}
            clips = readings(source, read_options(keywords).selection, monitor)
            clip = next(clips)
        session = Session(clip, clips, keywords, Folder(folder, [*files_behind(path), *options.files]))
        stack.callback(session.close)
        stack.callback(monitor.stop)
        yield session


class Session:
    """The state of the studio. Any thread may use it, and an edit that is refused changes nothing."""

    def __init__(self, clip: Clip, readings: Iterator[Clip], keywords: GivenOptions, folder: Folder) -> None:
        """Start on `clip`. `readings` are the ones to try if its frames are not as predicted."""
        self.path, self.folder, self._readings = clip.source.path, folder, readings
        self.given = {name: value for name, value in keywords.items() if name not in DRAFTED}
        options = read_options(keywords)
        draft = _first_draft(options)
        self.history, self.lock = History(draft), threading.RLock()
        documents = [cue.document for cue in draft.cues if not cue.document.is_shipped]
        own = {document.label: document.file for document in documents if document.file}
        for file in (draft.sheet.file, *own.values()):
            folder.remember(file)
        # The presets, by the names that the page knows.
        self.presets = {name: str(file) for name, file in own.items()} | {name: name for name in shipped()}
        self.version = self.reading = 0  # each counts its changes, for the page
        self.rendering: Rendering | None = None
        self.following: Following | None = None  # the latest run of the tracker
        self._damage: QVideoError | None = None
        try:
            self._open(clip, draft.options(self.given))
        except OptionError:
            self._open(clip, options)  # it raises the same fault, with the name of its preset and its line
        opening = self.opened.footage.opening_frame  # the controls are to act on the first picture
        self.select(next((k for k, layer in enumerate(self.scene.layers) if layer.covers(opening)), 0))

    @property
    def draft(self) -> Draft:
        return self.history.now

    @property
    def is_following(self) -> bool:
        return bool(self.following and self.following.is_running)

    @property
    def shown_path(self) -> SubjectPath | None:
        return self._as_shown(self.draft).path

    def change(self, edit: Callable[[Draft, Scene], Draft], gesture: str = "") -> None:
        with self.lock:
            draft = edit(self.draft, self.scene)
            self._show(draft)
            self.history.add(draft, gesture)

    def select(self, index: int) -> None:
        """Select a cue. The picture stays the same, so its check for flashes goes on."""
        with self.lock:
            self.history.add(replace(self.draft, selected=index))
            self.scene.selected = index
            self.version += 1

    def change_path(self, path: SubjectPath | None) -> None:
        """Give the draft another path. One with marks is followed first, in the background."""
        with self.lock:
            self.stop_following()
            if not (path and path.marks):
                self.change(lambda draft, _: replace(draft, path=path))
                return
            self.following = run = Following(path, self.draft)
            self.history.later.clear()
            self._show(self.draft)
            work = partial(self.with_open_clip, lambda opened, _: run.follow(opened))
            run.start(work, partial(self._finish_following, run))

    def stop_following(self) -> None:
        """Stop the tracker, if it is running, and show the draft's own path again."""
        with self.lock:
            if self.following and self.following.is_running:
                self.following.stop()
                self._show(self.draft)

    def undo(self) -> None:
        with self.lock:
            if self.following and self.following.is_running and self.following.began_on == self.draft:
                self.stop_following()
            elif self.history.earlier:
                self._show(self.history.earlier[-1])
                self.history.undo()

    def redo(self) -> None:
        with self.lock:
            if self.history.later:
                self._show(self.history.later[-1])
                self.history.redo()

    def preset_named(self, name: str) -> DraftCue:
        """Return a cue with a preset that the page offers. The page can name no other file."""
        if name not in self.presets:
            raise OptionError("The studio has no such preset. Reload the page.")
        return DraftCue.of(GivenCue(preset=self.presets[name]))

    def save(self, write: Callable[[Draft], Placed]) -> Placed:
        """Save the draft with `write`, and its path in a file of its own."""
        with self.lock:
            self._refuse_while_following()
            placed = write(self.draft)
            self.version += 1
            self.save_path()
            return placed

    def save_path(self) -> Path | None:
        """Make sure that the draft's path, if it has one, is in a file. Return that file."""
        with self.lock:
            self._refuse_while_following()
            if not (path := self.draft.path):
                return None
            self.folder.save_path(path, self.path)
            self.version += 1
            return path.file

    def render(self, name: str, *, overwrite: bool) -> None:
        with self.lock:
            if self.rendering and self.rendering.is_running:
                raise OptionError("Another render is running. Wait for it, or cancel it.")
            output, options = self.folder.place(name), self.draft.options(self.given)
            is_images = container_of(output, options.codec, options.crf).is_images
            guard = self.folder.guard_for_render(output, self.draft, is_images=is_images, overwrite=overwrite)
            options = replace(options, follow=self.save_path())
            self.opened.footage.frames.close()  # the render needs the memory
            self.rendering = Rendering(self.path, output, options, guard, self.opened.throttle)

    def with_open_clip(self, work: Callable[[OpenClip, Scene], T]) -> T:
        """Run `work`, which decodes frames. If they are not as predicted, run it on the next reading."""
        while True:
            opened, scene = self._current
            try:
                return work(opened, scene)
            except Mispredicted:
                self.read_again(opened)
            except Stopped:
                if opened is self.opened:
                    raise

    def read_again(self, wrong: OpenClip) -> None:
        with self.lock:
            if wrong is not self.opened:
                return
            self._open(self._next_reading(), self.scene.options, self.scene.selected)
            self.version, self.reading = self.version + 1, self.reading + 1
        wrong.close()

    def begin(self) -> None:
        """Start the work in the background. That waits for the first picture."""
        self.opened.begin(partial(self.read_again, self.opened))

    def close(self) -> None:
        if self.rendering:
            self.rendering.cancel(_RENDER_TIDY_SECONDS)
        self.opened.close()
        if self.following:
            self.following.thread.join(TIDY_SECONDS)

    @property
    def opened(self) -> OpenClip:
        return self._current[0]

    @property
    def scene(self) -> Scene:
        return self._current[1]

    def _next_reading(self) -> Clip:
        try:
            clip = next(self._readings, None)
        except QVideoError as error:
            clip, self._damage = None, error
        if clip is None:
            raise self._damage or changed_while_read(self.path)
        return clip

    def _open(self, clip: Clip, options: Options, selected: int = 0) -> None:
        opened = OpenClip(clip, options)
        try:
            self._set_scene(opened, Scene(opened.footage, options), selected)
        except Mispredicted:  # a cue on every shot decodes the clip
            opened.close()
            self._open(self._next_reading(), options, selected)
        except BaseException:
            opened.close()
            raise

    def _show(self, draft: Draft) -> None:
        self.opened.throttle.mark_busy()
        options = self._as_shown(draft).options(self.given)
        scene = self.with_open_clip(lambda opened, before: Scene(opened.footage, options, before))
        self._set_scene(self.opened, scene, draft.selected)
        self.version += 1

    def _set_scene(self, opened: OpenClip, scene: Scene, selected: int) -> None:
        scene.selected = selected
        self._current = opened, scene
        opened.flash_check.follow(scene)

    def _as_shown(self, draft: Draft) -> Draft:
        """Return a draft with the path that is being followed, if there is one."""
        run = self.following
        return replace(draft, path=run.path) if run and run.is_running else draft

    def _finish_following(self, run: Following, found: SubjectPath | None) -> None:
        with self.lock:
            if run.is_running:
                run.stop()
                self.change(lambda draft, _: replace(draft, path=found or draft.path))

    def _refuse_while_following(self) -> None:
        if self.is_following:
            raise OptionError("The subject is still being followed. Wait for that, or click Stop.")


def _first_draft(options: Options) -> Draft:
    draft = replace(draft_of(options), flashes=options.flashes)
    if isinstance(options.follow, Path) and options.centre_path:
        return replace(draft, path=SubjectPath.from_file(options.follow, options.centre_path))
    return draft
