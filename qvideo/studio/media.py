"""The clip that a draft is for, with its song, its matte and the other flags that say how it is read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qvideo.errors import QVideoError
from qvideo.media.read.clip import Clip
from qvideo.media.read.opening import changed_while_read, readings
from qvideo.media.read.probe import probe
from qvideo.media.read.scan import timelines
from qvideo.media.read.selection import Selection
from qvideo.media.source import Source
from qvideo.monitor import Monitor
from qvideo.options.declared import Options

GivenOptions = Mapping[str, Any]  # options as the command line gave them

_STILL_SECONDS = 5  # a still image is shown for this long, if no length is given
_LENGTH_FLAGS = ("duration", "end", "audio")
# These describe one file, and would be wrong for another.
_MATTE_FLAGS = ("matte", "invert_matte")
_SONG_FLAGS = ("audio", "audio_start", "beats", "no_audio")
_CLIP_FLAGS = ("start", "duration", "end", "stream", "shots", *_MATTE_FLAGS)


@dataclass(frozen=True, kw_only=True)
class Media:
    source: Source
    is_still: bool
    given: GivenOptions  # all but those that the draft takes over

    @classmethod
    def of(cls, path: Path, given: GivenOptions) -> Media:
        source = probe(path, given.get("stream"))
        may_be_still = source.is_image and not source.images
        is_still = may_be_still and next(timelines(source, Selection(salvage=True), Monitor())).still
        return cls(source=source, is_still=is_still, given=given)

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def flags(self) -> GivenOptions:
        """The given flags, and a length for a still that has none."""
        needs_length = self.is_still and not _has_length(self.given)
        return {**self.given, "duration": _STILL_SECONDS} if needs_length else self.given

    def for_other_clips(self) -> Media:
        """Return the media without the flags that belong to this clip alone. A song stays."""
        of_own_sound = () if self.given.get("audio") else ("beats",)
        return replace(self._without(*_CLIP_FLAGS, *of_own_sound), is_still=False)._without_unused_repeat()

    def with_clip(self, path: Path) -> Media:
        return Media.of(path, self.for_other_clips().given)

    def with_song(self, path: Path | None) -> Media:
        return self._without(*_SONG_FLAGS).with_flag("audio", path)._without_unused_repeat()

    def with_matte(self, path: Path | None) -> Media:
        return self._without(*_MATTE_FLAGS).with_flag("matte", path)

    def with_flag(self, name: str, value: Any) -> Media:
        return replace(self, given={**self.given, name: value}) if value else self._without(name)

    def _without(self, *names: str) -> Media:
        return replace(self, given={name: value for name, value in self.given.items() if name not in names})

    def _without_unused_repeat(self) -> Media:
        """Drop `repeat` if there is no song or length for the clip to fill."""
        return self if _has_length(self.given) else self._without("repeat")


def _has_length(given: GivenOptions) -> bool:
    return any(given.get(name) is not None for name in _LENGTH_FLAGS)


class Readings:
    """The readings of a clip. The next one is needed if its frames are not as predicted."""

    def __init__(self, media: Media, options: Options, monitor: Monitor) -> None:
        self.media = media
        self._clips: Iterator[Clip] = readings(media.source, options.selection, monitor)
        self._damage: QVideoError | None = None

    def next(self) -> Clip:
        try:
            clip = next(self._clips, None)
        except QVideoError as error:
            clip, self._damage = None, error
        if clip is None:
            raise self._damage or changed_while_read(self.media.path)
        return clip
