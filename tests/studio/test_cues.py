"""Several cues in the studio: editing them, their pixels, and the cue sheet that holds them."""

import threading
import tomllib

import numpy as np
import pytest

from qvideo.errors import OptionError
from qvideo.media.read import scan
from qvideo.studio import layer, shot_search
from qvideo.studio.server import serving
from qvideo.studio.state import unsaved_command
from tests import clips
from tests.disks import contents
from tests.studios import Client, Refused, at_frame, picture, run, says, shows

CUTS = [20, 35]  # frames, of 50 at 25 a second
SHEET = """# My song
format_version = 1

# The verse
[[cue]]
between = ["0-0.5", "00:00:01:05-"]
preset = "looks/mine.toml"  # made last week
set = { pace = 2 }

[[cue]]
between = "0.3-1.5"
preset = { red = 9, mix = { schedule = "sine", offset = 0.5, amplitude = 0.5 } }

[[cue]]
between = "1:00-1:30"
set = { zoom = 2 }

[[cue]]
between = "shots"
preset = "fringe"
"""


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    lengths = np.diff([0, *CUTS, 50])
    shots = [clips.texture(1, 24, 32, seed=seed) // 2 + level for seed, level in enumerate((0, 120, 30))]
    frames = np.concatenate(shots).repeat(lengths, axis=0).astype(np.uint8)
    path = tmp_path_factory.mktemp("film") / "in.mkv"
    return clips.write(path, frames, "-c:v ffv1 -g 5 -pix_fmt bgr0")


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "looks").mkdir()
    (tmp_path / "looks/mine.toml").write_text("speed = [1, 0, -1]\n")
    (tmp_path / "song.toml").write_text(SHEET)
    return tmp_path / "song.toml"


def looks(client):
    return [cue["name"] for cue in client.ask("look")["cues"]]


def draws(client, frames):
    return all(np.array_equal(client.picture(index), frames[index]) for index in range(0, len(frames), 4))


def test_a_sheet_opens_and_is_saved_whole(studio, render, film, sheet):
    rendered = clips.read(render(film, cues=sheet).output)
    client = studio(film, cues=str(sheet), codec="ffv1")
    assert draws(client, rendered) and not client.ask("look")["is_changed"]
    assert client.ask("offers")["sheet"] == "song.toml"
    assert client.ask("look")["selected"] == 1  # the lowest that shows in the first picture
    assert "outside the clip" in client.tell("select", cue=2)["advice"][0]
    assert not client.ask("curves", group="zoom", begin=0, end=2, columns=50)["keys"]
    client.tell("select", cue=0)
    assert client.set("zoom.offset", 1.2)["is_changed"]
    assert not client.tell("save-sheet", name="song")["is_changed"]

    text = sheet.read_text()
    assert text.startswith("# My song\n") and "# The verse\n# made last week\n[[cue]]" in text
    first, _, outside, top = tomllib.loads(text)["cue"]
    assert first == {
        "between": ["0-0.5", "00:00:01:05-"],
        "preset": "looks/mine.toml",
        "set": {"pace": 2, "zoom": {"offset": 1.2}},
    }
    assert outside["between"] == "60-90" and top == {"between": "shots", "preset": "fringe"}
    edited, again = run(client.tell("command")), studio(film, cues=str(sheet))
    assert draws(client, edited) and draws(again, edited) and not np.array_equal(edited, rendered)
    client.tell("render", name="page.mkv")
    assert client.rendered()["stage"] == "done"
    assert np.array_equal(clips.read(sheet.with_name("page.mkv")), edited)
    again.tell("save-sheet", name="song")
    assert sheet.read_text() == text


def test_a_fault_in_a_sheet_names_its_line(studio, film, sheet):
    sheet.write_text(SHEET.replace("pace = 2", "zoom.speed = -1"))
    with pytest.raises(OptionError, match=r"song\.toml, line 8: .* 'zoom' is"):
        studio(film, cues=str(sheet))


