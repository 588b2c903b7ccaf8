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
from qvideo.guard import Guard
from qvideo.look.presets import shipped
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.write.containers import container_of
from qvideo.monitor import Monitor, Stopped
from qvideo.motion.timing import Timing
from qvideo.options.declared import Options
from qvideo.render.job import render
from qvideo.render.segment import run_locally
from qvideo.studio.draft import DRAFTED, Draft, GivenOptions, History, read_options
from qvideo.studio.folder import Folder
from qvideo.studio.following import Following
from qvideo.studio.open_clip import TIDY_SECONDS, OpenClip
from qvideo.studio.scene import Scene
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
        draft = _first_draft(clip, options)
        self.history, self.lock = History(draft), threading.RLock()
        folder.remember(draft.document)
        self.presets = {name: name for name in shipped()}  # by the name that the page knows
        if draft.document.file and not draft.document.is_shipped:
            self.presets = {draft.document.file.name: str(draft.document.file)} | self.presets
        self.version = self.reading = 0  # each counts its changes, for the page
        self.rendering: Rendering | None = None
        self.following: Following | None = None  # the latest run of the tracker
        self._damage: QVideoError | None = None
        self._open(clip, options)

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
            run.start(partial(self.with_open_clip, run.follow), partial(self._finish_following, run))

    def stop_following(self) -> None:
        """Stop the tracker, if it is running, and show the draft's own path again."""
        with self.lock:
            if self.following and self.following.is_running:
                self.following.stop()
                self._show(self.draft)

    def undo(self) -> None:
        with self.lock:
            if self.following and self.following.is_running and self.following.began_on is self.draft:
                self.stop_following()
            elif self.history.earlier:
                self._show(self.history.earlier[-1])
                self.history.undo()

    def redo(self) -> None:
        with self.lock:
            if self.history.later:
                self._show(self.history.later[-1])
                self.history.redo()

    def preset_named(self, name: str) -> Draft:
        """Return a draft of a preset that the page offers. The page can name no other file."""
        if name not in self.presets:
            raise OptionError("The studio has no such preset. Reload the page.")
        return Draft.of(self.presets[name])

    def save(self, name: str, *, overwrite: bool) -> list[str]:
        """Save the draft as a preset and a path file, and return any notices."""
        with self.lock:
            self._refuse_while_following()
            placed = self.folder.save(self.draft, name, overwrite=overwrite)
            self.version += 1
            self.save_path()
            return list(placed.notices)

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
            try:
                clip = next(self._readings, None)
            except QVideoError as error:
                clip, self._damage = None, error
            if clip is None:
                raise self._damage or changed_while_read(self.path)
            self._open(clip, self._as_shown(self.draft).options(self.given))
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

    def _open(self, clip: Clip, options: Options) -> None:
        opened = OpenClip(clip, options)
        try:
            self._current = opened, Scene(opened.footage, options)
        except BaseException:
            opened.close()
            raise
        opened.flash_check.follow(self.scene)

    def _show(self, draft: Draft) -> None:
        opened = self.opened
        opened.throttle.mark_busy()
        self._current = opened, Scene(opened.footage, self._as_shown(draft).options(self.given))
        opened.flash_check.follow(self.scene)
        self.version += 1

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


def _first_draft(clip: Clip, options: Options) -> Draft:
    given = options.given_cues()[0]
    times = Timing(clip, options, Monitor()).span_times(
        given.between if isinstance(given.between, tuple) else (), "--between"
    )
    preset, end = given.preset, clip.start + float(clip.seconds[-1])
    draft = Draft.of(None if preset is None else str(preset), given.changes)
    spans = [(begin, min(until, end)) for begin, until in times if begin < end]
    if isinstance(options.follow, Path) and options.centre_path:
        draft = replace(draft, path=SubjectPath.from_file(options.follow, options.centre_path))
    return replace(draft, between=tuple(spans), flashes=options.flashes)
