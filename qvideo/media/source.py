"""What is known of an input before its frames are read.

The size at which a source's frames are delivered, and the part of them that is shown.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Enum
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from qvideo.errors import TooLargeError
from qvideo.media.colour import BT709, Primaries
from qvideo.media.frame import Picture
from qvideo.media.limits import MAX_SIDE

FOR_EVER = 0  # as a number of plays
SAME_SHAPE = 0.01  # two shapes whose ratio is this near 1 count as one

STILL, ANIMATION = "still", "animation"  # formats that are read as whole images, and not packet by packet
WINDOWS_MEDIA = "asf"  # FFmpeg's name for the format of WMA and WMV

_LEAST_GAP, _LEAST_GAP_WITH_JITTER = 0.02, 0.5  # seconds
_LARGEST_DENOMINATOR = 1000  # of a pixel's shape


@dataclass(frozen=True)
class MediaTrack:
    """Something that a file holds beside the picture that is rendered."""

    index: int
    kind: str  # audio, subtitle, attachment, data, video, cover, or a still picture
    codec: str  # empty if FFmpeg cannot read it
    channels: int = 0
    sample_rate: int = 0
    start: float = 0.0
    end: float | None = None  # where the container states that exactly
    lead_in: float = 0.0  # seconds stored before the start, which an edit list hides
    tags: dict[str, str] = field(default_factory=dict)
    flags: frozenset[str] = frozenset()  # default, forced and the like, by FFmpeg's names
    is_late: bool = False  # it begins so far into the file that FFmpeg does not find it


class Feature(Enum):
    """What a source may have besides tracks and tags, as a notice names it."""

    TIMECODE = "the timecode"
    CHAPTERS = "the chapters"
    LOOP_COUNT = "the number of times that it plays"
    PROJECTION = "the 360° projection (players will show the picture flat)"
    STEREO = "the mark of a 3D picture"
    CAPTIONS = "the closed captions"
    DOLBY_VISION = "the Dolby Vision data (the ordinary picture under it is used)"
    HDR10_PLUS = "the HDR10+ data"
    LAYERS = "the image's other layers"
    HEVC_LAYER = "the video's second layer (alpha, or a 3D picture's other eye)"


@dataclass(frozen=True)
class Chapter:
    start: float
    end: float
    title: str


@dataclass(frozen=True, kw_only=True)
class Orientation:
    """The steps, in this order, that turn a stored frame upright."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False


UPRIGHT = Orientation()


class Crop(NamedTuple):
    """The part that a container shows of a frame whose size is `whole`."""

    whole: tuple[int, int]
    left: int
    top: int
    width: int
    height: int


class Edit(NamedTuple):
    """The part of a track that its edit list shows. Times are the track's timestamps."""

    start: int
    stamps: range  # of the frames that show; the first begins before `start`
    first_packet: int  # the decoding time of the keyframe that they need


@dataclass(frozen=True, kw_only=True)
class Storage:
    """How decoded frames differ from the picture that they stand for."""

    crop: Crop | None = None
    orientation: Orientation = UPRIGHT
    matrix: int = BT709  # and the range, for frames that state none
    full_range: bool = False
    # Each of these three is converted to sRGB.
    profile: bytes = b""  # ICC
    linear: bool = False
    primaries: Primaries | None = None
    premultiplied: bool = False
    ignores_alpha: bool = False  # the frames have room for it, but the file says that it is unused

    def shown_size(self, width: int, height: int) -> tuple[int, int]:
        """Of a decoded frame of this size."""
        if self.crop and self.crop.whole == (width, height):
            width, height = self.crop.width, self.crop.height
        return (height, width) if self.orientation.transpose else (width, height)


