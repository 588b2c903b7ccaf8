"""Parsing the command line and printing its help, where Typer's own ways do not suit our users."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, get_type_hints

from typer.core import TyperCommand, TyperGroup

from qvideo.cli.console import say
from qvideo.errors import OptionError
from qvideo.options.option import HelpGroup

_TEXTS = (str, str | None, list[str] | None)
_FOR_MORE_FILES = {
    "rotate": "To name the output, put -o before it. For several clips, use `qvideo batch`.",
    "studio": "To name a preset, put --preset before it; for a song, --audio.",
    "preview": "To name the sheet, put -o before it.",
}
_FOR_MORE = {"--preset": " `qvideo batch` renders with several presets, and `qvideo preview` compares them."}
_MOST_UNGROUPED_FLAGS = 12  # a longer list is shown in groups


def repaired_arguments() -> list[str]:
    """Return the program's arguments, with Windows' quoting and names that begin with a dash repaired."""
    arguments = sys.argv[1:]
    if sys.platform == "win32" and any(word.count('"') % 2 for word in arguments):
        import ctypes

        line = ctypes.windll.kernel32.GetCommandLineW
        line.restype = ctypes.c_wchar_p
        arguments = split_plainly(line())[len(sys.orig_argv) - len(arguments) :]
    return [os.path.join(os.curdir, word) if _is_dashed_name(word) else word for word in arguments]


def split_plainly(line: str) -> list[str]:
    r"""Split a Windows command line into words, treating every backslash as an ordinary character.

    Tab completion writes "my clips\". Windows reads its \" as a quote inside the word, which then runs on
    over the flags after it.
    """
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|\S)+', line)]


def _is_dashed_name(word: str) -> bool:
    """Return true if the word looks like a flag, but names an existing file."""
    return word.startswith("-") and "." in word and os.path.isfile(word)


class QuickGroup(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _false_by_default(super().get_help_option(ctx))


class QuickCommand(TyperCommand):
    """A command that starts sooner than Typer's, answers common mistakes, and groups its flags in `--help`.

    To convert any value but a bool, a recent Typer loads Pydantic, which takes a seventh of a render's
    start-up. Text, and a flag that was not given, need no converting.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        # Typer has wrapped our function. From Python 3.14 on, a wrapper lacks annotations that were assigned.
        kinds = get_type_hints(vars(self.callback)["__wrapped__"])
        for parameter in self.params:
            is_text = kinds.get(parameter.name or "") in _TEXTS
            vars(parameter)["process_value"] = partial(
                _value, parameter, parameter.process_value, is_text=is_text
            )

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # a shell is completing the line
            return super().parse_args(ctx, args)
        _, extra, given = self.make_parser(ctx).parse_args(args=list(args))
        if extra and self.name in _FOR_MORE_FILES:
            raise OptionError(f"{extra[0]}: {self.name} takes one clip. {_FOR_MORE_FILES[self.name]}")
        for parameter, count in Counter(given).items():
            if count > 1 and not (parameter.multiple or getattr(parameter, "is_flag", None)):
                flag = parameter.opts[0]
                say(
                    f"Note: {flag} is given {count} times, and only the last counts.{_FOR_MORE.get(flag, '')}"
                )
        return super().parse_args(ctx, args)

    def get_help_option(self, ctx: Any) -> Any:
        return _false_by_default(super().get_help_option(ctx))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, parameters in help_sections(self.get_params(ctx)).items():
            with formatter.section(heading):
                formatter.write_dl([parameter.get_help_record(ctx) for parameter in parameters])


def help_sections(parameters: Sequence[Any]) -> dict[str, list[Any]]:
    """Sort a command's arguments and flags under their headings."""
    flags = [one for one in parameters if one.param_type_name == "option"]
    sections = {"Arguments": [one for one in parameters if one not in flags]}
    if len(flags) <= _MOST_UNGROUPED_FLAGS:
        sections["Options"] = flags
    else:
        for group in HelpGroup:
            sections[group] = [one for one in flags if _group_of(one) == group]
    return {heading: members for heading, members in sections.items() if members}


def _group_of(flag: Any) -> str:
    """Return a flag's heading. In an older Typer, `--help` is Click's own flag, which has no panel."""
    return getattr(flag, "rich_help_panel", None) or HelpGroup.EVERYDAY


def _false_by_default(option: Any) -> Any:
    if option is not None:
        option.default = False
    return option


def _value(
    parameter: Any, convert: Callable[[Any, Any], Any], context: Any, value: Any, *, is_text: bool
) -> Any:
    if value is None and not parameter.required:
        return () if parameter.multiple else None
    return value if is_text and value and isinstance(value, str | list) else convert(context, value)