def test_saving_harms_neither_the_sheet_nor_its_presets(studio, film, tmp_path):
    (tmp_path / "mine.toml").write_text("red = 5\n")
    (sheet := tmp_path / "song.toml").write_text('[[cue]]\npreset = "mine.toml"\n' * 2)
    client = studio(film, cues=str(sheet))
    sheet.write_text(f"# by another program\n{sheet.read_text()}")
    before = contents(tmp_path)
    for action, name in (("save", "song.toml"), ("save-sheet", "mine.toml")):
        with pytest.raises(Refused, match="inputs are never replaced"):
            client.tell(action, name=name, overwrite=True)
    with pytest.raises(Refused, match="already exists"):
        client.tell("save-sheet", name="song.toml")
    assert contents(tmp_path) == before

    client.set("red.offset", 30)
    assert client.tell("save", name="mine.toml")["is_changed"]  # the other cue keeps the old look
    client.tell("save-sheet", name="song.toml", overwrite=True)
    assert np.array_equal(studio(film, cues=str(sheet)).picture(9), client.picture(9))


def test_unsaved_cues_get_a_sheet_of_their_own_for_a_command(film, tmp_path):
    folder = tmp_path / "renders"
    with serving(film, {"between": ["0-1=drift", "0.6-=split"], "codec": "ffv1"}, folder, 0) as studio:
        client = Client(studio.address)
        assert not unsaved_command(studio.session)
        client.set("strength", 3)
        folder.touch()
        assert 'preset = "drift"\nset = { strength = 3 }' in unsaved_command(studio.session)
        folder.unlink()
        copied = client.tell("command")
        assert copied == client.tell("command") and clips.names(folder) == ["in_cues.toml"]
        assert draws(client, run(copied))
        client.tell("reorder", cue=0, to=1)
        command = unsaved_command(studio.session)
        assert "in_cues (2).toml" in command and draws(client, run(command))


def test_an_edit_evaluates_and_changes_only_the_selected_cue(studio, film, monkeypatch):
    client, evaluated = studio(film, between=["0-1=drift", "1-2=drift"]), []
    first, second, curves_of = client.picture(10), client.picture(40), layer.curves_of
    monkeypatch.setattr(layer, "curves_of", lambda *given: evaluated.append(given) or curves_of(*given))
    assert not client.tell("select", cue=1)["can_undo"]
    client.tell("clear", frame=40, radius=0.3)
    assert len(evaluated) == 1 and [client.guides(frame)["clear"] for frame in (10, 40)] == [0, 0.3]
    assert np.array_equal(client.picture(10), first) and not np.array_equal(client.picture(40), second)
    client.tell("select", cue=0)
    assert client.tell("undo")["selected"] == 1 and np.array_equal(client.picture(40), second)
    for action, values in (("select", {"cue": 2}), ("between", {"cue": 3}), ("reorder", {"cue": 0, "to": 2})):
        with pytest.raises(Refused, match="no such cue"):
            client.tell(action, **values)


def test_no_picture_or_edit_waits_for_cuts_that_it_does_not_need(studio, film, monkeypatch):
    going = threading.Event()
    monkeypatch.setattr(shot_search, "shot_starts", lambda *_: going.wait(30) and [0, 7])
    client = studio(film)
    assert client.picture(3).any() and client.set("pace", 2) and client.ask("cuts") is None
    going.set()
    client.status_when(lambda status: status["has_cuts"])
    assert client.ask("cuts") == [7]


def test_a_cue_on_every_shot_outlasts_a_wrong_prediction(studio, render, film, monkeypatch):
    rendered, quick = clips.read(render(film, between="shots=linear").output), scan._quick_scan

    def wrong(*arguments):
        timeline = quick(*arguments)
        timeline.stamps[20] += 1
        return timeline

    monkeypatch.setattr(scan, "_quick_scan", wrong)
    assert draws(studio(film, between="shots=linear"), rendered)


@pytest.mark.parametrize("level", ["strength", "mix"])
def test_a_level_takes_schedules_and_keeps_its_slider(studio, film, level):
    client, source = studio(film, angles="20,0,-20"), clips.read(film)
    assert client.ask("look")["panel"][0]["controls"][0]["key"] == "strength"
    client.set(level, 0.5)
    half = client.picture(10)
    for kind in ("sine", "noise", "log", "pulse", "keyframes", "linear"):
        client.set(f"{level}.schedule", kind)
        ((_, values),) = client.ask("curves", group=level, begin=0, end=2, columns=50)["track"]
        assert 0 <= min(values) <= max(values) <= 0.5 and (np.ptp(values) > 0.05) == (kind != "linear")
    client.set_keys(level, [0.4, 1], [1.2, 0])
    client.set(level, 0.5)
    assert np.array_equal(client.picture(10), half) and np.array_equal(client.picture(30), source[30])


