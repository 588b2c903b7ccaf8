"""Print the command reference from the commands themselves. `make generated` runs it."""

import re
import textwrap
from typing import get_type_hints

import typer

from qvideo.cli.app import make_app
from qvideo.cli.parsing import help_sections

LINE_WIDTH = 120


def declared_help(command, name):
    """Before Typer 0.26, a newer Click drops the help of arguments."""
    declared = get_type_hints(command.callback.__wrapped__, include_extras=True)[name]
    return declared.__metadata__[0].help


def row_of(command, p):
    flags = p.opts if p.param_type_name == "option" else []
    usage = f"{', '.join(flags)} {p.metavar or ''}".strip().replace("|", r"\|")
    note = ""
    if p.required and flags:
        note = " Required."
    elif p.default:
        note = f" Default: {p.default}."
    return f"| `{usage}` | {p.help or declared_help(command, p.name)}{note} |"


print("""# Commands

<!-- Made by docs/make_cli.py; do not edit. -->

This page lists every command and option. Add `--help` to a command to see its part in the terminal.""")

group = typer.main.get_command(make_app())
of_rotate = {row_of(group.commands["rotate"], p) for p in group.commands["rotate"].params}
for name, command in {"": group, **group.commands}.items():
    arguments = [p.metavar for p in command.params if p.param_type_name == "argument"]
    description = re.sub(r"Example: (.*)", r"```sh\n\1\n```", command.help)
    print(f"\n## qvideo {' '.join([name, *arguments]).strip() or '[OPTIONS] COMMAND'}\n\n{description}")
    shared = [p for p in command.params if p.param_type_name == "option" and row_of(command, p) in of_rotate]
    own = command.params if name == "rotate" else [p for p in command.params if p not in shared]
    for heading, members in help_sections(own).items():
        print(f"\n| {heading} | Meaning |\n| --- | --- |", *(row_of(command, p) for p in members), sep="\n")
    if shared and name != "rotate":
        line = f"It also has these options of `rotate`: {', '.join(f'`{p.opts[0]}`' for p in shared)}."
        print("", textwrap.fill(line, LINE_WIDTH, break_on_hyphens=False), sep="\n")

print("""
## Exit codes

Results go to standard output. Progress and messages go to standard error.

| Exit code | Meaning |
| --- | --- |
| 0 | Done |
| 1 | A file or a render failed |
| 2 | A wrong option, preset or tensor file |
| 130 | Interrupted |""")
