"""Telling whether the clip has cut away from the subject's shot, and whether it has come back."""

from __future__ import annotations

from qvideo.cuts.comparing import Comparison
from qvideo.media.read.thumbnails import Thumbnail


class CutawayWatch:
    """A watch on frames that follow each other, in either direction."""

    def __init__(self, first: Thumbnail) -> None:
        self._last_in_shot = first
        self._cut_away: Comparison | None = None

    @property
    def in_subjects_shot(self) -> bool:
        """False after a cut, until the subject is found or the earlier picture is back."""
        return self._cut_away is None

    def see(self, thumbnail: Thumbnail, *, is_cut: bool) -> None:
        """Take the next frame, with whether a cut lies just before it."""
        if self._cut_away is None:
            if is_cut:
                self._cut_away = Comparison(self._last_in_shot, thumbnail)
        elif Comparison(self._last_in_shot, thumbnail).undoes(self._cut_away):
            self._cut_away = None
        if self.in_subjects_shot:
            self._last_in_shot = thumbnail

    def found_subject(self, thumbnail: Thumbnail) -> None:
        self._last_in_shot, self._cut_away = thumbnail, None
