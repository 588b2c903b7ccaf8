"""How an option is declared: as a dataclass's field, with its reader, its help and its commands.

The options of a render, checked before any work. After a change here, run `make generated`.

What a function with `**options` shows and says while a program runs. Editors read keywords.py.
"""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar, cast, get_args

from qvideo.errors import OptionError, UnknownOptionError, suggest
from qvideo.look.beats_file import read_beats
from qvideo.look.look import CHANNELS, EDGES, FITS, Edge, Fit, Look
from qvideo.look.presets import DEFAULT_PRESET, Preset, load_look, locate
from qvideo.look.setting import declared, stored
from qvideo.look.values import Choice, Reader, Seconds, Whole
from qvideo.media.read.selection import Selection
from qvideo.media.write.codecs import DEFAULT_SPEED, ENCODER_PRESETS
from qvideo.options.readers import (
    Angles,
    AsGiven,
    Changes,
    CodecName,
    File,
    Length,
    PresetGiven,
    Rate,
    Size,
    Span,
    Spans,
    read_option,
)

T = TypeVar("T")

RENDERS = ("rotate", "batch", "studio")
PICTURES = (*RENDERS, "preview")


@dataclass(frozen=True, kw_only=True)
class Option:
    reader: Reader[Any]
    default: Any
    metavar: str | None  # what `--help` calls its value; None for a switch
    help: str
    commands: tuple[str, ...]  # those that have it as a flag
    repeatable: bool = False
    short: str | None = None  # a flag of one letter

    @property
    def python_type(self) -> str:
        """What a program may give, as an annotation."""
        return f"{self.reader.python_type} | None" if self.default is None else self.reader.python_type


def option(
    reader: Reader[T],
    metavar: str,
    *,
    help: str,
    default: T | None = None,
    commands: tuple[str, ...] = RENDERS,
    repeatable: bool = False,
    short: str | None = None,
) -> T:
    """An option with a value."""
    declaration = Option(
        reader=reader,
        default=default,
        metavar=metavar,
        help=help,
        commands=commands,
        repeatable=repeatable,
        short=short,
    )
    return cast(T, field(default=default, metadata={Option: declaration}))


def switch(*, help: str, commands: tuple[str, ...] = RENDERS) -> bool:
    """An option that is off unless it is given."""
    declaration = Option(reader=AsGiven("bool"), default=False, metavar=None, help=help, commands=commands)
    return field(default=False, metadata={Option: declaration})


def options_of(owner: type) -> dict[str, Option]:
    return declared(owner, Option)


Readout = Literal["continuous", "principal"]
OnFlashes = Literal["warn", "refuse", "calm", "calm-look", "off"]

