"""Listing all that a file holds besides its picture: tracks, tags, chapters and timecode.

Whatever a render leaves out of this list gets a notice.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from av.container import InputContainer
from av.stream import Discard, Disposition, Stream

from qvideo.media.read.container import clean_tag, is_image_format, open_input
from qvideo.media.source import Chapter, MediaTrack, Source

COVER = Disposition.attached_pic | Disposition.timed_thumbnails

# Tags that describe how the file was stored, and would be untrue of another.
_BOOKKEEPING = re.compile(
    r"""
    (major|compatible)_brands? | minor_version | encoder(_options)? | encoded_by | software
    | handler_name | vendor_id
    | duration | bps | number_of_.* | _statistics_.* | source_id | alpha_mode | stereo_mode | rotate
    | itunsmpb | itunnorm | time_reference | variant_bitrate | id | .*(uid|umid) | operational_pattern_ul
    | (toolkit|product)_version(_num)? | application_platform | modification_date | file_package_name
    | wmfsdk.* | isvbr | deviceconformancetemplate | buffer\ average | vbr\ peak | aspectratio[xy]
    | has(audio|video|keyframes|metadata|cuepoints) | last(keyframe)?(timestamp|location) | canseektoend
    | (audio|video|data|file)size | metadatacreator | com\.android\..* | com\.apple\.proapps\.ingestdate.*
    """,
    re.VERBOSE,
)
_TAG_ALIASES = {"name": "title", "com.apple.quicktime.creationdate": "creation_time"}
_LOCATION = re.compile(r"location|.*location\.iso6709")
_LANGUAGE_ENDING = re.compile(r"-[a-z]{3}$")
_NAVIGATION = {"dvd_nav_packet", "epg"}


def tracks_of(container: InputContainer, earliest: dict[int, float], *skipped: int) -> tuple[MediaTrack, ...]:
    """Describe the container's tracks, except for the `skipped` indices.

    `earliest` gives the time of each stream's first packet, where that is known.
    """
    streams = (stream for stream in container.streams if stream.index not in skipped)
    return tuple(_describe_track(stream, earliest) for stream in streams if not _is_auxiliary(stream))


def with_late_tracks(source: Source) -> Source:
    """Add the tracks that begin late in an MPEG program stream, as on a DVD.

    That format has no list of tracks, so only a search of the whole file finds them.
    """
    if source.format != "mpeg":
        return source
    with open_input(source.path, search_all=True) as container:
        found = tracks_of(container, {}, source.stream, *(track.index for track in source.tracks))
    return replace(
        source, tracks=(*source.tracks, *(replace(track, codec="", is_late=True) for track in found))
    )


def _describe_track(stream: Stream, earliest: dict[int, float]) -> MediaTrack:
    context = stream.codec_context
    channels = getattr(context, "channels", 0)
    readable = stream.type != "audio" or channels
    start = float((stream.start_time or 0) * (stream.time_base or 0))
    return MediaTrack(
        index=stream.index,
        kind=_kind(stream),
        codec=context.codec.canonical_name if context is not None and readable else "",
        channels=channels,
        sample_rate=getattr(context, "sample_rate", 0),
        start=start,
        end=stated_end(stream),
        lead_in=start - earliest.get(stream.index, start),
        tags=stream_tags(stream),
        flags=frozenset(flag.name for flag in Disposition if flag.name and stream.disposition & flag),
    )


def _kind(stream: Stream) -> str:
    if stream.disposition & COVER:
        return "cover"
    return "picture" if stream.type == "video" and is_image_format(stream.container) else stream.type


def _is_auxiliary(stream: Stream) -> bool:
    """Tell whether a data stream only holds navigation, or the timecode or chapters, which are read apart."""
    if stream.type != "data":
        return False
    is_timecode = "timecode" in stream.metadata and stream.frames <= 1
    is_chapters = stream.name == "bin_data" and stream.discard == Discard.all  # FFmpeg's mark for them
    return is_timecode or is_chapters or stream.name in _NAVIGATION


def stated_end(stream: Stream) -> float | None:
    """Return the time at which a track of an MP4 or MOV ends, after its edit list."""
    if not stream.container.format.name.startswith("mov") or not stream.duration:
        return None
    return float(((stream.start_time or 0) + stream.duration) * (stream.time_base or 0))


def tags_of(metadata: Mapping[str, str]) -> dict[str, str]:
    """Return the tags, each once and under its usual name, without those that only describe the storage."""
    tags: dict[str, str] = {}
    for raw_key, value in metadata.items():
        key = _LANGUAGE_ENDING.sub("", raw_key.lower())
        key = _TAG_ALIASES.get(key, key).removeprefix("com.apple.quicktime.")
        if _LOCATION.fullmatch(key):
            key = "location"
        if value and not _BOOKKEEPING.fullmatch(key) and (key, value) != ("language", "und"):
            tags.setdefault(key, clean_tag(value))
    return tags


def stream_tags(stream: Stream) -> dict[str, str]:
    """Return a track's tags, without the creation time, which is the file's, or the timecode, kept apart."""
    return {
        key: value
        for key, value in tags_of(stream.metadata).items()
        if key not in ("creation_time", "timecode")
    }


def timecode_of(container: InputContainer, video: Stream) -> str:
    holders = (video.metadata, container.metadata, *(stream.metadata for stream in container.streams))
    return next(filter(None, (tags_of(metadata).get("timecode") for metadata in holders)), "")


def chapters_of(container: InputContainer) -> tuple[Chapter, ...]:
    return tuple(
        Chapter(
            float(chapter["start"] * (chapter["time_base"] or 0)),
            float(chapter["end"] * (chapter["time_base"] or 0)),
            clean_tag(chapter["metadata"].get("title", "")),
        )
        for chapter in container.chapters()
    )
