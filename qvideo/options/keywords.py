"""The options as editors and type checkers see them. Made by tools/make_keywords.py; do not edit."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal, TypedDict

from qvideo.files import StrPath


class _Common(TypedDict, total=False):
    set: Mapping[str, Any] | None
    """Change a value of the preset, such as strength=0.5."""
    angles: Iterable[float] | str | None
    """Turn red, green and blue by fixed angles, in degrees counter-clockwise."""
    between: str | Sequence[str | float | Sequence[float | StrPath | None]] | None
    """Show the look only from A to B, as in 4-8 or 1:02-1:30. 4-8=halo gives that span its own preset, and shots=whip makes each shot a span."""
    cues: StrPath | Sequence[Mapping[str, Any]] | None
    """A cue sheet: several looks, each with its spans and settings."""
    shots: StrPath | None
    """The times at which shots begin, as `qvideo shots` prints them, for --between shots."""
    follow: StrPath | Iterable[Sequence[float]] | None
    """Move the centre along a path: lines of "time x y", as `qvideo follow` prints them."""
    invert_matte: bool
    """Show the look where the matte is black or transparent."""
    tensor: StrPath | None
    """Take the motion from a file that `qvideo tensor` wrote."""
    readout: Literal["continuous", "principal"]
    """How angles are read from the rotation tensor: continuous (default), or principal, which is the paper's way and bounces back at 180 degrees."""
    no_stretch: bool
    """Only turn the channels: no zoom or stretch."""
    edge: Literal["black", "mirror", "wrap", "clamp"] | None
    """What fills the corners that a turn leaves empty: black, mirror, wrap or clamp."""
    fit: Literal["crop", "cover", "contain"] | None
    """crop keeps the picture's size, cover zooms in until no corner is empty, and contain zooms out until nothing is cut off."""
    flashes: Literal["warn", "refuse", "calm", "calm-look", "off"]
    """What to do if the output flashes dangerously: warn (default), refuse, or calm the look until it passes. calm-look calms only the flashes that the look adds. off skips the check."""
    audio: StrPath | None
    """Use this song as the soundtrack, and as the sound that a look follows."""
    audio_start: float | str | None
    """Where in --audio the output begins."""
    beats: StrPath | None
    """Beat times for pulses, from `qvideo beats` or as Audacity labels."""
    no_audio: bool
    """Write no sound."""
    start: float | str | None
    """Where to begin: seconds, a time such as 1:02.5, or a timecode."""
    duration: float | str | None
    """How much of the clip to use, or how long a still image lasts."""
    end: float | str | None
    """Where to stop, in place of --duration."""
    repeat: bool
    """Loop the clip for the length of --duration or --audio."""
    stream: int | None
    """Which video stream to use, counted from 0. Cover art does not count."""
    salvage: bool
    """Use the readable part of a damaged file."""
    anchor: Iterable[float] | str | None
    """The point that the crop of --size keeps in its middle, as in 0.3,0.5. follow keeps the path of --follow there."""
    rate: float | Fraction | str | None
    """A constant frame rate for the output. The speed stays."""
    codec: Literal["h264", "h265", "prores", "ffv1", "vp9", "av1"] | None
    """h264, h265, prores, ffv1 (lossless RGB), vp9 or av1."""
    crf: int | None
    """The quality: a lower number gives a better picture and a larger file. Default: 18 for h264."""
    encoder_preset: Literal["ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow", "placebo"] | None
    """From ultrafast to veryslow; slower gives a smaller file. Default: veryfast."""
    sdr: bool
    """Convert HDR footage to ordinary (SDR) video."""
    draft: bool
    """Render a small, quick version with the same motion."""
    keep_location: bool
    """Keep the tag that says where the clip was shot."""
    segment_seconds: float | str
    """The minimum length of a long render's segments. Default: 30."""


class PreviewKeywords(_Common, total=False):
    fps: float | Fraction | str | None
    """The frame rate of numbered images, a still, or a clip that states none. Default: 25."""
    matte: StrPath | None
    """Show the look only where this matte is white, or opaque if it has alpha. It is a still, a clip or numbered images."""


class ApplyKeywords(_Common, total=False):
    size: int | tuple[int, int] | Fraction | str | None
    """The longer side in pixels, as in 480. A shape, as in 9:16, or an exact size, as in 1080x1920, is filled and cropped."""


class Keywords(PreviewKeywords, ApplyKeywords):
    pass
