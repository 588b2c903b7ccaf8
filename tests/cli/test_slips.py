"""Short flags, completion, and the usual slips on a command line."""

import pytest
from typer.testing import CliRunner

import qvideo
from qvideo.cli.app import make_app
from tests import clips


def run(*arguments, **options):
    return CliRunner().invoke(
        make_app(*arguments[:1]), list(map(str, arguments)), prog_name="qvideo", **options
    )


@pytest.mark.parametrize("command", [[], ["rotate"], ["beats"]])
def test_h_is_help(command):
    assert run(*command, "-h").output == run(*command, "--help").output != ""


def test_a_second_clip_points_to_o_and_batch(lossless):
    error = run("rotate", lossless[0], "b.mp4").exception
    assert isinstance(error, qvideo.OptionError) and clips.names(lossless[0].parent) == ["in.mkv"]
    assert all(words in str(error) for words in ("b.mp4", "-o", "qvideo batch"))


def test_a_second_preset_gets_a_notice(lossless):
    done = run("rotate", lossless[0], "-p", "fringe", "--preset", "drift", "--end", "80ms", "-q")
    assert "--preset is given 2 times" in done.output
    assert len(clips.times(lossless[0].with_name("in_drift.mp4"))) == 2


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("qvideo be", ["beats"]),
        ("qvideo rotate in.mp4 --betw", ["--between"]),
        ("qvideo batch shoot -p f", ["fixed-step", "fringe"]),
        ("qvideo rotate in.mp4 --edge m", ["mirror"]),
    ],
)
def test_completion(line, offered):
    asked = {"_QVIDEO_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    assert run(env=asked).output.split() == offered


def test_an_alpha_title_is_told_of_prores_before_the_render(tmp_path):
    path, events = clips.write(tmp_path / "in.mkv", clips.texture(2, channels=4), "-c:v ffv1"), []
    qvideo.rotate(
        path, tmp_path / "a.mov", notify=events.append, progress=lambda *count: events.append(count)
    )
    assert "--codec prores" in events[0]
    said = run("rotate", path, "-o", tmp_path / "b.mov").output
    assert said.count("--codec prores") == 1 and said.startswith("Note: The alpha channel")
