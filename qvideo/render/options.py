"""The options of a render, checked before any work."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError
from qvideo.files import StrPath
from qvideo.media.write.codecs import ENCODER_PRESETS, codec_named
from qvideo.motion import values
from qvideo.motion.clock import Clock
from qvideo.motion.geometry import Motion, motion_of
from qvideo.motion.look import CHANNELS, EDGES, FITS, Look
from qvideo.motion.presets import DEFAULT_PRESET, load_look, locate
from qvideo.motion.readout import READOUTS
from qvideo.paths import input_path


def read_fps(value: Any) -> Fraction:
    """A rate such as 25 or 30000/1001. The usual roundings of NTSC rates mean those rates."""
    try:
        fps = Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        fps = Fraction(0)
    if not 0.001 <= fps <= 1000:
        raise values.WrongValue(f"must be a rate up to 1000, such as 25 or 30000/1001, not {value!r}.")
    ntsc = Fraction(round(fps) * 1000, 1001)
    return ntsc if fps > 20 and abs(fps - ntsc) < 0.005 else fps.limit_denominator(1001)


def _length(value: Any) -> float:
    if not (seconds := values.seconds(value)):
        raise values.WrongValue("must be more than 0.")
    return seconds


def _angles(value: Any) -> tuple[float, ...]:
    try:
        angles = tuple(map(float, value.split(",") if isinstance(value, str) else value))
    except (TypeError, ValueError):
        angles = ()
    if len(angles) != len(CHANNELS) or not all(map(math.isfinite, angles)):
        raise values.WrongValue(
            f"must be three numbers for red, green and blue, such as 0,10,20, not {value!r}."
        )
    return angles


def read_option(name: str, read: values.Reader, value: Any) -> Any:
    try:
        return read(value)
    except values.WrongValue as error:
        raise OptionError(f"--{name.replace('_', '-')} {error}") from None


_READERS: dict[str, values.Reader] = {
    "angles": _angles,
    "tensor": input_path,
    "readout": values.choice(READOUTS),
    "edge": values.choice(EDGES),
    "fit": values.choice(FITS),
    "audio": input_path,
    "start": values.seconds,
    "duration": _length,
    "fps": read_fps,
    "stream": values.whole,
    "codec": codec_named,
    "crf": values.whole,
    "encoder_preset": values.choice(ENCODER_PRESETS),
    "segment_seconds": _length,
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the flag of that name, and takes the flag's text as well as the type given here."""

    preset: StrPath | None = None
    set: Mapping[str, Any] | None = None
    angles: Sequence[float] | None = None
    tensor: Path | None = None
    readout: str = "continuous"
    no_stretch: bool = False
    edge: str | None = None
    fit: str | None = None
    audio: Path | None = None
    no_audio: bool = False
    start: float | None = None
    duration: float | None = None
    fps: Fraction | None = None
    stream: int | None = None
    salvage: bool = False
    codec: str | None = None
    crf: int | None = None
    encoder_preset: str | None = None
    sdr: bool = False
    draft: bool = False
    keep_location: bool = False
    segment_seconds: float = 30.0

    def __post_init__(self) -> None:
        for name, read in _READERS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_option(name, read, value))

    @cached_property
    def look(self) -> Look:
        """The preset with every change made. Given angles or a tensor, the default is no preset."""
        preset = self.preset
        if preset is None and not (self.angles or self.tensor):
            preset = DEFAULT_PRESET
        changes = dict(zip(CHANNELS, self.angles or (), strict=False)) | dict(self.set or {})
        changes |= {key: value for key, value in (("edge", self.edge), ("fit", self.fit)) if value}
        return load_look(preset, changes, unnamed="tensor" if self.tensor else "angles")

    def motion(self, clock: Clock) -> Motion:
        """With a tensor, a preset or angles only say which of its readings is meant."""
        guided = bool(not self.tensor or self.preset or self.angles)
        return motion_of(self.look, clock, self.readout, not self.no_stretch, self.tensor, guided)

    @property
    def files(self) -> list[Path]:
        """The inputs other than the clip and the preset."""
        return [path for path in (self.tensor, self.audio) if path]

    @cached_property
    def inputs(self) -> list[Path]:
        """Those, and the preset's file."""
        return self.files if self.preset is None else [*self.files, locate(self.preset)[1]]

    def __getstate__(self) -> dict[str, Any]:
        """For a batch's worker: the look as it was read, and no object of the caller's own classes."""
        preset = None if self.preset is None else os.fspath(self.preset)
        return vars(self) | {"look": self.look, "inputs": self.inputs, "preset": preset, "set": None}

    def settings(self) -> dict[str, Any]:
        """As JSON values, with no path: reports are passed on."""
        settings = {field.name: as_json(getattr(self, field.name)) for field in fields(self)}
        del settings["set"], settings["segment_seconds"]
        look = self.look
        resolved = {"preset": look.name, "edge": look.settings["edge"], "fit": look.settings["fit"]}
        return settings | resolved | {"look": look.as_table()}


def as_json(value: Any) -> Any:
    """An option's value as it is stored."""
    if isinstance(value, Path):
        return value.name
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, tuple):
        return list(value)
    return value
