"""The description of an input: its picture, tracks and sound, as known before the frames are read.

`Source` is the main type. `at_size` sets the size at which its frames are delivered.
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

FOR_EVER = 0  # the value of `plays` for an endless loop
SAME_SHAPE = 0.01  # two aspect ratios count as equal if their quotient is this near 1

# Values of `Source.format` for files that are read as whole images, not packet by packet.
STILL, ANIMATION = "still", "animation"
WINDOWS_MEDIA = "asf"  # FFmpeg's name for the format of WMA and WMV

_MIN_GAP, _MIN_GAP_WITH_JITTER = 0.02, 0.5  # seconds
_MAX_ASPECT_DENOMINATOR = 1000
_DRAFT_SIDE = 640

RequestedSize = int | tuple[int, int] | Fraction  # the longer side; the width and the height; or a shape


@dataclass(frozen=True)
class MediaTrack:
    """A stream of a file, other than the video that is rendered."""

    index: int
    kind: str  # audio, subtitle, attachment, data, video, cover, or a still picture
    codec: str  # empty if FFmpeg cannot read it
    channels: int = 0
    sample_rate: int = 0
    start: float = 0.0
    end: float | None = None  # set only if the container states it exactly
    lead_in: float = 0.0  # seconds stored before the start, which an edit list hides
    tags: dict[str, str] = field(default_factory=dict)
    flags: frozenset[str] = frozenset()  # default, forced and the like, by FFmpeg's names
    is_late: bool = False  # it begins so far into the file that FFmpeg does not find it


class Feature(Enum):
    """A property of a source other than its tracks and tags. Each value is the wording for a notice."""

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
    """The rectangle that a container shows, out of a stored frame of the size `whole`."""

    whole: tuple[int, int]
    left: int
    top: int
    width: int
    height: int


class Edit(NamedTuple):
    """The part of a track that its edit list shows. Times are the track's timestamps."""

    start: int
    stamps: range  # the timestamps of the frames shown; the first begins before `start`
    first_packet: int  # the decoding time of the keyframe that those frames need


@dataclass(frozen=True, kw_only=True)
class Storage:
    """The ways in which decoded frames differ from the picture that they stand for."""

    crop: Crop | None = None
    orientation: Orientation = UPRIGHT
    matrix: int = BT709  # this and `full_range` apply to frames that state neither
    full_range: bool = False
    # If any of the next three is set, the frames are converted to sRGB.
    profile: bytes = b""  # ICC
    linear: bool = False
    primaries: Primaries | None = None
    premultiplied: bool = False
    ignores_alpha: bool = False  # the frames have an alpha channel, but the file says it is unused

    def shown_size(self, width: int, height: int) -> tuple[int, int]:
        """Return the size of a decoded frame after it is cropped and turned upright."""
        if self.crop and self.crop.whole == (width, height):
            width, height = self.crop.width, self.crop.height
        return (height, width) if self.orientation.transpose else (width, height)


class Levels(NamedTuple):
    """The stored values that stand for black and white, as shares of the largest value."""

    black: float
    white: float


@dataclass(frozen=True, kw_only=True)
class MatteReading:
    """The way in which a matte's stored values become shares of the look."""

    by_alpha: bool = False  # its alpha counts, and not its grey
    levels: Levels | None = None  # set if its pictures show them; otherwise each frame's tags decide
    is_inverted: bool = False


