"""The last step: join the parts without encoding them again, and add what goes with the picture."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path

from qvideo.files import unique_word
from qvideo.media.source import Sound, Track
from qvideo.media.spelling import url
from qvideo.media.write.extras import Extras
from qvideo.media.write.ffmpeg import run_ffmpeg
from qvideo.media.write.gif import make_gif
from qvideo.media.write.parts import LOCAL_ONLY, Parts, images_in
from qvideo.media.write.target import Target
from qvideo.watch import Watch

_LAYOUTS = {
    "aac": "mono|stereo|3.0|4.0|5.0|5.1|7.1",  # those that AAC names, so that every player knows them
    "libopus": "mono|stereo|3.0|quad|5.0|5.1|6.1|7.1",
}
_KILOBITS_A_CHANNEL = {"aac": 96, "libopus": 80}
_MOST_PAID_CHANNELS = 6
_WORTH_SEEKING, _SEEK_MARGIN = 30, 5  # seconds
# The .mov muxer knows these languages by one of their two codes only.
_MOV_LANGUAGES = {"deu": "ger", "fre": "fra", "nld": "dut", "ell": "gre", "isl": "ice", "zho": "chi"}


def assemble(parts: Parts, target: Target, extras: Extras | None, watch: Watch) -> list[Path]:
    """The finished file, beside the parts; or for PNG, the images in order."""
    if target.container.is_images:
        return [image for folder in parts.files for image in images_in(folder)]
    # A name of its own: the FFmpeg of a killed run may still be writing.
    output = parts.files[0].with_name(f"whole-{unique_word()}")
    if target.name == "gif":
        make_gif(parts, output, watch)
    else:
        _mux(parts, target, extras, output, watch)
    return [output]


def _mux(parts: Parts, target: Target, extras: Extras | None, output: Path, watch: Watch) -> None:
    picture, muxer = target.picture, target.container.muxer
    inputs = ["-itsoffset", f"{parts.ticks[0] / parts.rate:.6f}", *parts.as_input()]
    outputs = ["-map", "0:v", "-c:v", "copy", "-map_metadata:s", "-1"]
    if picture.pixel_aspect != 1:
        shape = picture.pixel_aspect * Fraction(picture.width, picture.height)
        outputs += ["-aspect", f"{shape.numerator}:{shape.denominator}"]
    if picture.alpha and target.name == "vp9":
        outputs += ["-metadata:s:v", "alpha_mode=1"]
    if muxer in ("mp4", "mov"):
        outputs += ["-movflags", "+faststart+write_colr", "-video_track_timescale", str(parts.rate)]
        if target.name == "h265":
            outputs += ["-tag:v", "hvc1"]  # the only kind that QuickTime plays
    if extras:
        _add_extras(extras, muxer, parts.files[0].with_name("tags.txt"), inputs, outputs)
    # With the files' own times kept, each -itsoffset alone puts its input on the output's clock.
    # Where a clock is reset on the way, FFmpeg must be left to mend it as the timeline did.
    timing = [] if extras and extras.sound.jumps else ["-copyts"]
    outputs += ["-avoid_negative_ts", "disabled", "-max_error_rate", "1", "-f", muxer, url(output)]
    run_ffmpeg([*timing, *inputs, *outputs], watch, parts.files[0].parent)


def _add_extras(extras: Extras, muxer: str, tags: Path, inputs: list[str], outputs: list[str]) -> None:
    def add_input(*arguments: str) -> int:
        inputs.extend([*LOCAL_ONLY, *arguments])
        return inputs.count("-i") - 1

    def add_track(file: int, track: Track, encoder: str) -> int:
        place = outputs.count("-map")
        outputs.extend(["-map", f"{file}:{track.index}", f"-c:{place}", encoder])
        for key in sorted(track.tags.keys() & {"language", "title", "filename", "mimetype"}):
            value = track.tags[key]
            if muxer == "mov" and key == "language":
                value = _MOV_LANGUAGES.get(value, value)
            outputs.extend([f"-metadata:s:{place}", f"{key}={value}"])
        return place

    tags.write_bytes(extras.metadata_file().encode())
    file = add_input("-f", "ffmetadata", "-i", url(tags))
    outputs += ["-map_metadata:g", f"{file}:g", "-map_chapters", str(file)]

    sound = extras.sound
    if tracks := [track for track in sound.tracks if track.index in extras.encoders]:
        file = add_input(*_sound_input(sound, tracks, extras.source.path))
        for track in tracks:
            encoder = extras.encoders[track.index]
            place = add_track(file, track, encoder)
            if encoder != "copy":
                outputs += _encoding(place, track, encoder, extras.length if sound.cut else None)

    if extras.others:
        file = add_input("-itsoffset", f"{-extras.origin:.6f}", "-i", url(extras.source.path))
        for track, encoder in extras.others:
            place = add_track(file, track, encoder)
            if extras.cut and track.kind == "subtitle":
                outputs += [f"-bsf:{place}", _cut_subtitles(extras.length)]


def _sound_input(sound: Sound, tracks: list[Track], source: Path) -> list[str]:
    arguments = []
    if sound.cut and not sound.jumps and sound.origin - tracks[0].start > _WORTH_SEEKING:
        arguments += ["-noaccurate_seek", "-seek_timestamp", "1", "-ss", f"{sound.origin - _SEEK_MARGIN:.6f}"]
    if sound.path == source:
        arguments += ["-skip_frame:v", "all"]  # it opens sooner
    start = min(track.start for track in tracks) if sound.jumps else 0
    return [*arguments, "-itsoffset", f"{start - sound.origin:.6f}", "-i", url(sound.path)]


def _encoding(place: int, track: Track, encoder: str, length: float | None) -> list[str]:
    # Silence fills a late start and any gap, so the sound stays in place in players that count samples.
    filters = ["atrim=start=0", "aresample=async=1:min_hard_comp=0.02:first_pts=0"]
    if length:
        filters.append(f"atrim=end={length:.6f}")
    options = []
    if encoder in _LAYOUTS:
        filters.append(f"aformat=channel_layouts={_LAYOUTS[encoder]}")
        options = [
            f"-b:{place}",
            f"{min(track.channels, _MOST_PAID_CHANNELS) * _KILOBITS_A_CHANNEL[encoder]}k",
        ]
    return [f"-filter:{place}", ",".join(filters), *options]


def _cut_subtitles(length: float) -> str:
    """Drop the cues outside the output, and shorten those that cross its ends."""
    drop = f"noise=amount=0:drop='lte(pts+d,0)*lt(pts,0)+gte(pts*tb,{length:.6f})'"
    return f"{drop},setts=ts='max(PTS,0)':duration='min(PTS+DURATION,{length:.6f}/TB)-max(PTS,0)'"
