"""Notices of all that a source has and its output will not.

Each list here is what went in, less what is carried. So a new kind of track, tag, flag or feature gets a
notice as soon as it is read, and until something carries it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from qvideo.media.formatting import clock_time
from qvideo.media.source import Feature, MediaTrack, Source
from qvideo.media.write.extras import COPY, MIN_OVERHANG, Extras, OutputTrack
from qvideo.media.write.target import Target

_NOUNS = {
    "audio": "sound track",
    "subtitle": "subtitle track",
    "video": "other video stream",
    "picture": "other picture",
    "cover": "cover picture",
    "attachment": "attached file",
}
_ADVICE = {"video": " --stream chooses another.", "picture": " --stream chooses another."}
_MAX_NAMED = 8
_MAX_CHANNELS = {"aac": 8, "libopus": 8}


def losses(extras: Extras, target: Target) -> list[str]:
    sounds = [track for track in extras.carried if track.is_sound]
    return [
        *_lost_tracks(extras, target),
        *(notice for track in sounds for notice in _sound_changes(track, extras)),
        *_lost_ending(sounds, extras),
        *_lost_features(extras),
        *_lost_flags(extras),
        *_lost_tags(extras, target),
    ]


def _lost_tracks(extras: Extras, target: Target) -> Iterator[str]:
    """Yield notices of the tracks that are left out.

    Sound that --no-audio or --audio takes away is not in `extras.sound`, and so gets none.
    """
    offered = [*extras.sound.tracks, *(track for track in extras.source.tracks if track.kind != "audio")]
    carried = {(kept.input.kind, kept.input.index) for kept in extras.carried}
    lost: dict[str, list[MediaTrack]] = defaultdict(list)
    for track in offered:
        if (track.kind, track.index) not in carried:
            lost[track.kind].append(track)
    for kind, tracks in lost.items():
        if kind == "audio" and not target.container.has_tracks:
            yield f"A {target.name.upper()} holds no sound."
        elif kind in ("audio", "subtitle"):
            for track in tracks:
                yield f"{_track_name(track, extras)} {_cause(track)} and is left out."
        else:
            noun = _NOUNS.get(kind, "data track")
            counted = f"1 {noun} is" if len(tracks) == 1 else f"{len(tracks)} {noun}s are"
            yield f"{counted} left out.{_ADVICE.get(kind, '')}"
    if extras.sound.tracks and extras.sound.unused:
        yield f"Only one sound track of {extras.sound.path.name} is used; the others are left out."


def _cause(track: MediaTrack) -> str:
    if track.is_late:
        return "begins too far into the file to be read"
    return f"({track.codec}) does not fit this file" if track.codec else "cannot be decoded"


def _sound_changes(track: OutputTrack, extras: Extras) -> Iterator[str]:
    """Yield notices of how a sound track is changed.

    Encoding a track again only to cut it gets none. Nor does encoding an MP3 song, which is the usual case.
    """
    if track.encoder == COPY:
        return
    name, survey = _track_name(track.input, extras), extras.surveys[track.input.index]
    is_mp3_song = track.input.codec == "mp3" and extras.sound.path != extras.source.path
    if track.refused and not is_mp3_song:
        yield (
            f"{name} ({track.input.codec}) is encoded as {track.encoder.removeprefix('lib')}, "
            "since this kind of file or its players cannot take it as it is."
        )
    if len({layout.channels for layout in survey.layouts}) > 1:
        yield f"{name} changes its channels on the way. All of it is written as {survey.layouts[0].name}."
    if track.input.channels > _MAX_CHANNELS.get(track.encoder, track.input.channels):
        yield f"{name} is mixed down from {track.input.channels} channels. A .mkv file keeps them all."
    end = extras.span.length if extras.sound.cut else survey.end
    if broken := [(time, length) for time, length in survey.broken if 0 <= time < end]:
        seconds = sum(length for _, length in broken)
        yield f"{name} does not decode at {clock_time(broken[0][0])}; {seconds:.2f} s in all are left silent."


def _lost_ending(sounds: list[OutputTrack], extras: Extras) -> Iterator[str]:
    """Yield a notice if the picture's end cuts the sound short. What --duration takes away gets none."""
    span = extras.span
    if extras.sound.period:
        return
    end = max((extras.surveys[track.input.index].end for track in sounds), default=0)
    if extras.sound.cut and (lost := min(end, span.asked) - span.length) > MIN_OVERHANG:
        advice = "" if extras.sound.path == extras.source.path else " --repeat fills them."
        yield (
            f"The picture ends at {clock_time(span.length)}, so the last {lost:.1f} s of the sound of "
            f"{extras.sound.path.name} are left out.{advice}"
        )


def _lost_features(extras: Extras) -> Iterator[str]:
    lost = _features_of(extras.source) - extras.features
    if names := [feature.value for feature in Feature if feature in lost]:
        yield f"Left out: {'; '.join(names)}."


def _features_of(source: Source) -> frozenset[Feature]:
    has = {
        Feature.TIMECODE: source.timecode,
        Feature.CHAPTERS: source.chapters,
        Feature.LOOP_COUNT: (source.plays or 0) > 1,  # once, or for ever, is up to a video's player
    }
    return source.features | {feature for feature, value in has.items() if value}


def _lost_flags(extras: Extras) -> Iterator[str]:
    for track in extras.carried:
        if lost := sorted(flag.replace("_", " ") for flag in track.input.flags - track.flags):
            name = _track_name(track.input, extras)
            yield f"{name} loses its mark as {_join_names(lost)}: this kind of file has none."


def _lost_tags(extras: Extras, target: Target) -> Iterator[str]:
    source = extras.source
    pairs = [(source.tags, extras.tags), (source.picture_tags, extras.picture_tags)]
    pairs += [
        (track.input.tags, track.tags)
        for track in extras.carried
        if not track.is_sound or extras.sound.path == source.path
    ]
    lost = dict.fromkeys(key for had, kept in pairs for key in had if key not in kept)
    if lost:
        names = sorted(lost, key=lambda key: key != "location")
        is_optional = "location" in source.tags.keys() - extras.tags and target.container.has_tracks
        advice = " --keep-location keeps the location." if is_optional else ""
        yield f"These tags are left out: {_join_names(names)}.{advice}"


def _track_name(track: MediaTrack, extras: Extras) -> str:
    tracks = extras.sound.tracks if track.kind == "audio" else extras.source.tracks
    number = [other.index for other in tracks if other.kind == track.kind].index(track.index) + 1
    return f"{_NOUNS[track.kind].capitalize()} {number}"


def _join_names(names: Iterable[str]) -> str:
    """Join names for a notice. They come from the file, so anything that could break the line is removed."""
    printable = ["".join(filter(str.isprintable, name)) for name in names]
    more = f" and {len(printable) - _MAX_NAMED} more" if len(printable) > _MAX_NAMED else ""
    return ", ".join(printable[:_MAX_NAMED]) + more