@dataclass(frozen=True, kw_only=True)
class Source:
    """An input file or image sequence, as `probe` found it."""

    path: Path
    picture: Picture  # the format in which frames are delivered
    window: tuple[int, int] | None = None  # the size of the part that is shown, if not all is
    stream: int = 0
    picture_number: int | None = None  # the picture asked for, in an image file that holds several
    format: str = ""  # FFmpeg's name for the container, or STILL or ANIMATION
    is_image: bool = False  # it is an image format, so a file with one frame is a still
    decoder: str | None = None  # the decoder's name, if FFmpeg's default will not do
    alpha_from_program: bool = False  # the FFmpeg program must decode the alpha, as PyAV cannot
    storage: Storage = Storage()  # each image of a sequence has its own
    first_size: tuple[int, int] = (0, 0)  # the first frame's size, cropped and upright
    display_size: tuple[int, int] = (0, 0)  # the same in square pixels; neither changes with `picture`
    as_matte: MatteReading | None = None  # set if its frames are read as a matte
    interlaced: bool = False
    first_stamps: tuple[int | None, ...] = ()  # the timestamps of the first frames that decode
    time_base: Fraction = Fraction(1)
    rate: Fraction | None = None  # the frame rate in the header, which may be wrong
    start: Fraction = Fraction(0)  # the time at which a player's clock starts
    end: float | None = None  # the end of the picture, if the container states it exactly
    edit: Edit | None = None  # set only if FFmpeg would apply the edit list wrongly
    images: dict[int, Path] = field(default_factory=dict)  # a numbered sequence
    tracks: tuple[MediaTrack, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    tags: dict[str, str] = field(default_factory=dict)
    picture_tags: dict[str, str] = field(default_factory=dict)
    timecode: str = ""  # the first frame's timecode
    plays: int | None = None  # how often an animation says that it plays, or FOR_EVER
    features: frozenset[Feature] = frozenset()
    notices: tuple[str, ...] = ()  # what is lost in reading it, for the user

    @property
    def files(self) -> list[Path]:
        return list(self.images.values()) or [self.path]

    @property
    def shown(self) -> Picture:
        return self.picture.at(self.window)

    @property
    def is_indexed(self) -> bool:
        """True if the header gives every frame's time and order, as in MP4 and MOV."""
        return self.format.startswith("mov")

    def absolute(self) -> Source:
        """Return the source with absolute paths, for a worker that runs in another folder."""
        images = {number: path.absolute() for number, path in self.images.items()}
        return replace(self, path=self.path.absolute(), images=images)

    def over_black(self) -> Source:
        """Return the source to read for an output with no alpha.

        Only linear light is affected: it must be laid over black before the transfer curve is applied.
        """
        return replace(self, picture=replace(self.picture, alpha=False)) if self.storage.linear else self

    def scaled(self, factor: float, *, multiple: int = 1) -> Source:
        """Return a copy that delivers frames scaled by `factor`, with the same shape on screen."""
        old = self.picture
        width, height = (
            max(1, round(side * factor / multiple)) * multiple for side in (old.width, old.height)
        )
        aspect = old.pixel_aspect * Fraction(old.width * height, old.height * width)
        aspect = (
            Fraction(1) if abs(aspect - 1) < SAME_SHAPE else aspect.limit_denominator(_MAX_ASPECT_DENOMINATOR)
        )
        return replace(self, picture=replace(old, width=width, height=height, pixel_aspect=aspect))


def at_size(source: Source, size: RequestedSize | None, *, draft: bool = False) -> Source:
    """Return the source as scaled for `--size` and `--draft`.

    A `size` makes the pixels square. Frames keep their shape and are scaled to cover that size, and `window`
    crops what sticks out. A shape such as 9:16 crops the frames and does not scale them.
    """
    if size is None:
        longest = max(source.picture.width, source.picture.height)
        return source.scaled(_DRAFT_SIDE / longest, multiple=2) if draft and longest > _DRAFT_SIDE else source
    if draft:
        return at_most(source, size, _DRAFT_SIDE)
    whole = source.picture.display_size
    if isinstance(size, Fraction):
        window = _largest_crop(whole, size)
        return _with_size(source, whole, None if window == whole else window)
    if isinstance(size, int):
        return _with_size(source, _with_longer_side(whole, size), None)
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
    return _with_size(source, (width, height), None if (width, height) == size else size)


def at_most(source: Source, size: RequestedSize, longest: int) -> Source:
    """Return the source at `size`, shrunk if need be so that no side that is shown is over `longest`."""
    if isinstance(size, int):
        return at_size(source, min(size, longest))
    shown = size if isinstance(size, tuple) else _largest_crop(source.picture.display_size, size)
    return at_size(source, _with_longer_side(shown, longest) if max(shown) > longest else size)


def _largest_crop(whole: tuple[int, int], shape: Fraction) -> tuple[int, int]:
    """Return the largest size of this shape within `whole`. Its sides are even, as most codecs need."""
    width, height = (max(side - side % 2, 1) for side in whole)
    wanted_width, wanted_height = (2 * max(1, round(side / 2)) for side in (height * shape, width / shape))
    return min(wanted_width, width), min(wanted_height, height)


def _with_longer_side(size: tuple[int, int], longer: int) -> tuple[int, int]:
    """Scale a size to this longer side. The shorter side is made even, as most codecs need."""
    if longer == max(size):
        return size
    if size[0] == size[1]:
        return longer, longer
    shorter = min(2 * max(1, round(longer * min(size) / max(size) / 2)), longer)
    return (longer, shorter) if size[0] > size[1] else (shorter, longer)


def _with_size(source: Source, size: tuple[int, int], window: tuple[int, int] | None) -> Source:
    return replace(source, picture=replace(source.picture.at(size), pixel_aspect=Fraction(1)), window=window)


@dataclass(frozen=True)
class Sound:
    """The tracks that become the output's sound. `origin` is the time in their file at the output's start."""

    path: Path
    tracks: tuple[MediaTrack, ...]
    origin: float
    _: KW_ONLY
    cut: bool  # the sound is trimmed to the picture's start and end
    format: str = ""  # FFmpeg's name for the file's container
    jumps: bool = False  # the file's clock is reset part-way through
    period: float | None = None  # the seconds after which it starts again from `origin`
    unused: int = 0  # how many other sound tracks the --audio file has


class AudioLayout(NamedTuple):
    name: str
    channels: int
    rate: int
    format: str  # the sample format


@dataclass(frozen=True, kw_only=True)
class SoundSurvey:
    """The findings from reading a sound track to its end. Times are on the output's clock."""

    end: float = 0.0
    edited: bool = False  # it stores sound that an edit list skips
    has_gaps: bool = False
    ends_in_mid_packet: bool = False
    layouts: tuple[AudioLayout, ...] = ()  # the one to write comes first
    broken: tuple[tuple[float, float], ...] = ()  # the time and length of each packet that does not decode


def min_sound_gap(format: str) -> float:
    """Return the seconds by which a sound's timestamps must disagree with its samples to mean a gap.

    Windows Media gets more, because its timestamps jitter although its sound is unbroken.
    """
    return _MIN_GAP_WITH_JITTER if format == WINDOWS_MEDIA else _MIN_GAP
