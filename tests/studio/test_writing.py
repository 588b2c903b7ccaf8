"""Saving and rendering from the page. Neither harms a file."""

import threading

import numpy as np
import pytest

from qvideo.look.presets import load_look
from qvideo.render.segment import run_locally
from tests import clips, disks
from tests.clips import names
from tests.disks import contents
from tests.studios import Refused


def test_a_look_is_saved_over_its_own_file_and_over_no_other_unasked(studio, lossless, tmp_path):
    mine, other = tmp_path / "mine.toml", tmp_path / "other.toml"
    for file in (mine, other):
        file.write_text("# my notes\nred = 5\n")
    client = studio(lossless[0], preset=str(mine))
    client.set("strength", 0.5)
    assert client.ask("offers")["preset"] == client.ask("look")["presets"][0]["presets"][0] == "mine.toml"
    assert not client.tell("save", name="mine.toml")["is_changed"]
    assert load_look(mine).as_table()["strength"] == 0.5 and mine.read_text().startswith("# my notes\n")

    def is_asked_about(name):
        before = contents(tmp_path)
        with pytest.raises(Refused, match="already exists") as refusal:
            client.tell("save", name=name)
        return refusal.value.status == 409 and contents(tmp_path) == before

    assert is_asked_about("other")
    client.tell("pick", preset="log")
    assert is_asked_about("mine.toml")
    client.tell("undo")
    mine.write_text("red = 6  # by another program\n")
    assert is_asked_about("mine.toml")
    client.tell("save", name="other", overwrite=True)
    assert load_look(other).as_table()["strength"] == 0.5


def test_the_names_on_offer_are_free(studio, lossless, tmp_path):
    for name in ("my-lens.toml", "in_lens.mp4"):
        (tmp_path / name).touch()
    offers = studio(lossless[0]).ask("offers")
    assert (offers["preset"], offers["video"]) == ("my-lens (2).toml", "in_lens (2).mp4")


@pytest.mark.parametrize(
    ("action", "suffix"), [("save", ".toml"), ("save-sheet", ".toml"), ("render", ".mkv")]
)
def test_a_name_is_never_a_path(studio, lossless, tmp_path, action, suffix):
    (tmp_path / "inner").mkdir()
    client, before = studio(lossless[0]), contents(tmp_path)
    paths = ["inner/a", "../a", "..\\a", str(tmp_path / "a"), "C:a", "~/a"]
    for stem in [*paths, ".a", "a\0", "a\n", "NUL", "\ud800", "a" * 300, ""]:
        with pytest.raises(Refused, match="no plain name"):
            client.tell(action, name=stem + suffix, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("blind", [False, True])
def test_an_input_is_never_replaced(studio, lossless, tmp_path, monkeypatch, blind):
    (tmp_path / "beats.toml").write_text("0.1\n")
    if blind:
        disks.ignore_case(tmp_path, monkeypatch)
    client, before = studio(lossless[0], beats=str(tmp_path / "beats.toml")), contents(tmp_path)
    for action, name in (("render", "in.mkv"), ("save", "beats.toml"), ("save-sheet", "beats.toml")):
        with pytest.raises(Refused, match=r"inputs are never replaced\. Choose another name\.$") as refusal:
            client.tell(action, name=name.upper() if blind else name, overwrite=True)
        assert refusal.value.status == 400
    assert contents(tmp_path) == before


def test_a_render_is_the_look_and_replaces_only_when_told_to(studio, lossless, tmp_path):
    source, frames = lossless
    out, client = tmp_path / "out.mkv", studio(source, angles="10,0,-25", codec="ffv1")
    out.write_text("mine")
    with pytest.raises(Refused, match="already exists"):
        client.tell("render", name="out.mkv")
    with pytest.raises(Refused, match="cannot write this kind of file"):
        client.tell("render", name="out.exe")
    assert out.read_text() == "mine"
    client.set("green.offset", 5)
    client.tell("render", name="out.mkv", overwrite=True)
    done = client.rendered()
    assert (done["stage"], done["done"], done["total"]) == ("done", 6, 6)
    assert np.abs(clips.read(out) - clips.rotated(frames, (10, 5, -25))).max() <= 0.51


def test_a_cancelled_render_leaves_nothing_and_another_can_follow(studio, lossless, tmp_path, monkeypatch):
    going = threading.Event()
    monkeypatch.setattr(
        "qvideo.studio.rendering.run_locally", lambda *arguments: (going.wait(30), run_locally(*arguments))
    )
    client = studio(lossless[0])
    client.tell("render", name="out.mp4")
    client.status_when(lambda status: status["render"]["total"])
    with pytest.raises(Refused, match="Another render is running"):
        client.tell("render", name="second.mp4")
    client.tell("cancel")
    going.set()
    assert client.rendered()["stage"] == "cancelled" and names(tmp_path) == ["in.mkv"]
    client.tell("render", name="out.mp4")
    assert client.rendered()["stage"] == "done"


def test_a_render_that_is_refused_for_its_flashes_says_so(studio, tmp_path):
    frames = np.zeros((50, 16, 16, 3), np.uint8)
    frames[::2] = 255
    client = studio(clips.write(tmp_path / "in.mkv", frames), angles="0,0,0")
    client.tell("flashes", value="refuse")
    client.tell("render", name="out.mp4")
    failed = client.rendered()
    assert failed["stage"] == "failed" and "can cause seizures" in failed["notices"][0]
    assert names(tmp_path) == ["in.mkv"]
