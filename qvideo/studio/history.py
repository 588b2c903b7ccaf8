"""Undo and redo."""

from __future__ import annotations

from collections import deque

from qvideo.studio.draft import Draft

_MOST_STEPS = 500


class History:
    def __init__(self, first: Draft) -> None:
        self.now = first
        self.earlier: deque[Draft] = deque(maxlen=_MOST_STEPS)
        self.later: list[Draft] = []
        self._gesture = ""

    def add(self, draft: Draft, gesture: str = "") -> None:
        """Drafts of one `gesture`, such as the drag of a slider, are one step."""
        if draft == self.now:
            return
        if not gesture or gesture != self._gesture:
            self.earlier.append(self.now)
        self.now, self._gesture = draft, gesture
        self.later.clear()

    def undo(self) -> None:
        self.later.append(self.now)
        self.now, self._gesture = self.earlier.pop(), ""

    def redo(self) -> None:
        self.earlier.append(self.now)
        self.now, self._gesture = self.later.pop(), ""
