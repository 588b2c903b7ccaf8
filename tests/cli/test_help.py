"""The commands' help and hints. tests/test_docs.py runs their examples, which the reference repeats."""

import re

import pytest
import typer
from typer.testing import CliRunner

from qvideo.cli.app import make_app

COMMANDS = typer.main.get_command(make_app()).commands


def run(*words, columns=80):
    return CliRunner().invoke(make_app(), list(map(str, words)), terminal_width=columns)


@pytest.mark.parametrize("columns", [50, 80])
def test_the_list_of_commands_cuts_off_no_description(columns):
    listed = " ".join(run("--help", columns=columns).output.split())
    for name, command in COMMANDS.items():
        assert f"{name} {command.help.splitlines()[0]}" in listed


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_shows_an_example_on_one_line_and_each_flag_once(name):
    text = run(name, "--help").output
    assert re.search(rf"^  Example: qvideo {name} .*\n\n", text, re.M)
    flags = [p.opts[0] for p in COMMANDS[name].params if p.param_type_name == "option"]
    assert sorted(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)) == sorted([*flags, "--help"])


@pytest.mark.parametrize("name", ["rotate", "batch", "studio", "preview"])
def test_the_everyday_flags_come_first(name):
    _, *parts = re.split(r"^(\w.*):\n", run(name, "--help").output, flags=re.M)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(sections)[:2] == ["Arguments", "Everyday options"]
    assert all(f"{flag} " in sections["Everyday options"] for flag in ("--preset", "--audio", "--output"))
    assert list(sections)[-1] == "Advanced options" and "--readout" in sections["Advanced options"]


def test_a_render_says_once_what_tc_and_cc_are(lossless):
    text = run("rotate", lossless[0]).output
    assert text.count("TC is temporal consistency") == text.count("CC is colour consistency") == 1


@pytest.mark.parametrize(
    ("flags", "lines"), [([], 1), (["-p", "sine"], 0), (["--angles", "1,2,3"], 0), (["--quiet"], 0)]
)
def test_a_render_with_no_preset_says_how_to_see_the_others(lossless, flags, lines):
    done = run("rotate", lossless[0], *flags)
    assert done.exit_code == 0 and len(re.findall(r"is sine, .*`qvideo presets`", done.output)) == lines
