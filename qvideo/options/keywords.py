"""The options as editors and type checkers see them. Made by tools/make_keywords.py; do not edit."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, Literal, TypedDict

from qvideo.files import StrPath


class Keywords(TypedDict, total=False):
    set: Mapping[str, Any] | None
    """Change a value of the preset, such as red.speed=-2."""
    angles: Iterable[float] | str | None
    """Three constant angles, in degrees counter-clockwise."""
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
    flashes: Literal["warn", "refuse", "calm", "off"]
    """If the output flashes dangerously: warn (default), refuse, or calm the look. off: no check."""
    audio: StrPath | None
    """The soundtrack, which audio presets then follow."""
    no_audio: bool
    """Write no sound."""
    start: float | str | None
    """Where to begin: seconds, or a time such as 1:02.5."""
    duration: float | str | None
    """How much to take, or how long a still image lasts."""
    fps: float | Fraction | str | None
    """Frames a second where there are no timestamps. Default: 25."""
    stream: int | None
    """Which video stream, from 0. Cover art does not count."""
    salvage: bool
    """Use what decodes of a damaged input."""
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
