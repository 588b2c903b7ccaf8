"""Choosing what an output carries besides its picture: sound, subtitles, chapters and tags.

This module decides only what is kept. `losses.py` reports all the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from qvideo.media.source import Chapter, Feature, MediaTrack, Sound, SoundSurvey, Source
from qvideo.media.write.target import Target
from qvideo.timecode import shift_timecode

COPY = "copy"
CHAPTER_TICK_RATE = 1000

_TEXT_SUBTITLES = {"subrip", "srt", "ass", "ssa", "mov_text", "webvtt", "text"}
_MATROSKA_SUBTITLES = {"subrip", "ass", "webvtt", "hdmv_pgs_subtitle", "dvd_subtitle", "dvb_subtitle"}
_TRACK_TAGS = {"language", "title", "filename", "mimetype"}
_MAX_FLAC_CHANNELS = 8
_LOSSLESS = ("pcm", "alac", "flac", "wavpack", "wmalossless", "ape", "tta")
_PRIMING = 0.026  # seconds of lead-in that a container without edit lists may cut or play unnoticed
_SAME_START = 0.001  # seconds
MIN_OVERHANG = 0.1  # seconds: a camera's sound often outlasts its picture by less, as does an MP3's padding


@dataclass(frozen=True, kw_only=True)
class OutputSpan:
    """The stretch of the source that an output shows. Times are in seconds."""

    origin: float  # the source's time at the output's start
    length: float
    asked: float  # the length that the user's cut has, or infinity
    skipped: float  # how much of the source's picture is left out at the start
    fps: Fraction | None  # the rate at which its timecode counts; None if the output has another
    cut: bool


@dataclass(frozen=True, kw_only=True)
class OutputTrack:
    """A track of the input, and the way it goes into the output."""

    input: MediaTrack
    encoder: str  # an encoder's name, or COPY
    tags: dict[str, str]
    flags: frozenset[str]
    refused: bool = False  # the container or its players cannot take the track as it is
    encoded_file: Path | None = None  # a file that already holds the track, encoded for the output

    @property
    def is_sound(self) -> bool:
        return self.input.kind == "audio"


@dataclass(frozen=True, kw_only=True)
class Extras:
    """The sound, subtitles, chapters and tags that go into an output."""

    source: Source
    span: OutputSpan
    sound: Sound
    surveys: Mapping[int, SoundSurvey]  # keyed by the index of the sound track
    carried: tuple[OutputTrack, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    tags: dict[str, str] = field(default_factory=dict)
    picture_tags: dict[str, str] = field(default_factory=dict)
    timecode: str = ""
    features: frozenset[Feature] = frozenset()  # the source's features that are kept


def choose_extras(bare: Extras, target: Target, *, keep_location: bool) -> Extras:
    """Return `bare` with every track, chapter and tag of its source that the target can hold."""
    source, container = bare.source, target.container
    if not container.has_tracks:
        return replace(bare, features=frozenset({Feature.LOOP_COUNT} if target.name == "gif" else ()))
    names = container.tags | {"location"} if keep_location else container.tags
    timecode = shift_timecode(source.timecode, bare.span.skipped, bare.span.fps) if bare.span.fps else ""
    return replace(
        bare,
        carried=(*_sound_tracks(bare, target), *_subtitles_and_fonts(source, target)),
        chapters=tuple(_chapters(source, bare.span)),
        tags=_keep_tags(source.tags, names),
        picture_tags=_keep_tags(source.picture_tags, _TRACK_TAGS),
        timecode=timecode,
        features=frozenset({Feature.CHAPTERS, Feature.TIMECODE} if timecode else {Feature.CHAPTERS}),
    )


def sound_encoder(track: MediaTrack, target: Target) -> str:
    """Choose the encoder for a track that is not copied. Lossless sound stays so if the container allows."""
    container = target.container
    if container.muxer == "mov" and (target.name == "prores" or track.codec.startswith(_LOSSLESS)):
        return "pcm_s16le" if track.codec.startswith("pcm_s16") else "pcm_s24le"
    if container.sound == "flac" and track.channels > _MAX_FLAC_CHANNELS:
        return "pcm_s24le"
    return container.sound or ""


def _sound_tracks(extras: Extras, target: Target) -> Iterator[OutputTrack]:
    container, sound = target.container, extras.sound
    tracks = [track for track in sound.tracks if track.codec]
    if sound.path != extras.source.path:
        tracks = [replace(track, flags=frozenset({"default"})) for track in tracks]
    elif tracks and not any("default" in track.flags for track in tracks) and "matroska" not in sound.format:
        tracks[0] = replace(tracks[0], flags=tracks[0].flags | {"default"})  # its format has no such flag
    for track in tracks:
        survey = extras.surveys[track.index]
        sample_rate = max([track.sample_rate, *(layout.rate for layout in survey.layouts)])
        is_known = track.codec.startswith(container.copies) and track.codec != "aac_latm"
        fits = is_known and sample_rate <= container.max_sample_rate
        # Matroska has no edit list to hide a lead-in, and the players of MP4 and MOV close up a gap.
        would_shift = survey.has_gaps if container.is_mp4_or_mov else track.lead_in > _PRIMING
        is_plain = not (_needs_cut(track, extras) or would_shift or survey.edited or len(survey.layouts) > 1)
        encoder = COPY if fits and is_plain else sound_encoder(track, target)
        yield replace(_output_track(track, encoder, target), refused=not fits)


def _needs_cut(track: MediaTrack, extras: Extras) -> bool:
    """Tell whether the output takes less than the whole track, or repeats it."""
    sound, span, survey = extras.sound, extras.span, extras.surveys[track.index]
    if not sound.cut:
        return False
    begins_before = track.start < sound.origin - _SAME_START
    ends_after = survey.end > min(span.length + MIN_OVERHANG, span.asked + _PRIMING)
    return begins_before or ends_after or survey.ends_in_mid_packet or sound.period is not None


def _subtitles_and_fonts(source: Source, target: Target) -> Iterator[OutputTrack]:
    container = target.container
    is_matroska = container.muxer == "matroska"
    for track in source.tracks:
        if track.kind == "subtitle" and is_matroska and track.codec in _MATROSKA_SUBTITLES:
            yield _output_track(track, COPY, target)
        elif track.kind == "subtitle" and track.codec in _TEXT_SUBTITLES and container.subtitles:
            yield _output_track(track, container.subtitles, target)
    if is_matroska:  # FFmpeg wants attachments last
        fonts = (track for track in source.tracks if track.kind == "attachment" and "mimetype" in track.tags)
        yield from (_output_track(track, COPY, target) for track in fonts)


def _output_track(track: MediaTrack, encoder: str, target: Target) -> OutputTrack:
    flags = track.flags & target.container.flags
    return OutputTrack(input=track, encoder=encoder, tags=_keep_tags(track.tags, _TRACK_TAGS), flags=flags)


def _chapters(source: Source, span: OutputSpan) -> Iterator[Chapter]:
    for chapter in source.chapters:
        start, end = max(chapter.start - span.origin, 0), min(chapter.end - span.origin, span.length)
        if end - start > 1 / CHAPTER_TICK_RATE:
            yield Chapter(start, end, chapter.title)


def _keep_tags(tags: dict[str, str], names: Set[str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if key in names}
