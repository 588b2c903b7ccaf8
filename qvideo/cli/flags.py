"""The flags that several commands share. The library checks their values."""

from __future__ import annotations

import glob
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from qvideo.look.changes import parse_change
from qvideo.look.presets import preset_names
from qvideo.look.values import Choice, Whole
from qvideo.options.declared import PRESET_HELP, Options
from qvideo.options.option import HelpGroup, Option, options_of
from qvideo.options.readers import PresetGiven, flag_of

Given = dict[str, Any]  # the options that were given, under their Python names
Completion = Callable[[str], list[str]]  # returns the values that the shell offers for a typed beginning


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `options` with a flag for each option that is declared for it."""
    declared = {name: one for name, one in options_of(Options).items() if command.__name__ in one.commands}
    parameters = []
    for written in inspect.signature(command, eval_str=True).parameters.values():
        if written.name == "options":
            parameters += [_parameter(name, option) for name, option in declared.items()]
        else:
            parameters.append(written)

    @wraps(command)
    def run(**values: Any) -> None:
        flags = {name: values.pop(name) for name in declared}
        given = {name: value for name, value in flags.items() if value not in (None, [])}
        if "set" in given:
            given["set"] = dict(map(parse_change, given["set"]))
        command(**values, options=given)

    # Typer reads both.
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameter(name: str, option: Option) -> inspect.Parameter:
    flag, default = flag_of(name), None
    annotation: Any
    if option.metavar is None:
        annotation, default = Annotated[bool, _switch(flag, help=option.help, group=option.group)], False
    else:
        kind: Any = int if isinstance(option.reader, Whole) else str
        declared = _value(
            flag,
            option.metavar,
            f"{option.help} Repeatable." if option.repeatable else option.help,
            short=option.short,
            complete=_completion(option),
            group=option.group,
        )
        annotation = Annotated[(list[str] if option.repeatable else kind) | None, declared]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _completion(option: Option) -> Completion | None:
    if isinstance(option.reader, PresetGiven):
        return complete_preset
    if not isinstance(option.reader, Choice):
        return None
    names = option.reader.names

    def complete(incomplete: str) -> list[str]:
        return [name for name in names if name.startswith(incomplete)]

    return complete


def complete_preset(incomplete: str) -> list[str]:
    files = glob.glob(f"{glob.escape(incomplete)}*.toml")
    return [name for name in preset_names() if name.startswith(incomplete)] + sorted(files)


def _switch(*flags: str, help: str, group: HelpGroup = HelpGroup.EVERYDAY) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel=group)


def _value(
    flag: str,
    metavar: str,
    help: str,
    *,
    short: str | None = None,
    complete: Completion | None = None,
    group: HelpGroup = HelpGroup.EVERYDAY,
) -> Any:
    flags = [flag, short] if short else [flag]
    return typer.Option(
        *flags, metavar=metavar, help=help, show_default=False, autocompletion=complete, rich_help_panel=group
    )


def output(metavar: str, help: str) -> Any:
    return _value("--output", metavar, help, short="-o")


SourceArgument = Annotated[
    str,
    typer.Argument(metavar="IN", help="A video, a still image, or numbered images such as shot_%04d.png."),
]
_PRESETS_HELP = f"{PRESET_HELP} Repeat it for several, or give all."
Presets = Annotated[
    list[str] | None, _value("--preset", "NAME|FILE", _PRESETS_HELP, short="-p", complete=complete_preset)
]
Scheduler = Annotated[
    str | None,
    _value("--scheduler", "ADDRESS", "Render on the Dask cluster at this address.", group=HelpGroup.ADVANCED),
]
FrameCount = Annotated[int, _value("--frames", "N", "The number of frames in the clip.")]
Overwrite = Annotated[
    bool, _switch("--overwrite", help="Replace an existing file. An input is never replaced.")
]
Json = Annotated[bool, _switch("--json", help="Print the result as JSON.", group=HelpGroup.ADVANCED)]
Quiet = Annotated[
    bool,
    _switch(
        "--quiet",
        "-q",
        help="Show only notices and errors, and no progress or summary.",
        group=HelpGroup.ADVANCED,
    ),
]