@dataclass(frozen=True, kw_only=True)
class Source:
    path: Path
    picture: Picture  # as frames are delivered
    window: tuple[int, int] | None = None  # the width and height of their middle, if only that is shown
    stream: int = 0
    picture_number: int | None = None  # that was asked for, of an image that holds several
    format: str = ""  # FFmpeg's name for it, or STILL or ANIMATION
    is_image: bool = False  # the format is one of pictures, so that a single frame in it is a still
    decoder: str | None = None  # where FFmpeg's first choice would not do
    alpha_from_program: bool = False  # where PyAV does not decode it
    storage: Storage = Storage()  # each image of a sequence has its own
    first_size: tuple[int, int] = (0, 0)  # of the first frame, as shown
    interlaced: bool = False
    first_stamps: tuple[int | None, ...] = ()  # of the first frames that decode
    time_base: Fraction = Fraction(1)
    rate: Fraction | None = None  # as the header has it, which may be wrong
    start: Fraction = Fraction(0)  # where a player's clock starts
    end: float | None = None  # of the picture, where the container states that exactly
    edit: Edit | None = None  # where FFmpeg would apply it wrongly
    images: dict[int, Path] = field(default_factory=dict)  # a numbered sequence
    tracks: tuple[MediaTrack, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    tags: dict[str, str] = field(default_factory=dict)
    picture_tags: dict[str, str] = field(default_factory=dict)
    timecode: str = ""  # of the first frame
    plays: int | None = None  # how often an animation says that it plays, or FOR_EVER
    features: frozenset[Feature] = frozenset()
    notices: tuple[str, ...] = ()  # of what reading it cannot keep

    @property
    def files(self) -> list[Path]:
        return list(self.images.values()) or [self.path]

    @property
    def shown(self) -> Picture:
        return self.picture.at(self.window)

    @property
    def is_indexed(self) -> bool:
        """Whether the header gives every frame's time and order, as that of MP4 and MOV does."""
        return self.format.startswith("mov")

    def over_black(self) -> Source:
        """For an output with no alpha. Linear light must be laid over black before it gets its transfer."""
        return replace(self, picture=replace(self.picture, alpha=False)) if self.storage.linear else self

    def scaled(self, factor: float, *, multiple: int = 1) -> Source:
        """The same source, delivering frames of another size and the same shape on screen."""
        old = self.picture
        width, height = (
            max(1, round(side * factor / multiple)) * multiple for side in (old.width, old.height)
        )
        aspect = old.pixel_aspect * Fraction(old.width * height, old.height * width)
        aspect = (
            Fraction(1) if abs(aspect - 1) < SAME_SHAPE else aspect.limit_denominator(_LARGEST_DENOMINATOR)
        )
        return replace(self, picture=replace(old, width=width, height=height, pixel_aspect=aspect))


@dataclass(frozen=True)
class Sound:
    """The tracks that become the output's sound. `origin` is their file's time at the output's start."""

    path: Path
    tracks: tuple[MediaTrack, ...]
    origin: float
    _: KW_ONLY
    cut: bool  # to the picture's start and end
    format: str = ""  # of their file
    jumps: bool = False  # the file's clock is reset on the way
    period: float | None = None  # the seconds after which it starts again from `origin`
    unused: int = 0  # further tracks of a file that was given as audio


def least_gap(format: str) -> float:
    """Return the seconds by which a sound's timestamps must disagree with its samples to mean a gap.

    Those of Windows Media jitter, although its sound is unbroken.
    """
    return _LEAST_GAP_WITH_JITTER if format == WINDOWS_MEDIA else _LEAST_GAP


class Layout(NamedTuple):
    name: str
    channels: int
    rate: int
    format: str  # of a sample


@dataclass(frozen=True, kw_only=True)
class Survey:
    """What reading a sound track through has shown. Times are on the output's clock."""

    end: float = 0.0
    edited: bool = False  # it stores sound that an edit list skips
    has_gaps: bool = False
    ends_in_mid_packet: bool = False
    layouts: tuple[Layout, ...] = ()  # the one to write comes first
    broken: tuple[tuple[float, float], ...] = ()  # the time and length of each packet that does not decode


Size = int | tuple[int, int]  # the longer side, or the width and the height

_DRAFT_SIDE = 640


def at_size(source: Source, size: Size | None, *, draft: bool = False) -> Source:
    """With a `size`, its pixels are square. The frames are scaled to fill that, and keep their shape."""
    if size is None:
        longest = max(source.picture.width, source.picture.height)
        return source.scaled(_DRAFT_SIDE / longest, multiple=2) if draft and longest > _DRAFT_SIDE else source
    if draft:
        size = at_most(size, _DRAFT_SIDE)
    whole = source.picture.display_size
    if isinstance(size, int):
        return _resized(source, _with_longer_side(whole, size), None)
    scale = max(wanted / side for wanted, side in zip(size, whole, strict=True))
    # The margins are whole and equal, so the middle of the output is that of the source.
    width, height = (
        wanted + 2 * round((side * scale - wanted) / 2) for wanted, side in zip(size, whole, strict=True)
    )
    if max(width, height) > MAX_SIDE:
        raise TooLargeError(
            f"{source.path}: would be {width}×{height} to fill {size[0]}×{size[1]}, over the limit of "
            f"{MAX_SIDE:,} pixels a side. Give a --size that is smaller, or nearer to its shape."
        )
    return _resized(source, (width, height), None if (width, height) == size else size)


def at_most(size: Size, longest: int) -> Size:
    if isinstance(size, int):
        return min(size, longest)
    return _with_longer_side(size, longest) if max(size) > longest else size


def _with_longer_side(size: tuple[int, int], longer: int) -> tuple[int, int]:
    """The shorter side is even, as most codecs need."""
    if longer == max(size):
        return size
    if size[0] == size[1]:
        return longer, longer
    shorter = min(2 * max(1, round(longer * min(size) / max(size) / 2)), longer)
    return (longer, shorter) if size[0] > size[1] else (shorter, longer)


def _resized(source: Source, size: tuple[int, int], window: tuple[int, int] | None) -> Source:
    return replace(source, picture=replace(source.picture.at(size), pixel_aspect=Fraction(1)), window=window)