PRESET_HELP = "A preset's name (see `qvideo presets`) or a TOML file."


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the flag and the keyword of that name. It takes what its reader takes."""

    preset: Preset | None = option(
        PresetGiven(),
        "NAME|FILE",
        help=f"{PRESET_HELP} Default: {DEFAULT_PRESET}.",
        commands=("rotate", "studio", "angles", "tensor"),
        short="-p",
    )
    set: Mapping[str, Any] | None = option(
        Changes(),
        "KEY=VALUE",
        help="Change a value of the preset, such as red.speed=-2.",
        commands=(*PICTURES, "angles", "tensor"),
        repeatable=True,
    )
    angles: tuple[float, ...] | None = option(
        Angles(),
        "R,G,B",
        help="Three constant angles, in degrees counter-clockwise.",
        commands=(*PICTURES, "tensor"),
    )
    between: tuple[Span, ...] | None = option(
        Spans(),
        "A-B",
        help="Show the look only from A to B, as in 4-8 or 1:02-1:30.",
        commands=PICTURES,
        repeatable=True,
    )
    tensor: Path | None = option(
        File(), "C.npy", help="Take the geometry from a rotation tensor.", commands=("rotate", "angles")
    )
    readout: Readout = option(
        Choice[Readout](get_args(Readout)),
        "MODE",
        default="continuous",
        help="continuous (default), or principal: the paper's, which bounces at 180.",
        commands=(*PICTURES, "angles"),
    )
    no_stretch: bool = switch(
        help="Drop zoom and stretch (the factor H), as the paper does.", commands=PICTURES
    )
    edge: Edge | None = option(
        EDGES, "MODE", help="Beyond the picture: black, mirror, wrap or clamp.", commands=PICTURES
    )
    fit: Fit | None = option(
        FITS,
        "MODE",
        help="crop; cover (zoom in until no corner is empty); contain (zoom out).",
        commands=PICTURES,
    )
    flashes: OnFlashes = option(
        Choice[OnFlashes](get_args(OnFlashes)),
        "MODE",
        default="warn",
        help="If the output flashes dangerously: warn (default), refuse, or calm the look until it passes. "
        "calm-look calms what the look adds, and warns of the source's own flashes. off: no check.",
    )

    audio: Path | None = option(
        File(),
        "FILE",
        help="The soundtrack, which the look then follows.",
        commands=(*PICTURES, "angles", "tensor"),
    )
    audio_start: float | None = option(
        Seconds(), "T", help="Where in --audio the output begins.", commands=(*PICTURES, "angles", "tensor")
    )
    beats: Path | None = option(
        File(),
        "FILE",
        help="Beat times for pulses, from `qvideo beats` or as Audacity labels.",
        commands=(*PICTURES, "angles", "tensor"),
    )
    no_audio: bool = switch(help="Write no sound.")
    start: float | None = option(
        Seconds(),
        "T",
        help="Where to begin: seconds, a time such as 1:02.5, or a timecode.",
        commands=PICTURES,
    )
    duration: float | None = option(
        Length(), "T", help="How much to take, or how long a still image lasts.", commands=PICTURES
    )
    end: float | None = option(
        Seconds(), "T", help="Where to stop, in place of --duration.", commands=PICTURES
    )
    repeat: bool = switch(
        help="Start the picture again until --duration or --audio is filled.", commands=PICTURES
    )
    fps: Fraction | None = option(
        Rate(),
        "RATE",
        help="Frames a second where there are no timestamps. Default: 25.",
        commands=(*PICTURES, "angles", "tensor"),
    )
    stream: int | None = option(
        Whole(),
        "N",
        help="Which video stream, from 0. Cover art does not count.",
        commands=(*PICTURES, "metrics"),
    )
    salvage: bool = switch(
        help="Use what decodes of a damaged input.", commands=(*PICTURES, "beats", "angles", "tensor")
    )

    size: int | tuple[int, int] | None = option(
        Size(), "SIDE|WxH", help="The longer side, as in 480; or exactly 1080x1920, filled and cropped."
    )
    rate: Fraction | None = option(
        Rate(), "RATE", help="A constant frame rate for the output. The speed stays.", commands=PICTURES
    )
    codec: str | None = option(
        CodecName(), "NAME", help="h264, h265, prores, ffv1 (lossless RGB), vp9 or av1."
    )
    crf: int | None = option(Whole(), "N", help="Quality; lower is better. Default: 18 for h264.")
    encoder_preset: str | None = option(
        Choice(ENCODER_PRESETS),
        "NAME",
        help=f"Speed against size, from ultrafast to veryslow. Default: {DEFAULT_SPEED}.",
    )
    sdr: bool = switch(help="Tone-map HDR footage to SDR.")
    draft: bool = switch(help="Render small and quickly, with the same motion.")
    keep_location: bool = switch(help="Keep the tag that says where the clip was shot.")
    segment_seconds: float = option(
        Length(), "T", default=30.0, help="The least length of a long render's segments. Default: 30."
    )

    def __post_init__(self) -> None:
        for name, declaration in options_of(type(self)).items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_option(name, declaration.reader, value))
        self._refuse_contradictions()

    def _refuse_contradictions(self) -> None:
        if self.end is not None and self.duration is not None:
            raise OptionError("--end and --duration both say where to stop. Give one of them.")
        if self.audio_start is not None and not self.audio:
            raise OptionError(
                "--audio-start needs --audio FILE. To begin later in the clip and its own sound, use --start."
            )
        if self.repeat and not self.selection.has_length:
            raise OptionError("--repeat needs a length to fill. Add --audio FILE, or --duration.")

    @classmethod
    def read(cls, keywords: Mapping[str, Any]) -> Options:
        """From values as a user gave them, which may be of other types than the fields."""
        return cls(**keywords)

    @cached_property
    def look(self) -> Look:
        """The preset with every change made."""
        unnamed = "tensor" if self.tensor else "angles"
        return load_look(self.chosen_preset, self.changes, unnamed=unnamed, for_spans=bool(self.between))

    @property
    def chosen_preset(self) -> Preset | None:
        """Given angles or a tensor, the default is no preset."""
        if self.preset is None and not (self.angles or self.tensor):
            return DEFAULT_PRESET
        return self.preset

    @property
    def changes(self) -> dict[str, Any]:
        """To the preset, from all the options that make any."""
        changes = dict(zip(CHANNELS, self.angles or (), strict=False)) | dict(self.set or {})
        return changes | {key: value for key, value in (("edge", self.edge), ("fit", self.fit)) if value}

    @cached_property
    def listed_beats(self) -> list[float] | None:
        return read_beats(self.beats) if self.beats else None

    def with_look(self, look: Look) -> Options:
        changed = copy.copy(self)
        vars(changed)["look"] = look
        return changed

    @property
    def selection(self) -> Selection:
        return Selection(**{field.name: getattr(self, field.name) for field in fields(Selection)})

    @property
    def files(self) -> list[Path]:
        """The inputs other than the clip and the preset."""
        return [path for path in (self.tensor, self.audio, self.beats) if path]

    @cached_property
    def inputs(self) -> list[Path]:
        """Those, and the preset's file."""
        if self.preset is None or isinstance(self.preset, Mapping):
            return self.files
        _, preset_file = locate(self.preset)
        return [*self.files, preset_file]

    def __getstate__(self) -> dict[str, Any]:
        """For a batch's worker: the look as it was read, and no object of the caller's own classes."""
        preset = None if self.preset is None else self.look.name
        return vars(self) | {"look": self.look, "inputs": self.inputs, "preset": preset, "set": None}

    def settings(self) -> dict[str, Any]:
        """As JSON values, with no path: reports are passed on."""
        settings = {field.name: as_json(getattr(self, field.name)) for field in fields(self)}
        del settings["set"], settings["segment_seconds"]
        look = self.look
        return settings | {"preset": look.name, "edge": look.edge, "fit": look.fit, "look": look.as_table()}


def as_json(value: Any) -> Any:
    """An option's value as it is stored."""
    if isinstance(value, Path):
        return value.name
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, tuple):
        return list(map(as_json, value))
    return stored(value)


Arguments = ParamSpec("Arguments")


def takes_options(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Name every option in the signature, for `help` and notebooks, and answer a misspelt one."""
    written = inspect.signature(function)
    own = [one for one in written.parameters.values() if one.kind is not one.VAR_KEYWORD]
    added = [
        _parameter(name, one) for name, one in options_of(Options).items() if name not in written.parameters
    ]
    whole = written.replace(parameters=[*own, *added])

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> T:
        for name in keywords:
            if name not in whole.parameters:
                advice = suggest(name, whole.parameters)
                raise UnknownOptionError(f"{function.__name__}() has no option '{name}'. {advice}")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = whole
    return checked


def _parameter(name: str, option: Option) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=option.python_type
    )
