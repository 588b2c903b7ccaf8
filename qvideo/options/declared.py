"""The options of a render. Each is declared once, as a field of `Options`, and checked before any work.

The declaration gives the flag, the keyword and the help. After a change here, run `make generated`, which
rewrites keywords.py for editors and the reference of the commands.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar, get_args

from qvideo.errors import OptionError, UnknownOptionError, suggest
from qvideo.look.beats_file import ListedBeats, read_beats, read_shots
from qvideo.look.cue_sheet import read_cue_tables, read_sheet
from qvideo.look.cues import UNNAMED, Cue, GivenCue, cues_between, load_cue, with_changes
from qvideo.look.look import CHANNELS, EDGES, FITS, Edge, Fit, Look
from qvideo.look.path_file import CentrePath, read_path
from qvideo.look.presets import DEFAULT_PRESET, Preset, table_of
from qvideo.look.setting import stored
from qvideo.look.spans import GivenSpan, Spans
from qvideo.look.values import Choice, Seconds, Whole
from qvideo.media.read.selection import Selection
from qvideo.media.write.codecs import DEFAULT_SPEED, ENCODER_PRESETS
from qvideo.options.option import PICTURES, HelpGroup, Option, option, options_of, switch
from qvideo.options.readers import (
    Anchor,
    Angles,
    Changes,
    CodecName,
    CuesGiven,
    File,
    Length,
    PathGiven,
    PresetGiven,
    Rate,
    Size,
    read_option,
)

T = TypeVar("T")
Arguments = ParamSpec("Arguments")
Readout = Literal["continuous", "principal"]
OnFlashes = Literal["warn", "refuse", "calm", "calm-look", "off"]

_MOST_NAMES = 3  # the most looks that an output's name lists
PRESET_HELP = "The look: a preset's name (see `qvideo presets`) or a TOML file."


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of a render. Each field is the flag and the keyword of that name."""

    preset: Preset | None = option(
        PresetGiven(),
        "NAME|FILE",
        help=f"{PRESET_HELP} Default: {DEFAULT_PRESET}, or in the studio, lens.",
        group=HelpGroup.EVERYDAY,
        commands=("rotate", "studio", "angles", "tensor"),
        short="-p",
    )
    set: Mapping[str, Any] | None = option(
        Changes(),
        "KEY=VALUE",
        help="Change a value of the preset, such as strength=0.5.",
        group=HelpGroup.EVERYDAY,
        commands=(*PICTURES, "angles", "tensor"),
        repeatable=True,
    )
    angles: tuple[float, ...] | None = option(
        Angles(),
        "R,G,B",
        help="Turn red, green and blue by fixed angles, in degrees counter-clockwise.",
        group=HelpGroup.LOOK,
        commands=(*PICTURES, "tensor"),
    )
    between: tuple[GivenSpan, ...] | None = option(
        Spans(),
        "A-B[=PRESET]",
        help="Show the look only from A to B, as in 4-8 or 1:02-1:30. 4-8=halo gives that span its own "
        "preset, and shots=whip makes each shot a span.",
        group=HelpGroup.EVERYDAY,
        commands=PICTURES,
        repeatable=True,
    )
    cues: Path | tuple[Any, ...] | None = option(
        CuesGiven(),
        "FILE",
        help="A cue sheet: several looks, each with its spans and settings.",
        group=HelpGroup.LOOK,
        commands=PICTURES,
    )
    shots: Path | None = option(
        File(),
        "FILE",
        help="The times at which shots begin, as `qvideo shots` prints them, for --between shots.",
        group=HelpGroup.LOOK,
        commands=PICTURES,
    )
    follow: Path | CentrePath | None = option(
        PathGiven(),
        "FILE",
        help='Move the centre along a path: lines of "time x y", as `qvideo follow` prints them.',
        group=HelpGroup.LOOK,
        commands=PICTURES,
    )
    matte: Path | None = option(
        File(),
        "FILE",
        help="Show the look only where this matte is white, or opaque if it has alpha. "
        "It is a still, a clip or numbered images.",
        group=HelpGroup.LOOK,
        commands=PICTURES,
    )
    invert_matte: bool = switch(
        help="Show the look where the matte is black or transparent.", group=HelpGroup.LOOK, commands=PICTURES
    )
    tensor: Path | None = option(
        File(),
        "C.npy",
        help="Take the motion from a file that `qvideo tensor` wrote.",
        commands=("rotate", "angles"),
    )
    readout: Readout = option(
        Choice[Readout](get_args(Readout)),
        "MODE",
        default="continuous",
        help="How angles are read from the rotation tensor: continuous (default), or principal, "
        "which is the paper's way and bounces back at 180 degrees.",
        commands=(*PICTURES, "angles"),
    )
    no_stretch: bool = switch(
        help="Only turn the channels: no zoom or stretch.", group=HelpGroup.LOOK, commands=PICTURES
    )
    edge: Edge | None = option(
        EDGES,
        "MODE",
        help="What fills the corners that a turn leaves empty: black, mirror, wrap or clamp.",
        group=HelpGroup.LOOK,
        commands=PICTURES,
    )
    fit: Fit | None = option(
        FITS,
        "MODE",
        help="crop keeps the picture's size, cover zooms in until no corner is empty, "
        "and contain zooms out until nothing is cut off.",
        group=HelpGroup.LOOK,
        commands=PICTURES,
    )
    flashes: OnFlashes = option(
        Choice[OnFlashes](get_args(OnFlashes)),
        "MODE",
        default="warn",
        help="What to do if the output flashes dangerously: warn (default), refuse, or calm the look until "
        "it passes. calm-look calms only the flashes that the look adds. off skips the check.",
        group=HelpGroup.EVERYDAY,
    )

    audio: Path | None = option(
        File(),
        "FILE",
        help="Use this song as the soundtrack, and as the sound that a look follows.",
        group=HelpGroup.EVERYDAY,
        commands=(*PICTURES, "angles", "tensor"),
    )
    audio_start: float | None = option(
        Seconds(),
        "T",
        help="Where in --audio the output begins.",
        group=HelpGroup.SOUND,
        commands=(*PICTURES, "angles", "tensor"),
    )
    beats: Path | None = option(
        File(),
        "FILE",
        help="Beat times for pulses, from `qvideo beats` or as Audacity labels.",
        group=HelpGroup.SOUND,
        commands=(*PICTURES, "angles", "tensor"),
    )
    no_audio: bool = switch(help="Write no sound.", group=HelpGroup.SOUND)
    start: float | None = option(
        Seconds(),
        "T",
        help="Where to begin: seconds, a time such as 1:02.5, or a timecode.",
        group=HelpGroup.EVERYDAY,
        commands=(*PICTURES, "follow", "shots"),
    )
    duration: float | None = option(
        Length(),
        "T",
        help="How much of the clip to use, or how long a still image lasts.",
        group=HelpGroup.EVERYDAY,
        commands=(*PICTURES, "follow", "shots"),
    )
    end: float | None = option(
        Seconds(),
        "T",
        help="Where to stop, in place of --duration.",
        group=HelpGroup.INPUT,
        commands=(*PICTURES, "follow", "shots"),
    )
    repeat: bool = switch(
        help="Loop the clip for the length of --duration or --audio.",
        group=HelpGroup.INPUT,
        commands=PICTURES,
    )
    fps: Fraction | None = option(
        Rate(),
        "RATE",
        help="The frame rate of numbered images, a still, or a clip that states none. Default: 25.",
        group=HelpGroup.INPUT,
        commands=(*PICTURES, "angles", "tensor", "follow", "shots"),
    )
    stream: int | None = option(
        Whole(),
        "N",
        help="Which video stream to use, counted from 0. Cover art does not count.",
        group=HelpGroup.INPUT,
        commands=(*PICTURES, "metrics", "follow", "shots"),
    )
    salvage: bool = switch(
        help="Use the readable part of a damaged file.",
        group=HelpGroup.INPUT,
        commands=(*PICTURES, "beats", "angles", "tensor", "follow", "shots"),
    )

    size: int | tuple[int, int] | Fraction | None = option(
        Size(),
        "SIZE",
        help="The longer side in pixels, as in 480. A shape, as in 9:16, or an exact size, as in 1080x1920, "
        "is filled and cropped.",
        group=HelpGroup.EVERYDAY,
    )
    anchor: tuple[float, ...] | Literal["follow"] | None = option(
        Anchor(),
        "X,Y|follow",
        help="The point that the crop of --size keeps in its middle, as in 0.3,0.5. "
        "follow keeps the path of --follow there.",
        group=HelpGroup.OUTPUT,
        commands=PICTURES,
    )
    rate: Fraction | None = option(
        Rate(),
        "RATE",
        help="A constant frame rate for the output. The speed stays.",
        group=HelpGroup.OUTPUT,
        commands=PICTURES,
    )
    codec: str | None = option(
        CodecName(),
        "NAME",
        help="h264, h265, prores, ffv1 (lossless RGB), vp9 or av1.",
        group=HelpGroup.OUTPUT,
    )
    crf: int | None = option(
        Whole(),
        "N",
        help="The quality: a lower number gives a better picture and a larger file. Default: 18 for h264.",
        group=HelpGroup.OUTPUT,
    )
    encoder_preset: str | None = option(
        Choice(ENCODER_PRESETS),
        "NAME",
        help=f"From ultrafast to veryslow; slower gives a smaller file. Default: {DEFAULT_SPEED}.",
        group=HelpGroup.OUTPUT,
    )
    sdr: bool = switch(help="Convert HDR footage to ordinary (SDR) video.", group=HelpGroup.OUTPUT)
    draft: bool = switch(help="Render a small, quick version with the same motion.", group=HelpGroup.EVERYDAY)
    keep_location: bool = switch(
        help="Keep the tag that says where the clip was shot.", group=HelpGroup.OUTPUT
    )
    segment_seconds: float = option(
        Length(), "T", default=30.0, help="The minimum length of a long render's segments. Default: 30."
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
        if self.anchor and not isinstance(self.size, tuple | Fraction):
            raise OptionError("--anchor places a crop. Say what to crop to, as with --size 9:16.")
        if self.anchor == "follow" and not self.follow:
            raise OptionError("--anchor follow needs a path. Add --follow FILE, which `qvideo follow` makes.")
        if self.invert_matte and not self.matte:
            raise OptionError("--invert-matte needs a matte. Add --matte FILE.")

    @classmethod
    def read(cls, keywords: Mapping[str, Any]) -> Options:
        """Build options from values as a user gave them. Each field's reader converts its value."""
        return cls(**keywords)

    @cached_property
    def cue_list(self) -> tuple[Cue, ...]:
        """The cues, from the lowest to the top one, with their presets read and every change made."""
        return tuple(load_cue(given, "tensor" if self.tensor else UNNAMED) for given in self.given_cues())

    def given_cues(self) -> list[GivenCue]:
        """Return the cues of the sheet and then those of `--between`, or else the one of `--preset`."""
        angles = dict(zip(CHANNELS, self.angles or (), strict=False))
        own = GivenCue(preset=DEFAULT_PRESET if self.shows_default_preset else self.preset, changes=angles)
        cues = read_sheet(self.cues) if isinstance(self.cues, Path) else read_cue_tables(self.cues or ())
        cues = [*cues, *cues_between(self.between or (), own)] or [own]
        if self.tensor and len(cues) > 1:
            raise OptionError("--tensor holds the motion of one look. Leave it out, or give one cue.")
        if not self.shows_preset and (self.preset is not None or self.angles):
            raise OptionError(
                f"{'--angles' if self.preset is None else '--preset'} would show nowhere, since every cue "
                "has a look of its own. Leave it out, or give it a span: --between 0- shows it all along."
            )
        flags = {key: value for key, value in (("edge", self.edge), ("fit", self.fit)) if value}
        return with_changes(cues, dict(self.set or {}) | flags)

    @property
    def shows_preset(self) -> bool:
        """True if any cue has the look of `--preset`."""
        return any(not given.preset for given in self.between) if self.between else not self.cues

    @property
    def shows_default_preset(self) -> bool:
        """True if a cue falls back to the default preset. With angles or a tensor, none does."""
        return self.shows_preset and self.preset is None and not (self.angles or self.tensor)

    @property
    def look(self) -> Look:
        """The look of the first cue, for the commands that take only one."""
        return self.cue_list[0].look

    @cached_property
    def name(self) -> str:
        """The name of the sheet and of each other look, as it stands in outputs' names and in reports."""
        sheet = [self.cues.stem.removesuffix(".toml")] if isinstance(self.cues, Path) else []
        others = (cue.look.name for cue in self.cue_list if not (sheet and cue.place))
        names = list(dict.fromkeys([*sheet, *others]))
        if len(names) <= _MOST_NAMES:
            return "+".join(names)
        # The name keeps --preset, since that alone tells a batch's renders apart.
        return "cues" if self.preset is None else f"{table_of(self.preset, UNNAMED)[0]}+cues"

    @cached_property
    def listed_beats(self) -> ListedBeats | None:
        return read_beats(self.beats) if self.beats else None

    @cached_property
    def listed_shots(self) -> list[float] | None:
        return read_shots(self.shots) if self.shots else None

    @cached_property
    def centre_path(self) -> CentrePath | None:
        return read_path(self.follow) if isinstance(self.follow, Path) else self.follow

    def with_cues(self, cues: Iterable[Cue], name: str = "") -> Options:
        """Return the same options, with `cues` in place of their own, and with another `name` if given."""
        given = {key: getattr(self, key) for key in options_of(Options)}
        return _OptionsWithCues(**given, cue_list=tuple(cues), name=name or self.name)

    def for_worker(self) -> Options:
        """Return options that another process can unpickle, and that keep the cues as they have been read.

        What the cues came from is emptied, since it may hold objects of the caller's own classes.
        """
        sheet = self.cues if isinstance(self.cues, Path) else None
        loaded = self.with_cues(self.cue_list)
        return replace(loaded, preset=None if self.preset is None else {}, set=None, cues=sheet)

    @property
    def selection(self) -> Selection:
        return Selection(**{field.name: getattr(self, field.name) for field in fields(Selection)})

    @property
    def files(self) -> list[Path]:
        """The inputs other than the clip and the preset."""
        named = [
            path
            for path in (self.tensor, self.audio, self.beats, self.follow, self.shots)
            if isinstance(path, Path)
        ]
        return [*named, *self.matte_files]

    @property
    def matte_files(self) -> list[Path]:
        """Every file that is read for the matte."""
        if not self.matte:
            return []
        from qvideo.media.read.container import files_behind  # it loads PyAV, which `--help` must not

        return list(filter(os.path.isfile, files_behind(self.matte)))

    @property
    def look_files(self) -> list[Path]:
        """The cue sheet and the presets' files."""
        named = dict.fromkeys(cue.preset_file for cue in self.cue_list)
        return [path for path in (self.cues, *named) if isinstance(path, Path)]

    @cached_property
    def inputs(self) -> list[Path]:
        """The inputs other than the clip."""
        return [*self.files, *self.look_files]

    def settings(self) -> dict[str, Any]:
        """Return the options as JSON values. Paths become bare file names, since reports are shared.

        One cue is stored as "look" and "between", and several as "cues".
        """
        left_out = {"set", "segment_seconds", "cue_list", "name"}
        settings = {
            one.name: as_json(getattr(self, one.name)) for one in fields(self) if one.name not in left_out
        }
        settings |= {"between": None, "cues": None}
        match self.cue_list:
            case [cue]:
                settings |= cue.as_table() | {"edge": cue.look.edge, "fit": cue.look.fit}
            case cues:
                settings |= {"cues": [cue.as_table() for cue in cues], "look": None}
        return settings | {"preset": self.name}


@dataclass(frozen=True, kw_only=True)
class _OptionsWithCues(Options):
    """Options whose cues are given as a field, and so are not loaded."""

    cue_list: tuple[Cue, ...] = field()
    name: str = field()


def as_json(value: Any) -> Any:
    """Return an option's value as it is stored."""
    if isinstance(value, Path):
        return value.name
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, tuple):
        return list(map(as_json, value))
    return stored(value)


def takes_options(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """List every option in the function's signature, and suggest the right name for a misspelt one."""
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
