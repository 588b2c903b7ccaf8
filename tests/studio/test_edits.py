"""The controls, and the preset and the command that their edits produce."""

import random
import re
import shlex
from dataclasses import dataclass, fields, replace
from pathlib import Path

import pytest

import qvideo
from qvideo.look.changes import parse_change
from qvideo.look.cues import GivenCue
from qvideo.look.look import CHANNELS, Look
from qvideo.look.presets import load_look
from qvideo.look.setting import setting
from qvideo.look.values import Choice, Number, Switch
from qvideo.options.declared import Options
from qvideo.studio import command, edits
from qvideo.studio.controls import group_named, panel_of
from qvideo.studio.draft import Draft, DraftCue
from qvideo.studio.media import Media
from qvideo.studio.sheets import holds_cues, sheet_text
from qvideo.studio.toml_text import written_into
from tests import clips
from tests.studios import Refused

ODD = {
    "numbers": "red = 5  # five\ngreen = 0\nzoom = [1.1, 1, 0.9]  # three\ntwist = 20\nspeed = 1\n",
    "spelt": "# mine\nFade-In = 1  # slow\nschedule = “sine”\n[Color]\noffset = 30°  # warm\n",
    "dotted": "red.offset = 3 # a\nstrength = 2\nred.speed = 1 # b\nzoom = { offset = 2 } # c\n",
    "first-format": 'schedule = "pulse"\nbpm = 90 # slow\n[zoom]\nschedule = "pulse"\namplitude = 0.1\n',
    "tables": 'schedule = "keyframes"\n[[keys]] # a\nat = 0\nvalue = 1\n[[keys]] # b\nat = 1\nvalue = 9\n',
}


@pytest.fixture(scope="module")
def media():
    return Media.of(clips.ROOT / "samples" / "sample.mp4", {})


def some_value(control, choose):
    if control["kind"] == "keys":
        return [{"at": at, "value": choose.randint(1, 4) / 2} for at in (0, 0.5, "100%")]
    if control["kind"] == "number":
        low, high = control["usual"]
        each = [round(choose.uniform(low, high), 3) for _ in CHANNELS]
        return each if control.get("by_channel") and choose.random() < 0.5 else each[0]
    if control["kind"] == "text":
        return control["value"][::-1]
    return choose.choice(
        {"switch": [True, False], "whole": [4, 7]}.get(control["kind"]) or control["choices"]
    )


def shown(table, name):
    (group,) = [one for one in panel_of(table, load_look(table)) if one["name"] == name]
    return {control["key"]: control["value"] for control in group["controls"]}


def one_edit(table, choose):
    """Make one edit, and check that its control shows the value and the controls beside it do not change."""
    look = load_look(table)
    group = choose.choice(panel_of(table, look))
    name = group["name"]
    if group.get("can_reset") and choose.random() < 0.2:
        return edits.without(table, group_named(name))
    control = choose.choice([*group["controls"], *group["controls"][:1] * 3])
    key, value = control["key"], some_value(control, choose)
    if name:
        new = edits.with_value(table, look, group_named(name), key, value)
    else:
        new = edits.with_setting(table, look, key, value)
    assert shown(new, name)[key] == value or key == "keys", (table, name, key)
    if key != "schedule":
        assert shown(new, name) | {key: None} == shown(table, name) | {key: None}, (table, name, key)
    if name in CHANNELS:
        assert replace(load_look(new), **{name: getattr(look, name)}) == look, (table, name, key)
    return new


def look_of_command(line):
    words = shlex.split(line)[5:]
    pairs = list(zip(words[::2], words[1::2], strict=True))
    changes = dict(parse_change(value) for flag, value in pairs if flag == "--set")
    return Options.read({flag[2:]: value for flag, value in pairs} | {"set": changes}).look


@pytest.mark.parametrize("preset", [*qvideo.preset_names(), *ODD])
def test_any_edits_give_the_same_look_when_saved_or_as_a_command(preset, media, tmp_path):
    choose, saved = random.Random(preset), tmp_path / "saved.toml"
    if preset in ODD:
        (tmp_path / "odd one.toml").write_text(ODD[preset], "utf-8")
        preset = str(tmp_path / "odd one.toml")
    cue = DraftCue.of(GivenCue(preset=preset))
    comments = re.findall(r"#.*", cue.document.text)
    for between in (None, ((1, 2),), "shots", None):
        for _ in range(5):
            cue = replace(cue, table=one_edit(cue.table, choose))
        wanted = load_look(cue.table).as_table()
        saved.write_text(written_into(cue.document.text, cue.table), "utf-8")
        assert load_look(saved).as_table() == wanted
        assert all(comment in saved.read_text("utf-8") for comment in comments)
        draft = Draft(media=media, cues=(replace(cue, between=between),))
        saved.write_text(sheet_text(draft, tmp_path), "utf-8")
        assert holds_cues(saved, draft.cues), saved.read_text("utf-8")
        line = command.rotate_command(Draft(media=media, cues=(cue,)), Path("o.mp4"))
        given = look_of_command(line).as_table()
        assert given | {"description": ""} == wanted | {"description": ""}


def test_a_changed_value_keeps_its_line_and_the_rest_is_untouched():
    cue = DraftCue.of(GivenCue(preset="vortex"))
    table = edits.with_setting(cue.table, cue.look, "fade_in", "1500ms")
    text = cue.document.text
    assert written_into(text, cue.table) == text
    assert written_into(text, table) == text.replace("fade_in = 0.8", "fade_in = 1.5") != text


