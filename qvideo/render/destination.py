"""Where a render goes: the names of its file or images and of its metrics file, each put to the guard."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from qvideo.guard import Earlier, Guard, Placed, nearby
from qvideo.media.sequences import numbered, output_pattern, split_pattern
from qvideo.results.metrics_file import metrics_guard, metrics_path
from qvideo.results.stamps import is_stamped, stamp

BeforePublishing = Callable[[Path, Path], None]  # the finished file, and the name that it is about to take


@dataclass(frozen=True, kw_only=True)
class Destination:
    path: Path
    guard: Guard
    sequence: bool  # whether the name may stand for numbered images
    with_metrics: bool

    def check(self) -> None:
        """Refuse what can be told before the clip's length is known."""
        for path in (self.path, *self._images_there()):
            self.guard.check(path)
        if self.with_metrics:
            metrics_guard(self.guard).check_free(metrics_path(self.path))

    def check_free(self, frames: int) -> None:
        """Refuse, before the work, to replace a file that is open in a player."""
        names = self._image_names(frames) if self._is_numbered(frames) else [self.path]
        for path in filter(os.path.lexists, names):
            self.guard.check_free(path)

    def publish(self, made: list[Path], before: BeforePublishing | None = None) -> Placed:
        """Move the finished file into place; or the images, numbered from 1, in place of any earlier run."""

        def put(guard: Guard, path: Path) -> None:
            there = replace(self, guard=guard, path=path)
            there.check()
            if self._is_numbered(len(made)):
                names = there._image_names(len(made))
                for image, name in zip(made, names, strict=True):
                    stamp(image, name.name)
                guard.move_all(made, names)
                return
            if before:
                before(made[0], path)
            guard.move(made[0], path)

        placed = self.guard.settle(self.path, put, self._nearby)
        if placed.path == self.path and self._is_numbered(len(made)):
            return replace(placed, notices=self._delete_surplus(len(made)))
        return placed

    def _is_numbered(self, frames: int) -> bool:
        return self.sequence and (frames > 1 or split_pattern(self.path.name) is not None)

    def _image_names(self, frames: int) -> list[Path]:
        before, digits, after = output_pattern(self.path)
        return [self.path.with_name(f"{before}{n:0{digits}d}{after}") for n in range(1, frames + 1)]

    def _images_there(self) -> list[Path]:
        return list(numbered(self.path.parent, *output_pattern(self.path)).values()) if self.sequence else []

    def _nearby(self, path: Path, number: int) -> Path:
        """Editors want an image's own number at the end of its name."""
        if self.sequence and (pattern := split_pattern(path.name)):
            before = pattern[0]
            return path.with_name(f"{before}({number})_{path.name.removeprefix(before)}")
        return nearby(path, number)

    def _delete_surplus(self, frames: int) -> tuple[str, ...]:
        """Delete the further frames of a longer, earlier render. Returns a notice of what else is there."""
        guard = self.guard.accepting(Earlier(is_stamped, "is not a frame that qvideo made"))
        surplus = sorted(set(self._images_there()) - set(self._image_names(frames)))
        left = [path for path in surplus if not guard.delete_earlier(path)]
        if not left:
            return ()
        which = left[0].name if len(left) == 1 else f"{left[0].name} and {len(left) - 1} more"
        return (
            f"Left as they were, since qvideo cannot show that it made them: {which}. "
            f"This render is images 1 to {frames}; an editor may take the others for part of it.",
        )
