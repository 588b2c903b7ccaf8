"""What is known of an input before its frames are read."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from qvideo.media.frame import Picture

SAME_SHAPE = 0.01  # two shapes whose ratio is this near 1 count as one

_LARGEST_DENOMINATOR = 1000  # of a pixel's shape


@dataclass(frozen=True)
class Track:
    """A stream other than the picture."""

    index: int
    kind: str  # audio, subtitle or attachment
    codec: str  # empty if FFmpeg cannot read it
    channels: int = 0
    start: float = 0.0
    lead_in: float = 0.0  # seconds stored before the start, which an edit list hides
    tags: dict[str, str] = field(default_factory=dict)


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


@dataclass(frozen=True, kw_only=True)
class Source:
    path: Path
    picture: Picture  # as frames are delivered
    stream: int = 0
    format: str = ""
    decoder: str | None = None  # where FFmpeg's first choice would not do
    orientation: Orientation = UPRIGHT
    stored_size: tuple[int, int] = (0, 0)  # of the first frame
    full_range: bool = False
    interlaced: bool = False
    first_stamps: tuple[int | None, ...] = ()  # of the first frames that decode
    time_base: Fraction = Fraction(1)
    rate: Fraction | None = None  # as the header has it, which may be wrong
    start: Fraction = Fraction(0)  # where a player's clock starts
    images: dict[int, Path] = field(default_factory=dict)  # a numbered sequence
    tracks: tuple[Track, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    tags: dict[str, str] = field(default_factory=dict)

    @property
    def files(self) -> list[Path]:
        return list(self.images.values()) or [self.path]

    @property
    def is_image(self) -> bool:
        """Whether the format is one of pictures, so that a single frame in it is a still."""
        brands = self.tags.get("compatible_brands", "")
        return self.format.endswith(("_pipe", "image2", "gif", "apng")) or "mif1" in brands

    @property
    def is_indexed(self) -> bool:
        """Whether the header gives every frame's time and order, as that of MP4 and MOV does."""
        return self.format.startswith("mov")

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
    tracks: tuple[Track, ...]
    origin: float
    _: KW_ONLY
    cut: bool  # to the picture's start and end
    jumps: bool = False  # the file's clock is reset on the way