def test_one_tempo_stays_one():
    cue = DraftCue.of(GivenCue(preset="impact"))
    table = edits.with_value(cue.table, load_look("impact"), group_named("zoom"), "bpm", "96")
    assert table == cue.table | {"bpm": 96}


@pytest.mark.parametrize("kind", ["sine", "log", "keyframes", "noise", "pulse"])
@pytest.mark.parametrize("group", ["angles", "red", "zoom", "stretch", "twist", "shift", "colour", "weave"])
def test_a_new_schedule_moves_the_picture_at_once(kind, group, lossless):
    table = edits.with_value({}, load_look({}), group_named(group), "schedule", kind)
    frames = lossless[1].astype("uint8")
    assert abs(qvideo.apply(frames, preset=table).astype(int) - frames).max() > 10


def test_a_new_setting_gets_a_fitting_control_by_itself():
    @dataclass(frozen=True, kw_only=True)
    class Later(Look):
        blur: float = setting(Number(0, 10), 2.0, unit="pixels", help="Softens the picture.")
        grain: str = setting(Choice(("fine", "coarse")), "fine", help="Its `grain`.", leading=True)
        invert: bool = setting(Switch(), default=False, help="A negative.")

    look = load_look({})
    later = Later(**{field.name: getattr(look, field.name) for field in fields(look)})
    blur, grain, invert = panel_of({}, later)[0]["controls"][-3:]
    assert (blur["kind"], blur["usual"], blur["value"], blur["unit"]) == ("number", (0, 10), 2, "pixels")
    assert (grain["kind"], grain["choices"], grain["is_leading"]) == ("choice", ("fine", "coarse"), True)
    assert invert["kind"] == "switch"


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("mix", 2, "^'mix' must be from 0 to 1"),
        ("strength", "much", "^'strength' must be a number"),
        ("strength", float("nan"), "^'strength' must be from"),
        ("zoom.offset", -1, "^'zoom' is -1 at frame 0"),
        ("angles.schedule", "audio", "has no sound track"),
        ("angles.keys", [], "^unknown key 'keys'"),
        ("nothing.offset", 1, "no part 'nothing'"),
    ],
)
def test_a_wrong_value_is_refused_and_changes_nothing(studio, lossless, path, value, words):
    client = studio(lossless[0], preset="sine")
    look, picture = client.ask("look"), client.picture(2)
    with pytest.raises(Refused, match=words):
        client.set(path, value)
    assert client.ask("look") == look and (client.picture(2) == picture).all()


def test_a_drag_is_one_step_to_undo_and_a_pick_is_another(studio, lossless):
    client = studio(lossless[0], set={"strength": 0.9}, between=["0.04-"])
    for value in (0.8, 0.7, 0.6):
        client.set("strength", value, gesture="drag")
    assert client.tell("pick", preset="log")["cues"] == [{"name": "log", "between": [[0.04, None]]}]
    assert client.tell("undo")["name"] == "lens" and client.value("strength") == 0.6
    assert not client.tell("undo")["can_undo"] and client.value("strength") == 0.9
    assert client.tell("undo")["can_redo"] and client.tell("redo") and client.value("strength") == 0.6
    assert not client.set("mix", "50%")["can_redo"] and client.value("mix") == 0.5


def test_the_command_is_short_and_carries_the_other_flags(studio, lossless):
    source, _ = lossless
    client = studio(source, preset="vortex", edge="wrap", size="32", draft=False, sdr=True, flashes="calm")
    client.set("zoom.offset", 1.2)
    client.tell("between", cue=0, spans=[[0.04, 0.2]])
    assert shlex.split(client.tell("command").replace("\\", "/")) == [
        *("qvideo", "rotate", source.as_posix(), "-o", source.with_name("in_vortex.mp4").as_posix()),
        *("--preset", "vortex"),
        *("--set", "edge=wrap", "--set", "zoom.offset=1.2", "--between", "0.04-0.2"),
        *("--size", "32", "--sdr", "--flashes", "calm"),
    ]


def test_the_command_for_the_sample_writes_in_the_studios_folder(studio, tmp_path):
    (tmp_path / "sample_lens.mp4").touch()
    words = shlex.split(studio(None).tell("command").replace("\\", "/"))
    assert Path(words[words.index("-o") + 1]) == tmp_path / "sample_lens (2).mp4"


@pytest.mark.parametrize(
    ("word", "in_a_unix_shell", "in_powershell"),
    [
        ("a b", '"a b"', '"a b"'),
        ("keys=[{at='50%'}]", "\"keys=[{at='50%'}]\"", "\"keys=[{at='50%'}]\""),
        ("0,0,0", "0,0,0", '"0,0,0"'),
        ("$HOME's", "'$HOME'\"'\"'s'", "'$HOME''s'"),
        ("C:\\in.mp4", "'C:\\in.mp4'", "C:\\in.mp4"),
    ],
)
def test_words_are_quoted_for_the_systems_shell(monkeypatch, word, in_a_unix_shell, in_powershell):
    for is_windows, wanted in ((False, in_a_unix_shell), (True, in_powershell)):
        monkeypatch.setattr(command, "_ON_WINDOWS", is_windows)
        assert command._quoted(word) == wanted
