"""One artist's work in the studio. The page keeps nothing, so a reload loses nothing."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from qvideo.errors import NoMusicError, OptionError, QVideoError, explains_lack_of_memory
from qvideo.guard import Placed
from qvideo.kernel import buffers
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted
from qvideo.media.write.containers import container_of
from qvideo.monitor import Monitor, Stopped
from qvideo.options.declared import Options
from qvideo.paths import shipped_folder
from qvideo.render.names import folder_of
from qvideo.studio.draft import DRAFTED, Draft, History, read_options
from qvideo.studio.folder import Folder, other_clips
from qvideo.studio.following import Following
from qvideo.studio.looks import OPENING_PRESET, Presets
from qvideo.studio.media import GivenOptions, Media, Readings
from qvideo.studio.open_clip import TIDY_SECONDS, OpenClip, open_clip
from qvideo.studio.opening import ask_before_dropping, drafts_with_file
from qvideo.studio.rendering import BatchRendering, ClipRendering, Rendering
from qvideo.studio.roles import Role
from qvideo.studio.scene import Scene
from qvideo.studio.sent import SentFiles, temporary_folder, was_sent
from qvideo.studio.sheets import cues_of
from qvideo.studio.subject_path import SubjectPath

T = TypeVar("T")


@contextmanager
def open_session(path: Path, keywords: GivenOptions, folder: Path) -> Iterator[Session]:
    """Open a clip for the studio. Raise any error that `rotate` would raise before its first frame."""
    with temporary_folder() as scratch, closing(Session(path, keywords, Folder(folder), scratch)) as session:
        yield session


class Session:
    """The state of the studio. Any thread may use it, and an edit that is refused changes nothing."""

    @explains_lack_of_memory
    def __init__(self, path: Path, keywords: GivenOptions, folder: Folder, scratch: Path) -> None:
        """Start on the clip at `path`. `scratch` is a folder for temporary files."""
        keywords = _with_opening_preset(keywords)
        draft = _first_draft(path, keywords)
        self.history, self.lock = History(draft), threading.RLock()
        self.folder, self.presets, self.sent = folder, Presets(), SentFiles(scratch)
        self.version = self.reading = 0  # each counts its changes, for the page
        self.rendering: Rendering | None = None
        self.following: Following | None = None  # the latest run of the tracker
        self._scratch, self._monitor = scratch, Monitor()
        options = read_options({**keywords, **draft.media.flags})
        try:
            self._current = self._open(draft.media, draft.shown_options())
        except OptionError:
            # The options as they were given raise the same fault, with its preset's name and line.
            self._current = self._open(draft.media, options)
        folder.protect([*files_behind(path), *options.files])
        self._remember_opened_looks()
        opening = self.opened.footage.opening_frame  # the controls are to act on the first picture
        self.select(next((k for k, layer in enumerate(self.scene.layers) if layer.covers(opening)), 0))
        self._display(*self._current, self.draft.selected)

    @property
    def path(self) -> Path:
        return self.draft.media.path

    @property
    def clips_folder(self) -> Path:
        """The folder of the other clips. For the sample or a clip from the page, it is the studio's own."""
        folder = folder_of(self.path).absolute()
        return self.folder.path if was_sent(self.path) or folder == shipped_folder("samples") else folder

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

    def open_file(self, role: Role, path: Path, *, confirmed: bool) -> None:
        """Open a file. If that would drop unsaved work, raise NeedsConsent unless it is `confirmed`."""
        with self.lock:
            self._refuse_while_following()
            draft, opened, scene = self._first_that_shows(
                drafts_with_file(self.draft, role, path, self.folder, self.sent)
            )
            try:
                if not confirmed:
                    ask_before_dropping(self.draft, draft, path)
            except QVideoError:
                if opened is not self.opened:
                    opened.close()
                raise
            self._display(opened, scene, draft.selected)
            self.history.add(draft)
            if role == "look":
                self._remember_opened_looks()
            else:
                self.folder.protect(files_behind(path))

    def save(self, write: Callable[[Draft], Placed]) -> Placed:
        """Save the draft with `write`, and its path in a file of its own."""
        with self.lock:
            self._refuse_while_following()
            placed = write(self.draft)
            self.presets.add(self.draft.cue.document)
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
            self._refuse_while_rendering()
            output, options = self.folder.place(name), self.draft.options(self.draft.render_flags)
            is_images = container_of(output, options.codec, options.crf).is_images
            guard = self.folder.guard_for_render(output, self.draft, is_images=is_images, overwrite=overwrite)
            options = replace(options, follow=self.save_path())
            self._start(ClipRendering(self.path, output, options, guard, self._scratch))

    def render_others(self, name: str, *, overwrite: bool) -> None:
        """Put the cues on the other clips of the folder, without this one's path and matte."""
        with self.lock:
            self._refuse_while_rendering()
            if not (clips := other_clips(self.clips_folder, self.draft)):
                raise OptionError(f"{self.clips_folder}: holds no other clips. Put them there first.")
            if not self.draft.chosen_delivery.is_for_batches:
                raise OptionError(
                    "A batch writes no GIFs. Choose another kind, or render one clip at a time."
                )
            output = self.folder.place_for_batch(name, overwrite=overwrite)
            draft = replace(self.draft, media=self.draft.media.for_other_clips(), path=None)
            self._start(BatchRendering(clips, output, draft.options(draft.render_flags)))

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
            if wrong is self.opened:
                self._display(*open_clip(wrong.readings, self.scene.options), self.scene.selected)

    def begin(self) -> None:
        """Start the work in the background. That waits for the first picture."""
        self.opened.begin(partial(self.read_again, self.opened))

    def close(self) -> None:
        self._monitor.stop()
        if self.rendering:
            self.rendering.close()
        self.opened.close()
        if self.following:
            self.following.thread.join(TIDY_SECONDS)
        buffers.release()

    @property
    def opened(self) -> OpenClip:
        return self._current[0]

    @property
    def scene(self) -> Scene:
        return self._current[1]

    def _open(self, media: Media, options: Options) -> tuple[OpenClip, Scene]:
        return open_clip(Readings(media, options, self._monitor), options)

    def _scene_of(self, draft: Draft) -> tuple[OpenClip, Scene]:
        """Return a draft's scene. If the draft has other media, they are opened for it."""
        self.opened.throttle.mark_busy()
        options = self._as_shown(draft).shown_options()
        if draft.media != self.opened.readings.media:
            return self._open(draft.media, options)
        return self.with_open_clip(lambda opened, before: (opened, Scene(opened.footage, options, before)))

    def _first_that_shows(self, drafts: list[Draft]) -> tuple[Draft, OpenClip, Scene]:
        *preferred, last = drafts
        for draft in preferred:
            with suppress(OptionError, NoMusicError):
                return draft, *self._scene_of(draft)
        return last, *self._scene_of(last)

    def _show(self, draft: Draft) -> None:
        self._display(*self._scene_of(draft), draft.selected)

    def _display(self, opened: OpenClip, scene: Scene, selected: int) -> None:
        before, scene.selected, opened.fault = self.opened, selected, ""
        self._current = opened, scene
        self.version += 1
        opened.flash_check.follow(scene)
        opened.listen(scene.awaited, self._show_with_sound)
        if before is not opened:
            self.reading += 1
            before.close()

    def _show_with_sound(self) -> None:
        """Show the draft again, now that the sound which it follows has been analysed."""
        with self.lock:
            try:
                if self.scene.awaited:
                    self._show(self.draft)
            except QVideoError as error:
                self.opened.fault = str(error)

    def _remember_opened_looks(self) -> None:
        """Offer the presets that were opened, and allow saving over them and over the sheet."""
        self.folder.remember(self.draft.sheet.file)
        for document in (cue.document for cue in self.draft.cues if not cue.document.is_shipped):
            self.presets.add(document)
            self.folder.remember(document.file)

    def _start(self, rendering: Rendering) -> None:
        if self.rendering:
            self.rendering.close()
        self.opened.footage.frames.close()  # the render needs the memory
        rendering.start(self.opened.throttle)
        self.rendering = rendering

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

    def _refuse_while_rendering(self) -> None:
        if self.rendering and self.rendering.is_running:
            raise OptionError("Another render is running. Wait for it, or cancel it.")


def _with_opening_preset(keywords: GivenOptions) -> GivenOptions:
    """Name the studio's own default look, unless `--set` changes a key that only `rotate`'s default has."""
    if read_options(keywords).shows_default_preset:
        with suppress(OptionError):
            read_options(opening := {**keywords, "preset": OPENING_PRESET}).settings()
            return opening
    return keywords


def _first_draft(path: Path, keywords: GivenOptions) -> Draft:
    options = read_options(keywords)
    options.settings()  # reads the preset, so that a mistake in it is reported first
    media = Media.of(path, {name: value for name, value in keywords.items() if name not in DRAFTED})
    cues, sheet = cues_of(options)
    draft = Draft(media=media, cues=cues, sheet=sheet, flashes=options.flashes)
    if isinstance(options.follow, Path) and options.centre_path:
        return replace(draft, path=SubjectPath.from_file(options.follow, options.centre_path))
    return draft
