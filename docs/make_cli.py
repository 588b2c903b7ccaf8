"""Print the command reference from the commands themselves. `make generated` runs it."""

import textwrap
from typing import get_type_hints

import typer

from qvideo.cli.app import make_app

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

Results go to standard output; progress and messages go to standard error.

| Exit code | Meaning |
| --- | --- |
| 0 | Done |
| 1 | A file or a render failed |
| 2 | A wrong option, preset or tensor file |
| 130 | Interrupted |""")

group = typer.main.get_command(make_app())
of_rotate = {row_of(group.commands["rotate"], p) for p in group.commands["rotate"].params}
for name, command in {"": group, **group.commands}.items():
    arguments = [p.metavar for p in command.params if p.param_type_name == "argument"]
    print(f"\n## qvideo {' '.join([name, *arguments]).strip() or '[OPTIONS] COMMAND'}\n\n{command.help}\n")
    print("| Argument or option | Meaning |\n| --- | --- |")
    shared = []
    for p in command.params:
        if name != "rotate" and p.param_type_name == "option" and row_of(command, p) in of_rotate:
            shared.append(f"`{p.opts[0]}`")
        else:
            print(row_of(command, p))
    if shared:
        line = f"As for `rotate`: {', '.join(shared)}."
        print("", textwrap.fill(line, LINE_WIDTH, break_on_hyphens=False), sep="\n")
