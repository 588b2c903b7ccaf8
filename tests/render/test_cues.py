"""Several looks in one render, checked against renders of one look at a time."""

import csv
import json
import re

import numpy as np
import pytest

import qvideo
from qvideo.motion import geometry
from qvideo.options.declared import Options
from qvideo.previews.sheet import render_stills
from qvideo.render import calm
from tests import clips
from tests.strobes import NONE, bars

KEYED = "-c:v ffv1 -pix_fmt bgr0 -g 5"
SHOTS = [0, 14, 31]
# Three still shots, each of its own texture.
FRAMES = np.concatenate(
    [
        clips.texture(1, 36, 48, seed=seed, blur=4).repeat(count, axis=0)
        for seed, count in enumerate((14, 17, 19))
    ]
)
STACK = ["0-1.2=heartbeat", "0.8-1.8=halo", "shots=whip"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return clips.write(tmp_path_factory.mktemp("cues") / "in.mkv", FRAMES, KEYED)


def test_overlapping_cues_are_lossless_renders_in_a_row(path, render):
    row = render(path, preset="heartbeat", between="0-1.2").output
    row = render(row, preset="halo", between="0.8-1.8").output
    row = render(row, preset="whip", between=["0-0.56", "0.56-1.24", "1.24-"]).output
    result = render(path, between=STACK, segment_seconds=0.4)
    assert np.array_equal(clips.read(result.output), clips.read(row))
    assert np.array_equal(qvideo.apply(FRAMES, between=STACK), clips.read(row))
    assert result.metrics["cues"] == [
        {"preset": "heartbeat", "spans": [[0, 1.2]]},
        {"preset": "halo", "spans": [[0.8, 1.8]]},
        {"preset": "whip", "spans": [[0, 0.56], [0.56, 1.24], [1.24, 2]]},
    ]


def test_the_stored_angles_add_up(path, render):
    cues = [{"set": {"red": 5}}, {"between": "1-1.4", "set": {"red": 20, "fade_in": 0, "fade_out": 0}}]
    red = render(path, cues=cues).metrics["angles"]["red"]
    assert red == pytest.approx([5] * 25 + [25] * 10 + [5] * 15)


@pytest.mark.parametrize(
    ("options", "starts"),
    [
        ({}, [0, 0.4, 1.6]),
        ({"start": 0.2}, [0, 0.2, 1.4]),
        ({"repeat": True, "duration": 2.6}, [0, 0.4, 1.6, 2, 2.4]),
    ],
)
def test_listed_shots_replace_the_found_ones(path, render, tmp_path, options, starts):
    (tmp_path / "shots.txt").write_text("1.6\n0.400\n")
    result = render(path, between="shots=whip", shots=tmp_path / "shots.txt", **options)
    assert [start for start, _ in result.metrics["cues"][0]["spans"]] == pytest.approx(starts)


def test_a_cue_beyond_the_clip_is_a_notice_that_names_its_line(path, render, tmp_path):
    sheet = tmp_path / "song.toml"
    sheet.write_text(
        '[[cue]]\npreset = "lens"\nbetween = "0-1"\n\n[[cue]]\npreset = "halo"\nbetween = "9-"\n'
    )
    result = render(path, cues=sheet)
    assert [cue["preset"] for cue in result.metrics["cues"]] == ["lens"]
    assert re.search(r"song\.toml, line 7.*holds no frame", result.notices[0])
    assert str(tmp_path) not in json.dumps(result.metrics)
    with pytest.raises(qvideo.OptionError, match="no frame lies within the cues' spans"):
        render(path, cues=sheet, start=1.2)
    sheet.write_text('[[cue]]\npreset = "lens"\nbetween = "1-0.5"\n')
    with pytest.raises(qvideo.OptionError, match=r"line 3: 'between' .* must end after it begins"):
        render(path, cues=sheet)


def test_each_frame_is_planned_once_for_each_cue_that_shows_it(monkeypatch):
    planned, real = [], geometry.rotation_tensor
    monkeypatch.setattr(geometry, "rotation_tensor", lambda *a: planned.append(len(a[0])) or real(*a))
    cues = [{"preset": "fringe", "between": [(k, k + 0.2), (79.8 - k, 80 - k)]} for k in range(40)]
    qvideo.apply(FRAMES[:1, :4, :4], cues=cues, repeat=True, duration=80, fps=5)
    assert planned == [2] * 40


@pytest.mark.parametrize("spans", [("0-1.6", "1.6-"), ("0-", "1.6-")], ids=["in turn", "stacked"])
def test_calming_weakens_only_the_cue_that_flashes(tmp_path, render, spans):
    striped = clips.write(tmp_path / "bars.mkv", bars(90), KEYED)
    between = [f"{spans[0]}=fringe", f"{spans[1]}=sine", "0-0.4=lens"]
    warned, calmed = (render(striped, between=between, flashes=mode) for mode in ("warn", "calm"))
    assert "cue 2 (sine)" in warned.notices[0] and "lens" not in warned.notices[0]
    assert qvideo.measure(calmed.output)["flashes"] == NONE
    before, after = (result.metrics["settings"]["cues"] for result in (warned, calmed))
    assert [old == new for old, new in zip(before, after, strict=True)] == [True, False, True]
    assert np.array_equal(clips.read(calmed.output)[:40], clips.read(warned.output)[:40])
    (notice,) = calmed.notices
    assert "cue 2 (sine) was calmed" in notice


def test_a_flash_that_the_search_missed_is_traced_to_its_cue(tmp_path, render, monkeypatch):
    monkeypatch.setattr(calm._Search, "mildest", lambda _: {"pace": 1})
    striped = clips.write(tmp_path / "bars.mkv", bars(40), KEYED)
    cues = [{"set": {"red": 1}}, {"preset": "sine", "set": {"pace": 0.3}}, {"set": {"blue": 1}}]
    result = render(striped, cues=cues, flashes="calm")
    paces = [cue["look"]["pace"] for cue in result.metrics["settings"]["cues"]]
    assert paces[0] == paces[2] == 1 and paces[1] < 0.3
    assert qvideo.measure(result.output)["flashes"] == NONE


def test_one_missed_flash_is_traced_through_many_cues(tmp_path, render, monkeypatch):
    monkeypatch.setattr(calm._Search, "mildest", lambda _: {"pace": 1})
    striped = clips.write(tmp_path / "bars.mkv", bars(180), KEYED)
    spin = {"speed": 12, "fade_in": 0, "fade_out": 0}
    cues = [{"between": (1.2 * k, 1.2 * (k + 1)), "set": spin} for k in range(6)]
    assert render(striped, cues=cues).metrics["output"]["flashes"] != NONE
    assert qvideo.measure(render(striped, cues=cues, flashes="calm").output)["flashes"] == NONE


def test_calming_scales_a_keyframed_strength(tmp_path, render):
    striped = clips.write(tmp_path / "bars.mkv", bars(50), KEYED)
    rising = {"schedule": "keyframes", "keys": [[0, 0], [1, 1]]}
    look = {"schedule": "pulse", "bpm": 300, "release": 0.04, "amplitude": 40, "strength": rising}
    result = render(striped, preset=look, flashes="calm")
    strength = result.metrics["settings"]["look"]["strength"]
    assert qvideo.measure(result.output)["flashes"] == NONE and len(strength["keys"]) == 2
    assert f"--set strength.amplitude={strength['amplitude']:g}" in result.notices[0]


def test_a_preview_shows_each_cue(path, render):
    options = {"between": ["0-1.6=fringe", "1.6-1.7=lens"], "set": {"fade_in": 0, "fade_out": 0}}
    stills = render_stills(path, [Options.read(options)], 2, (), 48)
    _, row = stills.rows
    assert (row.name, row.cues) == ("fringe+lens", ["fringe", "lens"])
    assert np.array_equal(np.array(row.images), clips.read(render(path, **options).output)[stills.frames])


def test_a_batch_names_each_cue_and_notices_a_changed_one(path, tmp_path, same_workers):
    sheet, out = tmp_path / "song.toml", tmp_path / "out"
    text = '[[cue]]\npreset = "lens"\nbetween = "0-1"\n[[cue]]\npreset = "whip"\nbetween = "shots"\n'

    def status(text):
        sheet.write_text(text)
        (job,) = qvideo.run_batch(path, out, cues=sheet, codec="ffv1")
        assert job.output.name == "in_song.mkv"
        return job.status

    assert [status(text), status(f"# a remark\n{text}")] == ["rendered", "finished"]
    assert status(f"{text}set = {{ strength = 0.5 }}\n") == "rendered"
    with (out / "report.csv").open(encoding="utf-8-sig") as file:
        (line,) = csv.DictReader(file)
    assert line["cues"] == "lens: 0.0 to 1.0 | whip: 0.0 to 0.56, 0.56 to 1.24, 1.24 to 2.0"
    assert re.findall(r'<li><bdi class="tag">(\w+)', (out / "report.html").read_text("utf-8")) == [
        "lens",
        "whip",
    ]
