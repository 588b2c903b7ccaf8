"""The flags that several commands share. The library checks their values."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Argument, Context, Option


def _value(flag: str, metavar: str, help: str, *more: str) -> Any:
    return Option(flag, *more, metavar=metavar, help=help, show_default=False)


def output(metavar: str, help: str) -> Any:
    return _value("--output", metavar, help, "-o")


def library_options(context: Context, *own: str) -> dict[str, Any]:
    """The flags that were given, by the library's names, less those that the command handles itself."""
    from qvideo.motion.presets import parse_change

    given = {
        name: value for name, value in context.params.items() if name not in own and value not in (None, ())
    }
    if "set" in given:
        given["set"] = dict(map(parse_change, given["set"]))
    return given


_PRESET_HELP = "A preset's name (see `qvideo presets`) or a TOML file."

Source = Annotated[
    str, Argument(metavar="IN", help="A video, a still image, or numbered images such as shot_%04d.png.")
]
Preset = Annotated[str | None, _value("--preset", "NAME|FILE", f"{_PRESET_HELP} Default: sine.")]
Presets = Annotated[
    list[str] | None, _value("--preset", "NAME|FILE", f"{_PRESET_HELP} Repeat it for several.")
]
Set = Annotated[
    list[str] | None,
    _value("--set", "KEY=VALUE", "Change a value of the preset, such as red.speed=-2. Repeatable."),
]
Angles = Annotated[
    str | None, _value("--angles", "R,G,B", "Three constant angles, in degrees counter-clockwise.")
]
Tensor = Annotated[str | None, _value("--tensor", "C.npy", "Take the geometry from a rotation tensor.")]
Readout = Annotated[
    str | None,
    _value("--readout", "MODE", "continuous (default), or principal: the paper's, which bounces at 180."),
]
NoStretch = Annotated[
    bool, Option("--no-stretch", help="Drop zoom and stretch (the factor H), as the paper does.")
]
Edge = Annotated[str | None, _value("--edge", "MODE", "Beyond the picture: black, mirror, wrap or clamp.")]
Fit = Annotated[
    str | None, _value("--fit", "MODE", "crop; cover (zoom in until no corner is empty); contain (zoom out).")
]
Audio = Annotated[str | None, _value("--audio", "FILE", "The soundtrack, which audio presets then follow.")]
NoAudio = Annotated[bool, Option("--no-audio", help="Write no sound.")]
Start = Annotated[str | None, _value("--start", "T", "Where to begin: seconds, or a time such as 1:02.5.")]
Duration = Annotated[
    str | None, _value("--duration", "T", "How much to take, or how long a still image lasts.")
]
Fps = Annotated[
    str | None, _value("--fps", "RATE", "Frames a second where there are no timestamps. Default: 25.")
]
Stream = Annotated[
    int | None, _value("--stream", "N", "Which video stream, from 0. Cover art does not count.")
]
Salvage = Annotated[bool, Option("--salvage", help="Use what decodes of a damaged input.")]
Codec = Annotated[
    str | None, _value("--codec", "NAME", "h264, h265, prores, ffv1 (lossless RGB), vp9 or av1.")
]
Crf = Annotated[int | None, _value("--crf", "N", "Quality; lower is better. Default: 18 for h264.")]
EncoderPreset = Annotated[
    str | None,
    _value("--encoder-preset", "NAME", "Speed against size, from ultrafast to veryslow. Default: veryfast."),
]
Sdr = Annotated[bool, Option("--sdr", help="Tone-map HDR footage to SDR.")]
Draft = Annotated[bool, Option("--draft", help="Render small and quickly, with the same motion.")]
KeepLocation = Annotated[
    bool, Option("--keep-location", help="Keep the tag that says where the clip was shot.")
]
SegmentSeconds = Annotated[
    str | None, _value("--segment-seconds", "T", "The least length of a long render's segments. Default: 30.")
]
Scheduler = Annotated[
    str | None, _value("--scheduler", "ADDRESS", "Render on the Dask cluster at this address.")
]
Frames = Annotated[int, _value("--frames", "N", "The number of frames in the clip.")]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace an existing file. An input is never replaced.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[
    bool, Option("--quiet", "-q", help="Show no progress and no summary; notices and errors remain.")
]
