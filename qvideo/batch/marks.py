"""How a batch knows a clip again: by its content, and by the recipe of each of its renders."""

from __future__ import annotations

import hashlib
import json
from functools import cached_property

from qvideo.batch.inputs import Input
from qvideo.files import content_mark
from qvideo.options.declared import Options
from qvideo.render.recipe import recipe

_LETTERS = 32


class Marks:
    """Of one clip. Numbered images are read once, however many presets there are. Raises OSError."""

    def __init__(self, clip: Input) -> None:
        self._clip = clip

    @cached_property
    def content(self) -> str:
        """It survives a copy."""
        if not self._clip.frames:
            return content_mark(self._clip.path)
        return _hash({number: content_mark(path) for number, path in self._clip.frames.items()})

    def recipe(self, options: Options) -> str:
        if not self._clip.frames:
            return recipe([self._clip.path], options)
        return _hash([recipe([], options), self.content, self._times])

    @cached_property
    def _times(self) -> list[int]:
        return [path.stat().st_mtime_ns for path in self._clip.files]


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:_LETTERS]
