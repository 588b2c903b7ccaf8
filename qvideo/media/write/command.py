"""The FFmpeg command that puts tracks and tags into an output."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence, Set
from pathlib import Path

from qvideo.files import unique_word
from qvideo.media.formatting import url
from qvideo.media.program import LOCAL_ONLY
from qvideo.media.source import least_gap
from qvideo.media.write.containers import Container
from qvideo.media.write.extras import CHAPTER_TICK_RATE, COPY, Carried, Extras
from qvideo.media.write.ffmpeg import FFmpegProgress, run_ffmpeg
from qvideo.monitor import Monitor

_FORMATS = {  # that every player knows; FFmpeg converts a track to the nearest
    "aac": "channel_layouts=mono|stereo|3.0|4.0|5.0|5.1|7.1"
    ":sample_rates=48000|44100|32000|24000|22050|16000|12000|11025|8000",
    "libopus": "channel_layouts=mono|stereo|3.0|quad|5.0|5.1|6.1|7.1",
}
_KILOBITS_A_CHANNEL = {"aac": 160, "libopus": 128}
_MOST_PAID_CHANNELS = 4
_AAC_TOOLS_OFF = ("aac_pns", "aac_is")  # they imitate noise and stereo, which raises a loud master's peaks
_ALL_SAMPLES = 2**31 - 1
# Seconds. After a change of sample rate, FFmpeg still times some packets by the old one.
_LEAST_GAP_WITH_TWO_RATES = 0.2
_WORTH_SEEKING, _SEEK_MARGIN = 30, 5  # seconds
# The .mov muxer knows these languages by one of their two codes only.
_MOV_LANGUAGES = {"deu": "ger", "fre": "fra", "nld": "dut", "ell": "gre", "isl": "ice", "zho": "chi"}


class Command:
    """Its inputs and its output's options are gathered side by side. Its own files go into `folder`."""

    def __init__(self, container: Container, folder: Path, monitor: Monitor) -> None:
        self._container, self._folder, self._monitor = container, folder, monitor
        self._inputs: list[str] = []
        self._jumps = False
        self.options = ["-map_metadata:s", "-1"]

    def add_input(self, *arguments: str) -> int:
        self._inputs += arguments
        return self._inputs.count("-i") - 1

    def add_stream(self, stream: str, encoder: str, tags: Mapping[str, str], flags: Set[str]) -> int:
        """`stream` is an input's number and its own, as in 1:0. Returns its place in the output."""
        place = self.options.count("-map")
        self.options += ["-map", stream, f"-c:{place}", encoder]
        self.options += [f"-disposition:{place}", "+".join(sorted(flags)) or "0"]
        for key, value in sorted(tags.items()):
            if self._container.muxer == "mov" and key == "language":
                value = _MOV_LANGUAGES.get(value, value)
            self.options += [f"-metadata:s:{place}", f"{key}={value}"]
        return place

    def add_tags(self, extras: Extras) -> None:
        path = self._folder / "tags.txt"
        path.write_bytes(_metadata_file(extras).encode())
        file = self.add_input(*LOCAL_ONLY, "-f", "ffmetadata", "-i", url(path))
        self.options += ["-map_metadata:g", f"{file}:g", "-map_chapters", str(file)]
        if extras.timecode:
            self.options += ["-timecode", extras.timecode, "-r:0", str(extras.span.fps)]

    def add_tracks(self, extras: Extras, carried: Sequence[Carried]) -> None:
        if sounds := [one for one in carried if one.is_sound]:
            self._add_sounds(extras, sounds)
        if others := [one for one in carried if not one.is_sound]:
            offset = f"{-extras.span.origin:.6f}"
            file = self.add_input(*LOCAL_ONLY, "-itsoffset", offset, "-i", url(extras.source.path))
            for one in others:
                place = self.add_stream(f"{file}:{one.track.index}", one.encoder, one.tags, one.flags)
                if extras.span.cut and one.track.kind == "subtitle":
                    self.options += [f"-bsf:{place}", _cut_subtitles(extras.span.length)]

    def run(self, output: Path, muxer: str | None = None, progress: FFmpegProgress | None = None) -> None:
        # With the files' own times kept, each -itsoffset alone puts its input on the output's clock.
        # Where a clock is reset on the way, FFmpeg must be left to mend it as the timeline did.
        timing = [] if self._jumps else ["-copyts"]
        ending = [
            "-avoid_negative_ts",
            "disabled",
            "-max_error_rate",
            "1",
            "-f",
            muxer or self._container.muxer,
        ]
        run_ffmpeg(
            [*timing, *self._inputs, *self.options, *ending, url(output)],
            self._monitor,
            self._folder,
            progress,
        )

    def _add_sounds(self, extras: Extras, sounds: list[Carried]) -> None:
        self._jumps = extras.sound.jumps
        steady = [
            one for one in sounds if not one.encoded and len(extras.surveys[one.track.index].layouts) <= 1
        ]
        file = self._add_sound_file(extras, steady) if steady else None
        for one in sounds:
            if one.encoded:
                own_file = self.add_input(*LOCAL_ONLY, "-i", url(one.encoded))
                self.add_stream(f"{own_file}:0", COPY, one.tags, one.flags)
                continue
            stream = f"{file}:{one.track.index}" if one in steady else f"{self._add_steadied(extras, one)}:0"
            place = self.add_stream(stream, one.encoder, one.tags, one.flags)
            if one.encoder != COPY:
                self.options += _encoding(place, one, extras)

    def _add_sound_file(self, extras: Extras, sounds: list[Carried]) -> int:
        sound, arguments = extras.sound, [*LOCAL_ONLY]
        if sound.cut and not sound.jumps and sound.origin - sounds[0].track.start > _WORTH_SEEKING:
            arguments += [
                "-noaccurate_seek",
                "-seek_timestamp",
                "1",
                "-ss",
                f"{sound.origin - _SEEK_MARGIN:.6f}",
            ]
        if sound.path == extras.source.path:
            arguments += ["-skip_frame:v", "all"]  # it opens sooner
        self._jumps = sound.jumps
        start = min(one.track.start for one in sounds) if sound.jumps else 0
        return self.add_input(*arguments, "-itsoffset", f"{start - sound.origin:.6f}", "-i", url(sound.path))

    def _add_steadied(self, extras: Extras, one: Carried) -> int:
        """A track whose layout changes is first decoded into a file with one layout.

        At each change FFmpeg starts its filters anew, and the one that fills a late start would fill again.
        """
        first, path = (
            Command(self._container, self._folder, self._monitor),
            self._folder / f"sound-{unique_word()}",
        )
        file = first._add_sound_file(extras, [one])
        place = first.add_stream(f"{file}:{one.track.index}", "pcm_s24le", {}, frozenset())
        layout = extras.surveys[one.track.index].layouts[0]
        filters = ["atrim=start=0", f"aformat=channel_layouts={layout.name}:sample_rates={layout.rate}"]
        if extras.sound.cut:
            filters.append(f"atrim=end={extras.span.length:.6f}")
        first.options += [f"-filter:{place}", ",".join(filters), "-map_chapters", "-1"]
        first.run(path, "nut")
        late = ["-itsoffset", f"{max(one.track.start - extras.sound.origin, 0):.6f}"] if self._jumps else []
        return self.add_input(*LOCAL_ONLY, *late, "-ch_layout", layout.name, "-i", url(path))