def test_the_tracks_keep_to_bars_when_the_angles_stop_pulsing(studio, film):
    client = studio(film, preset="heartbeat")
    client.set("angles.every", "bar")
    client.set("angles.schedule", "sine")
    assert (client.value("zoom.every"), client.value("zoom.bpm")) == ("bar", "auto or 120")
    assert client.tell("reset", group="zoom")


@pytest.mark.xdist_group("studio-page")
def test_an_artist_cues_a_song(browser, visit, studio, film, tmp_path, monkeypatch):
    # Fewer thumbnails make this quicker.
    monkeypatch.setattr("qvideo.studio.looks._BY_USE", {"Few": ("halo", "heartbeat", "whip")})
    monkeypatch.setattr("qvideo.studio.looks.shipped", lambda: ["halo", "heartbeat", "whip"])
    (tmp_path / "beats.txt").write_text("".join(f"{0.12 + 0.24 * k:.2f} {k % 4 + 1}\n" for k in range(8)))
    beats = str(tmp_path / "beats.txt")
    client = visit(studio(film, preset="heartbeat", beats=beats))
    axes = "import('./axes.js').then(({{ axes, xOf }}) => {})".format
    browser.wait_for(axes("axes.cuts.length && axes.bars.length"))
    assert client.ask("cuts") == CUTS and not browser.each("#cue, .span")

    def at(seconds):
        """Return the point at a time, in the free row above the cues."""
        corner = browser.point("#spans", 0, 0)
        return {"x": corner["x"] + browser.evaluate(axes(f"xOf({seconds})")), "y": corner["y"] + 10}

    def then(*_):
        shows(browser, client)
        return client.spans()

    # The bars are at 0.12 and 1.08. A drag that ends a frame from one of them, or from a cut, snaps to it.
    browser.evaluate("document.querySelector('#timeline').style.width = '420px'")
    browser.wait_for(axes("axes.width === 420"))
    assert then(browser.drag(at(0.148), at(0.772))) == [[[0.12, 0.8]]]
    assert then(browser.drag(at(1.428), at(1.92), held=["Shift"])) == [[[0.12, 0.8], [1.4, 1.92]]]
    assert then(browser.drag(at(0.48), at(1.108), held=["Alt"]))[1] == [[0.48, 1.12]]
    then(browser.click("#presets [value=halo]"))
    then(browser.click("#whip"))
    assert browser.each(".whole") == ["heartbeat", "heartbeat", "halo", "whip · every shot"]
    rows = browser.each(".span", "e.offsetTop")
    assert rows[0] == rows[1] > rows[2] > rows[3]

    then(browser.click(".span:nth-child(3) .whole"))
    at_frame(browser, 20)
    assert browser.each("#presets [aria-pressed=true]", "e.value") == ["halo"] and browser.each("#radius")
    then(browser.key("ArrowDown"))
    assert then(browser.key("ArrowRight"))[0] == [[0.52, 1.16]] and looks(client)[0] == "halo"
    for _ in range(4):  # its two ends and its cross come first
        browser.key("Tab")
    then(browser.key("Enter"))
    browser.click("#more-settings summary")
    browser.click("#group-angles summary")
    assert browser.each("[data-setting='angles.bpm'] [type=text]", "e.value") == ["auto or 120"]
    then(browser.click("[data-setting='angles.every'] .field button"))
    assert client.value("zoom.every") == "bar"
    before = client.spans()
    assert then(browser.click("#remove-cue")) == [before[0], "shots"]
    assert then(browser.click("#undo")) == before

    browser.click("#save")
    browser.wait_for("document.querySelector('#naming').open")
    browser.type("#name", "song")
    says(browser, "#news-text", "Saved song.toml")
    assert tomllib.loads((tmp_path / "song.toml").read_text())["cue"] == [
        {"between": "0.52-1.16", "preset": "halo"},
        {"between": ["0.12-0.8", "1.4-1.92"], "preset": "heartbeat", "set": {"every": "bar"}},
        {"between": "shots", "preset": "whip"},
    ]
    again = studio(film, cues=str(tmp_path / "song.toml"), beats=beats)
    at_frame(browser, 11)  # selecting the cue moved the playhead into its span
    assert again.spans() == before and np.array_equal(picture(browser), again.picture(11))
