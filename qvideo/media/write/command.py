"""The FFmpeg command that puts tracks and tags into an output."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence, Set
from pathlib import Path

from qvideo.files import unique_word
from qvideo.media.formatting import url
from qvideo.media.program import LOCAL_ONLY
from qvideo.media.source import min_sound_gap
from qvideo.media.write.containers import Container
from qvideo.media.write.extras import CHAPTER_TICK_RATE, COPY, Extras, OutputTrack
from qvideo.media.write.ffmpeg import FFmpegProgress, run_ffmpeg
from qvideo.monitor import Monitor

_FORMATS = {  # the formats that every player knows; FFmpeg converts a track to the nearest
    "aac": "channel_layouts=mono|stereo|3.0|4.0|5.0|5.1|7.1"
    ":sample_rates=48000|44100|32000|24000|22050|16000|12000|11025|8000",
    "libopus": "channel_layouts=mono|stereo|3.0|quad|5.0|5.1|6.1|7.1",
}
_KILOBITS_PER_CHANNEL = {"aac": 160, "libopus": 128}
_MAX_COUNTED_CHANNELS = 4  # further channels add nothing to the bit rate
_AAC_TOOLS_OFF = ("aac_pns", "aac_is")  # they imitate noise and stereo, which raises a loud master's peaks
_ALL_SAMPLES = 2**31 - 1
# Seconds. After a change of sample rate, FFmpeg still times some packets by the old one.
_MIN_GAP_WITH_TWO_RATES = 0.2
_WORTH_SEEKING, _SEEK_MARGIN = 30, 5  # seconds
# The .mov muxer knows these languages by one of their two codes only.
_MOV_LANGUAGES = {"deu": "ger", "fre": "fra", "nld": "dut", "ell": "gre", "isl": "ice", "zho": "chi"}


class Command:
    """An FFmpeg command that collects its inputs and its output's options side by side.

    The temporary files that it needs go into `folder`.
    """

    def __init__(self, container: Container, folder: Path, monitor: Monitor) -> None:
        self._container, self._folder, self._monitor = container, folder, monitor
        self._inputs: list[str] = []
        self._jumps = False
        self.options = ["-map_metadata:s", "-1"]

    def add_input(self, *arguments: str) -> int:
        """Add an input's arguments, and return its number."""
        self._inputs += arguments
        return self._inputs.count("-i") - 1

    def add_stream(self, stream: str, encoder: str, tags: Mapping[str, str], flags: Set[str]) -> int:
        """Map a stream to the output, and return its index there.

        `stream` is the input's number and the stream's own, as in 1:0.
        """
        index = self.options.count("-map")
        self.options += ["-map", stream, f"-c:{index}", encoder]
        self.options += [f"-disposition:{index}", "+".join(sorted(flags)) or "0"]
        for key, value in sorted(tags.items()):
            if self._container.muxer == "mov" and key == "language":
                value = _MOV_LANGUAGES.get(value, value)
            self.options += [f"-metadata:s:{index}", f"{key}={value}"]
        return index

    def add_tags(self, extras: Extras) -> None:
        path = self._folder / "tags.txt"
        path.write_bytes(_metadata_file(extras).encode())
        file = self.add_input(*LOCAL_ONLY, "-f", "ffmetadata", "-i", url(path))
        self.options += ["-map_metadata:g", f"{file}:g", "-map_chapters", str(file)]
        if extras.timecode:
            self.options += ["-timecode", extras.timecode, "-r:0", str(extras.span.fps)]

    def add_tracks(self, extras: Extras, carried: Sequence[OutputTrack]) -> None:
        if sounds := [track for track in carried if track.is_sound]:
            self._add_sounds(extras, sounds)
        if others := [track for track in carried if not track.is_sound]:
            offset = f"{-extras.span.origin:.6f}"
            file = self.add_input(*LOCAL_ONLY, "-itsoffset", offset, "-i", url(extras.source.path))
            for track in others:
                index = self.add_stream(f"{file}:{track.input.index}", track.encoder, track.tags, track.flags)
                if extras.span.cut and track.input.kind == "subtitle":
                    self.options += [f"-bsf:{index}", _subtitle_cut_filters(extras.span.length)]

    def run(self, output: Path, muxer: str | None = None, progress: FFmpegProgress | None = None) -> None:
        # With the files' own times kept, each -itsoffset alone puts its input on the output's clock.
        # If a clock is reset part-way through, FFmpeg must be left to repair it, as the timeline did.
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

    def _add_sounds(self, extras: Extras, sounds: list[OutputTrack]) -> None:
        self._jumps = extras.sound.jumps
        steady = [
            track
            for track in sounds
            if not track.encoded_file and len(extras.surveys[track.input.index].layouts) <= 1
        ]
        file = self._add_sound_file(extras, steady) if steady else None
        for track in sounds:
            if track.encoded_file:
                own_file = self.add_input(*LOCAL_ONLY, "-i", url(track.encoded_file))
                self.add_stream(f"{own_file}:0", COPY, track.tags, track.flags)
                continue
            if track in steady:
                stream = f"{file}:{track.input.index}"
            else:
                stream = f"{self._add_with_fixed_layout(extras, track)}:0"
            index = self.add_stream(stream, track.encoder, track.tags, track.flags)
            if track.encoder != COPY:
                self.options += _sound_options(index, track, extras)

    def _add_sound_file(self, extras: Extras, sounds: list[OutputTrack]) -> int:
        sound, arguments = extras.sound, [*LOCAL_ONLY]
        if sound.cut and not sound.jumps and sound.origin - sounds[0].input.start > _WORTH_SEEKING:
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
        start = min(track.input.start for track in sounds) if sound.jumps else 0
        return self.add_input(*arguments, "-itsoffset", f"{start - sound.origin:.6f}", "-i", url(sound.path))

    def _add_with_fixed_layout(self, extras: Extras, track: OutputTrack) -> int:
        """Decode a track whose layout changes into a file with one layout, and add that file as an input.

        FFmpeg restarts its filters at each change of layout, so the filter that pads a late start would pad
        again.
        """
        first_pass = Command(self._container, self._folder, self._monitor)
        path = self._folder / f"sound-{unique_word()}"
        file = first_pass._add_sound_file(extras, [track])
        index = first_pass.add_stream(f"{file}:{track.input.index}", "pcm_s24le", {}, frozenset())
        layout = extras.surveys[track.input.index].layouts[0]
        filters = ["atrim=start=0", f"aformat=channel_layouts={layout.name}:sample_rates={layout.rate}"]
        if extras.sound.cut:
            filters.append(f"atrim=end={extras.span.length:.6f}")
        first_pass.options += [f"-filter:{index}", ",".join(filters), "-map_chapters", "-1"]
        first_pass.run(path, "nut")
        late = ["-itsoffset", f"{max(track.input.start - extras.sound.origin, 0):.6f}"] if self._jumps else []
        return self.add_input(*LOCAL_ONLY, *late, "-ch_layout", layout.name, "-i", url(path))