def _encoding(place: int, one: Carried, extras: Extras) -> list[str]:
    # Silence fills a late start and any gap, so the sound stays in place in players that count samples.
    survey = extras.surveys[one.track.index]
    gap = least_gap(extras.sound.format)
    if len({layout.rate for layout in survey.layouts}) > 1:
        gap = max(gap, _LEAST_GAP_WITH_TWO_RATES)
    filters = ["atrim=start=0", f"aresample=async=1:min_hard_comp={gap}:first_pts=0"]
    if survey.edited:
        filters.append(f"atrim=end={max(survey.end, 0):.6f}")
    if (period := extras.sound.period) and period < extras.span.length:
        filters += [
            "apad",
            f"atrim=end={period:.6f}",
            f"aloop=loop=-1:size={_ALL_SAMPLES}",
            "asetpts=N/SR/TB",
        ]
    if extras.sound.cut:
        filters.append(f"atrim=end={extras.span.length:.6f}")
    options = []
    if one.encoder in _FORMATS:
        filters.append(f"aformat={_FORMATS[one.encoder]}")
        options = [f"-b:{place}", bit_rate(one, extras, _KILOBITS_A_CHANNEL[one.encoder])]
    if one.encoder == "aac":
        options += [word for tool in _AAC_TOOLS_OFF for word in (f"-{tool}:{place}", "0")]
    return [f"-filter:{place}", ",".join(filters), *options]


def bit_rate(one: Carried, extras: Extras, kilobits_a_channel: int) -> str:
    layouts = extras.surveys[one.track.index].layouts
    channels = layouts[0].channels if layouts else one.track.channels
    return f"{min(channels, _MOST_PAID_CHANNELS) * kilobits_a_channel}k"


def _cut_subtitles(length: float) -> str:
    """Drop the cues outside the output, and shorten those that cross its ends."""
    drop = f"noise=amount=0:drop='lte(pts+d,0)*lt(pts,0)+gte(pts*tb,{length:.6f})'"
    return f"{drop},setts=ts='max(PTS,0)':duration='min(PTS+DURATION,{length:.6f}/TB)-max(PTS,0)'"


def _metadata_file(extras: Extras) -> str:
    """The tags and chapters in FFmpeg's metadata format."""

    def line(key: str, value: str) -> str:
        return key + "=" + re.sub(r"([=;#\\\n\r])", r"\\\1", value)

    lines = [";FFMETADATA1", *(line(key, value) for key, value in extras.tags.items())]
    for chapter in extras.chapters:
        start, end = (round(time * CHAPTER_TICK_RATE) for time in (chapter.start, chapter.end))
        lines += ["[CHAPTER]", f"TIMEBASE=1/{CHAPTER_TICK_RATE}", f"START={start}", f"END={end}"]
        lines.append(line("title", chapter.title))
    return "\n".join(lines) + "\n"
