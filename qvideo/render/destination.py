"""Checking and publishing a render's output, which is one file or numbered images, through the guard."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from qvideo.guard import EarlierOutput, Guard, Placed, numbered_name
from qvideo.media.sequences import numbered, output_pattern, split_pattern
from qvideo.results.metrics_file import metrics_guard, metrics_path
from qvideo.results.stamps import is_stamped, stamp

BeforePublishing = Callable[[Path, Path], None]  # the finished file, and the name that it is about to take


@dataclass(frozen=True, kw_only=True)
class Destination:
    """The path that a render is written to, and the guard that decides what it may replace."""

    path: Path
    guard: Guard
    sequence: bool  # whether the name may stand for numbered images
    with_metrics: bool

    def check(self) -> None:
        """Raise if an output may not be written, as far as that is known without the clip's length."""
        for path in (self.path, *self._existing_images()):
            self.guard.check(path)
        if self.with_metrics:
            metrics_guard(self.guard).check_free(metrics_path(self.path))

    def check_free(self, frames: int) -> None:
        """Raise, before the work, if a file that is to be replaced is open in another program."""
        names = self._image_names(frames) if self._is_numbered(frames) else [self.path]
        for path in filter(os.path.lexists, names):
            self.guard.check_free(path)

    def publish(self, finished: list[Path], before: BeforePublishing | None = None) -> Placed:
        """Move the finished file, or the finished images, into place.

        Images are numbered from 1, and replace any earlier sequence of that name.
        """

        def put(guard: Guard, path: Path) -> None:
            destination = replace(self, guard=guard, path=path)
            destination.check()
            if self._is_numbered(len(finished)):
                names = destination._image_names(len(finished))
                for image, name in zip(finished, names, strict=True):
                    stamp(image, name.name)
                guard.move_all(finished, names)
                return
            if before:
                before(finished[0], path)
            guard.move(finished[0], path)

        placed = self.guard.place_with_fallback(self.path, put, self._fallback_name)
        if placed.path == self.path and self._is_numbered(len(finished)):
            return replace(placed, notices=self._delete_surplus(len(finished)))
        return placed

    def _is_numbered(self, frames: int) -> bool:
        return self.sequence and (frames > 1 or split_pattern(self.path.name) is not None)

    def _image_names(self, frames: int) -> list[Path]:
        before, digits, after = output_pattern(self.path)
        return [self.path.with_name(f"{before}{n:0{digits}d}{after}") for n in range(1, frames + 1)]

    def _existing_images(self) -> list[Path]:
        return list(numbered(self.path.parent, *output_pattern(self.path)).values()) if self.sequence else []

    def _fallback_name(self, path: Path, number: int) -> Path:
        """Return a fallback name. In a pattern, the image's number stays last, where editors want it."""
        if self.sequence and (pattern := split_pattern(path.name)):
            before = pattern[0]
            return path.with_name(f"{before}({number})_{path.name.removeprefix(before)}")
        return numbered_name(path, number)

    def _delete_surplus(self, frames: int) -> tuple[str, ...]:
        """Delete the extra frames of a longer, earlier render. Return a notice about any that must stay."""
        guard = self.guard.accepting(EarlierOutput(is_stamped, "is not a frame that qvideo made"))
        surplus = sorted(set(self._existing_images()) - set(self._image_names(frames)))
        left = [path for path in surplus if not guard.delete_earlier(path)]
        if not left:
            return ()
        which = left[0].name if len(left) == 1 else f"{left[0].name} and {len(left) - 1} more"
        return (
            f"Left as they were, since qvideo cannot show that it made them: {which}. "
            f"This render is images 1 to {frames}; an editor may take the others for part of it.",
        )