def _sound_options(index: int, track: OutputTrack, extras: Extras) -> list[str]:
    """Return the filters and encoder options for a sound track that is not copied."""
    # Silence fills a late start and any gap, so the sound stays in place in players that count samples.
    survey = extras.surveys[track.input.index]
    gap = min_sound_gap(extras.sound.format)
    if len({layout.rate for layout in survey.layouts}) > 1:
        gap = max(gap, _MIN_GAP_WITH_TWO_RATES)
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
    if track.encoder in _FORMATS:
        filters.append(f"aformat={_FORMATS[track.encoder]}")
        options = [f"-b:{index}", bit_rate(track, extras, _KILOBITS_PER_CHANNEL[track.encoder])]
    if track.encoder == "aac":
        options += [word for tool in _AAC_TOOLS_OFF for word in (f"-{tool}:{index}", "0")]
    return [f"-filter:{index}", ",".join(filters), *options]


def bit_rate(track: OutputTrack, extras: Extras, kilobits_per_channel: int) -> str:
    layouts = extras.surveys[track.input.index].layouts
    channels = layouts[0].channels if layouts else track.input.channels
    return f"{min(channels, _MAX_COUNTED_CHANNELS) * kilobits_per_channel}k"


def _subtitle_cut_filters(length: float) -> str:
    """Return bitstream filters that drop cues outside the output, and shorten those that cross its ends."""
    drop = f"noise=amount=0:drop='lte(pts+d,0)*lt(pts,0)+gte(pts*tb,{length:.6f})'"
    return f"{drop},setts=ts='max(PTS,0)':duration='min(PTS+DURATION,{length:.6f}/TB)-max(PTS,0)'"


def _metadata_file(extras: Extras) -> str:
    """Return the tags and chapters in FFmpeg's metadata format."""

    def line(key: str, value: str) -> str:
        return key + "=" + re.sub(r"([=;#\\\n\r])", r"\\\1", value)

    lines = [";FFMETADATA1", *(line(key, value) for key, value in extras.tags.items())]
    for chapter in extras.chapters:
        start, end = (round(time * CHAPTER_TICK_RATE) for time in (chapter.start, chapter.end))
        lines += ["[CHAPTER]", f"TIMEBASE=1/{CHAPTER_TICK_RATE}", f"START={start}", f"END={end}"]
        lines.append(line("title", chapter.title))
    return "\n".join(lines) + "\n"
