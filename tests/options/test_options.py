"""One declaration gives an option its flag, its keyword and its type."""

import inspect
import pickle
import subprocess
import sys
from dataclasses import dataclass, fields, replace

import pytest
import typer
from typer.testing import CliRunner

import qvideo
from qvideo.cli import flags
from qvideo.cli.app import make_app
from qvideo.look.values import Seconds
from qvideo.options.declared import Options
from qvideo.options.option import option, options_of
from tests import clips

FUNCTIONS = [qvideo.rotate, qvideo.preview, qvideo.run_batch]


def test_every_field_is_declared_for_commands_that_have_its_flag():
    commands = typer.main.get_command(make_app()).commands
    assert list(options_of(Options)) == [field.name for field in fields(Options)]
    for name, declared in options_of(Options).items():
        having = {command for command, built in commands.items() if name in [p.name for p in built.params]}
        assert having == set(declared.commands) | ({"preview"} if name == "size" else set()), name


def test_a_new_option_needs_only_its_declaration(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Later(Options):
        song_start: float | None = option(Seconds(), "T", help="Where the song begins.")

    def rotate(*, options: flags.Given):
        print(Later.read(options).song_start)

    monkeypatch.setattr(flags, "Options", Later)
    app = typer.Typer(rich_markup_mode=None)
    app.command()(flags.with_options(rotate))
    assert CliRunner().invoke(app, ["--song-start", "1:02.5"]).output == "62.5\n"
    assert "Where the song begins." in CliRunner().invoke(app, ["--help"]).output
    assert "--song-start must be seconds" in str(CliRunner().invoke(app, ["--song-start", "soon"]).exception)


@pytest.mark.parametrize("function", [*FUNCTIONS, qvideo.apply])
def test_the_signature_names_every_option_with_its_default(function):
    parameters = inspect.signature(function).parameters
    for field in fields(Options):
        own = {(qvideo.preview, "size"): 360, (qvideo.apply, "fps"): 25}
        assert parameters[field.name].default == own.get((function, field.name), field.default)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("wrong", "right"), [("egde", "edge"), ("noaudio", "no_audio"), ("overwrit", "overwrite")]
)
def test_a_misspelt_option_names_the_nearest(tmp_path, function, wrong, right):
    with pytest.raises(qvideo.OptionError, match=f"no option '{wrong}'. Did you mean '{right}'") as raised:
        function(clips.SAMPLE, tmp_path / "out", **{wrong: 1})
    assert isinstance(raised.value, TypeError) and not clips.names(tmp_path)


PROGRAM = """\
from pathlib import Path
import qvideo
qvideo.rotate("in.mp4", edge="mirror", start="1:02", angles=(1, 0, -1), audio=Path("a"), fps=29.97).output
qvideo.preview("in.mp4", presets=["sine"], set={"mix": 0.5}, fit="cover")
qvideo.run_batch("shoot", "out", preset="sine", codec="prores", draft=True)
qvideo.rotate("in.mp4", edge="miror")  # wrong
qvideo.rotate("in.mp4", egde="mirror")  # wrong
qvideo.preview("in.mp4", salvage="yes")  # wrong
qvideo.run_batch("shoot", "out", crf="best")  # wrong
"""


def test_a_type_checker_finds_wrong_options_and_no_others(tmp_path):
    pytest.importorskip("mypy", reason="the extra 'dev' brings it")
    check = [sys.executable, "-m", "mypy", "--config-file=", "--follow-imports=silent", "--no-site-packages"]
    done = subprocess.run(
        [*check, f"--cache-dir={tmp_path}", "-c", PROGRAM], cwd=clips.ROOT, capture_output=True, text=True
    )
    found = {int(line.split(":")[1]) for line in done.stdout.splitlines() if ": error:" in line}
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), start=1) if "# wrong" in line}
    assert found == wrong, done.stdout + done.stderr


def test_with_cues_changes_the_cues_and_nothing_else():
    options = Options.read({"preset": "vortex", "set": {"mix": 0.5}, "start": "00:00:01:12", "fps": 29.97})
    calmer = options.with_cues([replace(options.cue_list[0], look=options.look.scaled({"pace": 0.25}))])
    assert (calmer.look.pace, calmer.look.as_table()["mix"], options.look.pace) == (0.25, 0.5, 1)
    assert all(getattr(calmer, name) == getattr(options, name) for name in options_of(Options))
    assert calmer.inputs == options.inputs and replace(calmer, draft=True).look == calmer.look


def test_a_worker_gets_the_look_but_no_object_of_the_callers_classes():
    class Mine(dict):
        """A local class, which cannot be pickled."""

    options = Options.read({"preset": Mine(red=10), "set": {"twist": Mine(offset=30)}, "between": "1-2"})
    assert pickle.loads(pickle.dumps(options.for_worker())).settings() == options.settings()
