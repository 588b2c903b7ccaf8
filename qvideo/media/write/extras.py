"""What an output carries besides its picture: sound, subtitles, chapters and tags."""

from __future__ import annotations

import re
from dataclasses import KW_ONLY, dataclass, field

from qvideo.media.source import Chapter, Sound, Source, Track
from qvideo.media.write.target import Target

_TEXT_SUBTITLES = {"subrip", "srt", "ass", "ssa", "mov_text", "webvtt", "text"}
_MATROSKA_SUBTITLES = {"subrip", "ass", "webvtt", "hdmv_pgs_subtitle", "dvd_subtitle", "dvb_subtitle"}
# Tags are kept by name, not dropped by name: cameras hide positions under many keys.
_KEPT_TAGS = {"title", "artist", "album", "composer", "comment", "description", "copyright", "genre", "date"}
_CHAPTER_TICK_RATE = 1000
_MOST_FLAC_CHANNELS = 8
_PRIMING = 0.025  # seconds of lead-in that a container without edit lists may cut or play unnoticed


@dataclass
class Extras:
    source: Source
    origin: float  # the source's time at the output's start
    length: float
    sound: Sound
    _: KW_ONLY
    cut: bool
    encoders: dict[int, str] = field(default_factory=dict)  # by sound track: an encoder, or "copy"
    others: list[tuple[Track, str]] = field(default_factory=list)  # subtitles and fonts, likewise
    chapters: list[Chapter] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def choose(self, target: Target, *, keep_location: bool) -> None:
        """Decide how each track goes into the target."""
        if target.container.sound is None:
            if self.sound.tracks:
                self.notices.append(f"A {target.name.upper()} holds no sound.")
            return
        for number, track in enumerate(self.sound.tracks, 1):
            self._choose_sound(number, track, target)
        for number, track in enumerate((t for t in self.source.tracks if t.kind == "subtitle"), 1):
            if target.container.muxer == "matroska" and track.codec in _MATROSKA_SUBTITLES:
                self.others.append((track, "copy"))
            elif track.codec in _TEXT_SUBTITLES and target.container.subtitles:
                self.others.append((track, target.container.subtitles))
            else:
                self.notices.append(
                    f"Subtitle track {number} ({track.codec or 'unknown'}) does not fit this file and is "
                    "left out."
                )
        if target.container.muxer == "matroska":
            fonts = (t for t in self.source.tracks if t.kind == "attachment" and "mimetype" in t.tags)
            self.others += [(track, "copy") for track in fonts]
        for chapter in self.source.chapters:
            start, end = max(chapter.start - self.origin, 0), min(chapter.end - self.origin, self.length)
            if end - start > 1 / _CHAPTER_TICK_RATE:
                self.chapters.append(Chapter(start, end, chapter.title))
        for key, value in self.source.tags.items():
            if key in _KEPT_TAGS:
                self.tags[key] = value
            elif keep_location and re.fullmatch(r"location(-\w+)?|.*location\.iso6709", key):
                self.tags["location"] = value

    def _choose_sound(self, number: int, track: Track, target: Target) -> None:
        container = target.container
        if not track.codec:
            self.notices.append(f"Sound track {number} cannot be decoded and is left out.")
            return
        fits = track.codec.startswith(container.copies) and track.codec != "aac_latm"
        hidden = track.lead_in > _PRIMING and container.tick_rate
        if fits and not self.sound.cut and not hidden:
            self.encoders[track.index] = "copy"
            return
        encoder = container.sound or ""
        if container.muxer == "mov" and (target.name == "prores" or track.codec.startswith("pcm")):
            encoder = "pcm_s16le" if track.codec.startswith("pcm_s16") else "pcm_s24le"
        elif encoder == "flac" and track.channels > _MOST_FLAC_CHANNELS:
            encoder = "pcm_s24le"
        self.encoders[track.index] = encoder
        reason = "to cut it to the frame" if fits else "since this kind of file or its players cannot take it"
        self.notices.append(
            f"Sound track {number} ({track.codec}) is encoded as {encoder.removeprefix('lib')}, {reason}."
        )

    def metadata_file(self) -> str:
        """The tags and chapters in FFmpeg's metadata format."""

        def line(key: str, value: str) -> str:
            return key + "=" + re.sub(r"([=;#\\\n\r])", r"\\\1", value)

        lines = [";FFMETADATA1", *(line(key, value) for key, value in self.tags.items())]
        for chapter in self.chapters:
            times = (
                f"START={round(chapter.start * _CHAPTER_TICK_RATE)}",
                f"END={round(chapter.end * _CHAPTER_TICK_RATE)}",
            )
            lines += ["[CHAPTER]", f"TIMEBASE=1/{_CHAPTER_TICK_RATE}", *times, line("title", chapter.title)]
        return "\n".join(lines) + "\n"
