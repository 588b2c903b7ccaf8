"""The options as editors and type checkers see them. Made by tools/make_keywords.py; do not edit."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal, TypedDict

from qvideo.files import StrPath


class _Common(TypedDict, total=False):
    set: Mapping[str, Any] | None
    """Change a value of the preset, such as red.speed=-2."""
    angles: Iterable[float] | str | None
    """Three constant angles, in degrees counter-clockwise."""
    between: str | Sequence[str | float | Sequence[float | str | None]] | None
    """Show the look only from A to B, as in 4-8 or 1:02-1:30."""
    tensor: StrPath | None
    """Take the geometry from a rotation tensor."""
    readout: Literal["continuous", "principal"]
    """continuous (default), or principal: the paper's, which bounces at 180."""
    no_stretch: bool
    """Drop zoom and stretch (the factor H), as the paper does."""
    edge: Literal["black", "mirror", "wrap", "clamp"] | None
    """Beyond the picture: black, mirror, wrap or clamp."""
    fit: Literal["crop", "cover", "contain"] | None
    """crop; cover (zoom in until no corner is empty); contain (zoom out)."""
    flashes: Literal["warn", "refuse", "calm", "calm-look", "off"]
    """If the output flashes dangerously: warn (default), refuse, or calm the look until it passes. calm-look calms what the look adds, and warns of the source's own flashes. off: no check."""
    audio: StrPath | None
    """The soundtrack, which the look then follows."""
    audio_start: float | str | None
    """Where in --audio the output begins."""
    beats: StrPath | None
    """Beat times for pulses, from `qvideo beats` or as Audacity labels."""
    no_audio: bool
    """Write no sound."""
    start: float | str | None
    """Where to begin: seconds, a time such as 1:02.5, or a timecode."""
    duration: float | str | None
    """How much to take, or how long a still image lasts."""
    end: float | str | None
    """Where to stop, in place of --duration."""
    repeat: bool
    """Start the picture again until --duration or --audio is filled."""
    stream: int | None
    """Which video stream, from 0. Cover art does not count."""
    salvage: bool
    """Use what decodes of a damaged input."""
    rate: float | Fraction | str | None
    """A constant frame rate for the output. The speed stays."""
    codec: Literal["h264", "h265", "prores", "ffv1", "vp9", "av1"] | None
    """h264, h265, prores, ffv1 (lossless RGB), vp9 or av1."""
    crf: int | None
    """Quality; lower is better. Default: 18 for h264."""
    encoder_preset: Literal["ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow", "placebo"] | None
    """Speed against size, from ultrafast to veryslow. Default: veryfast."""
    sdr: bool
    """Tone-map HDR footage to SDR."""
    draft: bool
    """Render small and quickly, with the same motion."""
    keep_location: bool
    """Keep the tag that says where the clip was shot."""
    segment_seconds: float | str
    """The least length of a long render's segments. Default: 30."""


class PreviewKeywords(_Common, total=False):
    fps: float | Fraction | str | None
    """Frames a second where there are no timestamps. Default: 25."""


class ApplyKeywords(_Common, total=False):
    size: int | tuple[int, int] | str | None
    """The longer side, as in 480; or exactly 1080x1920, filled and cropped."""


class Keywords(PreviewKeywords, ApplyKeywords):
    pass
