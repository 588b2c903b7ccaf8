"""The flash check in a render, and what each choice of --flashes does about it."""

import json
import re

import numpy as np
import pytest
from PIL import Image

import qvideo
from qvideo.look.presets import shipped
from qvideo.metrics.flashes.spans import added_flashes
from qvideo.render import calm, job
from tests import clips
from tests.clips import STILL, cli
from tests.strobes import NONE, bars, by_both_rules, painted, switched

KEYED = "-c:v ffv1 -pix_fmt bgr0 -g 5"


@pytest.fixture
def striped(tmp_path):
    return clips.write(tmp_path / "bars.mkv", bars(60), KEYED)


@pytest.fixture
def strobe(tmp_path):
    """It flashes from 1 s to 1.72 s."""
    return clips.write(tmp_path / "strobe.mkv", painted(switched(range(25, 45, 2), 75)), KEYED)


@pytest.fixture
def renders(monkeypatch):
    """The plan of each full render."""
    plans, real = [], job._run
    monkeypatch.setattr(job, "_run", lambda plan, *rest: plans.append(plan) or real(plan, *rest))
    return plans


def flashes(result):
    return result.metrics["source"]["flashes"], result.metrics["output"]["flashes"]


def most_at_a_pixel(path, rate=25):
    """A looser check of its own: the share of the pixels that make seven transitions within some second."""
    signal = clips.read(path) / 255
    light = np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    frames = light @ [0.2126, 0.7152, 0.0722]
    low, high, way, turns = frames[0], frames[0], np.zeros(frames[0].shape), []
    for y in frames:
        up, down = (way <= 0) & (y - low >= 0.1) & (low < 0.8), (way >= 0) & (high - y >= 0.1) & (y < 0.8)
        way = np.select([up, down], [1, -1], way)
        low, high = np.where(down, y, np.minimum(low, y)), np.where(up, y, np.maximum(high, y))
        turns.append(up | down)
    return max((np.sum(turns[n : n + rate], axis=0) >= 7).mean() for n in range(len(turns)))


def test_a_warning_comes_even_when_quiet(striped, tmp_path):
    done = cli("rotate", striped, "-o", tmp_path / "out.mkv", "--codec=ffv1", "-q")
    assert done.returncode == 0 and done.stdout == "" and most_at_a_pixel(tmp_path / "out.mkv") > 0.5
    (line,) = done.stderr.splitlines()
    assert re.search(r"0:00\.0\d-0:02\.3\d.*WCAG and broadcast.*source does not flash.*--flashes calm", line)
    stored = json.loads((tmp_path / "out.mkv.metrics.json").read_text())
    measured = json.loads(cli("metrics", "--json", striped, tmp_path / "out.mkv").stdout)
    assert [row["flashes"] for row in measured] == [NONE, stored["output"]["flashes"]]
    table = cli("metrics", striped, tmp_path / "out.mkv").stdout
    assert "none found" in table and "fails WCAG and broadcast at 0:00" in table and "safe" not in table


def test_the_source_is_named_when_it_flashes(strobe, render):
    result = render(strobe, **STILL)
    assert flashes(result) == (by_both_rules([1.0, 1.72]),) * 2
    (notice,) = result.notices
    assert "source already flashes at 0:01.00-0:01.72" in notice and "calm" not in notice
    assert flashes(render(strobe, **STILL, start=0.6))[1]["wcag"] == [[0.4, 1.12]]


def test_a_source_that_flashes_elsewhere(tmp_path, render):
    path = clips.write(tmp_path / "in.mkv", np.concatenate([painted(switched(range(9), 50)), bars(50)]))
    spin = {"schedule": "keyframes", "keys": [{"at": 2.5, "value": 0}, {"at": 4, "value": 900}]}
    zoom = {"schedule": "keyframes", "keys": [{"at": 1, "value": 0.05}, {"at": 2, "value": 1}]}
    (notice,) = render(path, angles=(0, 0, 0), set={"green": spin, "zoom": zoom}).notices
    assert "does not flash there, but at 0:00.04-0:00.32" in notice


def test_off_measures_nothing(strobe, render, monkeypatch):
    monkeypatch.delattr(qvideo.kernel, "light")
    result = render(strobe, flashes="off")
    assert flashes(result) == (None, None) and not result.notices


@pytest.mark.parametrize("name", ["out.mp4", "out.gif", "f%d.png"])
def test_refuse_publishes_nothing(striped, tmp_path, name):
    flags = "--flashes", "refuse", "--segment-seconds", 0.5, "-q"
    done = cli("rotate", striped, "-o", tmp_path / name, *flags)
    assert done.returncode == 1 and re.fullmatch(r"qvideo: .*bars\.mkv: nothing was written.*\n", done.stderr)
    assert clips.names(tmp_path) == ["bars.mkv"]


def test_refuse_keeps_an_earlier_output(striped, tmp_path):
    output = qvideo.rotate(striped, tmp_path / "out.mp4", preset="fringe", flashes="refuse").output
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(qvideo.FlashError):
        qvideo.rotate(striped, output, flashes="refuse", overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.usefixtures("same_workers")
@pytest.mark.parametrize(("mode", "status"), [("refuse", "failed"), ("calm", "rendered")])
def test_in_a_batch_only_the_one_job_fails(striped, strobe, lossless, tmp_path, mode, status):
    def run():
        return qvideo.run_batch([striped, lossless[0], strobe], tmp_path / "out", flashes=mode)

    jobs = {job.source.stem: job for job in run()}
    assert [jobs[name].status for name in ("bars", "in", "strobe")] == [status, "rendered", "failed"]
    assert "flashes" in jobs["strobe"].cause and not jobs["strobe"].output.exists()
    assert "rendered" not in [job.status for job in run()]


@pytest.mark.parametrize(("seed", "loop"), [(0, False), (1, True)])
def test_segments_find_the_same_spans(tmp_path, render, seed, loop):
    """Slow drifts, and bursts that are near the limit in size, count and area."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 30, (200, 2, 3, 1)) * rng.choice([0.1, 1.5], 20).repeat(10)[:, None, None, None]
    patches = np.abs(np.cumsum(steps, axis=0) % 510 - 255).astype(np.uint8)
    path = clips.write(tmp_path / "in.mkv", np.tile(patches.repeat(12, 1).repeat(12, 2), 3), KEYED)
    whole, *parts = (
        flashes(render(path, preset="drift", set={"loop": loop}, segment_seconds=length))
        for length in (30, 0.4, 1.4)
    )
    assert whole[1]["wcag"] and whole[1]["wcag"] != whole[1]["broadcast"] and parts == [whole, whole]


@pytest.mark.parametrize("length", [30, 0.4])
def test_a_gif_and_a_loop_are_checked_across_the_seam(tmp_path, render, length):
    path = clips.write(tmp_path / "in.mkv", painted(switched([2, 4, 6, 8, 67, 69, 71, 73], 75)), KEYED)
    at_the_seam = by_both_rules([0, 0.32], [2.68, 3])
    options = STILL | {"segment_seconds": length}
    assert flashes(render(path, **options)) == (NONE, NONE)
    assert flashes(render(path, **options, set={"loop": True})) == (NONE, at_the_seam)
    gif = render(path, ".gif", **options)
    assert flashes(gif) == (NONE, at_the_seam) and qvideo.measure(gif.output)["flashes"] == at_the_seam
    assert flashes(render(gif.output, ".gif", **options)) == (at_the_seam, at_the_seam)


def test_a_gif_that_plays_once_has_no_seam(tmp_path, render):
    dark, lit = map(Image.fromarray, painted(switched([1], 2)))
    dark.save(tmp_path / "once.gif", save_all=True, append_images=[lit], duration=100)
    assert flashes(render(tmp_path / "once.gif", ".gif", **STILL)) == (NONE, NONE)


def test_each_side_is_judged_in_its_own_range(tmp_path, render):
    """From 1,000 to 1,500 cd/m² flashes in HDR. In SDR both are white."""
    frames = painted(switched(range(2, 20, 2), 25, [[49270] * 3, [52170] * 3]), kind=np.uint16)
    tags = "-vf setparams=color_trc=smpte2084:color_primaries=bt2020"
    path = clips.write(tmp_path / "pq.mkv", frames, f"{tags} -c:v ffv1 -pix_fmt gbrp16le")
    found = by_both_rules([0.08, 0.72])
    assert flashes(render(path, **STILL)) == (found, found)
    assert flashes(render(path, **STILL, sdr=True)) == (found, NONE)


@pytest.mark.parametrize(("preset", "changes"), [("sine", {}), ("sine", {"pace": 2}), ("log", {})])
def test_calm_finds_a_mild_change_that_a_preset_can_keep(striped, render, renders, preset, changes):
    result = render(striped, preset=preset, set=changes, flashes="calm")
    assert flashes(result) == (NONE, NONE) and len(renders) <= 2 and most_at_a_pixel(result.output) < 0.25
    (notice,) = result.notices
    key, value = re.search(r"--set (\w+)=([\d.]+)", notice).groups()
    assert f"`{key} = {value}`" in notice and result.metrics["settings"]["look"][key] == float(value)
    again = render(striped, preset=preset, set=changes | {key: float(value)})
    assert np.array_equal(clips.read(again.output), clips.read(result.output)) and not again.notices
    assert render(striped, preset=preset, set=changes | {key: 1.6 * float(value)}).notices


def test_calm_leaves_a_look_that_passes(striped, render):
    calmed, plain = render(striped, preset="fringe", flashes="calm"), render(striped, preset="fringe")
    assert not calmed.notices and np.array_equal(clips.read(calmed.output), clips.read(plain.output))


def test_calm_does_not_trust_the_proxy(striped, render, renders, monkeypatch):
    monkeypatch.setattr(calm._Search, "mildest", lambda _: {"pace": 0.3})
    result = render(striped, flashes="calm", segment_seconds=1)
    assert len(renders) > 1 and qvideo.measure(result.output)["flashes"] == NONE
    assert result.metrics["settings"]["look"]["pace"] < 0.3


def test_calm_gives_up_when_no_render_passes(striped, render, tmp_path, monkeypatch):
    monkeypatch.setattr(calm._Search, "mildest", lambda _: {"pace": 30})
    with pytest.raises(qvideo.FlashError, match="cannot help, as even much calmer looks flash"):
        render(striped, flashes="calm")
    assert clips.names(tmp_path) == ["bars.mkv"]


def test_calm_blends_what_cannot_be_slowed(striped, render, tmp_path):
    assert cli("tensor", "--frames", 60, "-o", tmp_path / "c.npy").returncode == 0
    for options in (
        {"tensor": tmp_path / "c.npy"},
        {"preset": "linear", "set": {"loop": True}, "duration": 1},
    ):
        result = render(striped, flashes="calm", **options)
        assert flashes(result)[1] == NONE and "--set mix=" in result.notices[-1]


def test_calm_cannot_help_a_source_that_flashes(strobe, render, renders, tmp_path):
    with pytest.raises(
        qvideo.FlashError,
        match=r"strobe\.mkv.*cannot help.*source itself flashes at 0:01\.00.*--flashes calm-look",
    ):
        render(strobe, flashes="calm")
    assert len(renders) == 1 and clips.names(tmp_path) == ["strobe.mkv"]


@pytest.fixture
def one_bad_shot(tmp_path):
    """A strobe from 0.4 s to 1.12 s, and from 3 s on stripes, which flash only under a fast look."""
    frames = np.concatenate([painted(switched(range(10, 30, 2), 75)), bars(75)])
    return clips.write(tmp_path / "shots.mkv", frames, KEYED)


@pytest.mark.parametrize("length", [30, 1])
def test_calm_look_calms_the_look_and_warns_of_the_source(one_bad_shot, render, tmp_path, length):
    def second_shot(result):
        return clips.write(tmp_path / "shot.mkv", clips.read(result.output)[75:].astype(np.uint8))

    look = {"preset": "sine", "set": {"pace": 3}, "segment_seconds": length}
    warned = render(one_bad_shot, **look)
    assert most_at_a_pixel(second_shot(warned)) > 0.5 and "--flashes calm-look" in warned.notices[0]

    result = render(one_bad_shot, **look, flashes="calm-look")
    assert most_at_a_pixel(second_shot(result)) < 0.25
    assert all(0 <= start < end <= 2.12 for start, end in qvideo.measure(result.output)["flashes"]["wcag"])
    assert abs(clips.read(result.output)[100] - bars(1)[0]).mean() > 10  # the look is still there
    calmed, warning = result.notices
    assert "--set " in calmed and "source already flashes at 0:00.40-0:01.12" in warning
    assert "seizures" in warning and "look adds" not in warning


def test_calm_look_leaves_a_look_that_adds_nothing(one_bad_shot, render, renders):
    result = render(one_bad_shot, preset="fringe", flashes="calm-look")
    assert len(renders) == 1 and result.notices == render(one_bad_shot, preset="fringe").notices != []


def test_calm_look_is_calm_where_the_source_passes(striped, render):
    calm, calm_look = (render(striped, flashes=mode) for mode in ("calm", "calm-look"))
    assert flashes(calm_look) == (NONE, NONE)
    assert calm_look.metrics["settings"]["look"] == calm.metrics["settings"]["look"]


def test_calm_look_does_not_trust_the_proxy(one_bad_shot, render, renders, monkeypatch):
    monkeypatch.setattr(calm._Search, "mildest", lambda _: {"pace": 1})
    result = render(one_bad_shot, flashes="calm-look")
    assert len(renders) > 1 and flashes(result)[1]["wcag"][-1][1] <= 2.12
    monkeypatch.setattr(calm._Search, "mildest", lambda _: {"pace": 60})
    assert "Calming did not stop that" in render(one_bad_shot, flashes="calm-look").notices[-1]


@pytest.mark.parametrize(
    ("output", "is_added"),
    [([5, 6], False), ([4.2, 6.9], False), ([3.9, 6], True), ([6.1, 6.8], True), ([1, 2], True)],
)
def test_which_flashes_are_the_looks(output, is_added):
    assert bool(added_flashes(by_both_rules([5, 6]), by_both_rules(output))) == is_added


def test_a_small_flash_that_the_look_spreads_over_the_picture_is_the_looks():
    assert added_flashes({"wcag": [[5, 6]], "broadcast": []}, by_both_rules([5, 6])) == [[5, 6]]


def test_the_demo_passes(tmp_path):
    (demo,) = re.findall(r"/qvideo (rotate .*) -o \S+ --overwrite", (clips.ROOT / "Makefile").read_text())
    assert cli(*demo.split(), "-o", tmp_path / "demo.mp4", cwd=clips.ROOT).returncode == 0
    assert qvideo.measure(tmp_path / "demo.mp4")["flashes"] == NONE


def test_the_gallery_says_what_flashes_on_the_sample(render):
    page = (clips.ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?`) \| (Flashes|None found) ", page, re.MULTILINE)
    told = {name: verdict == "Flashes" for names, verdict in rows for name in re.findall(r"`(.*?)`", names)}
    results = {name: render(clips.SAMPLE, ".mp4", preset=name, draft=True) for name in shipped()}
    assert told == {name: flashes(result)[1] != NONE for name, result in results.items()}


def test_no_example_renders_the_sample_unguarded():
    pages = [clips.ROOT / "README.md", *clips.ROOT.glob("docs/**/*.md")]
    lines = [line for page in pages for line in page.read_text(encoding="utf-8").splitlines()]
    examples = [line for line in lines if re.search(r"(rotate|batch)\W+samples.sample\.mp4", line)]
    assert len(examples) > 2 and all(re.search(r"flashes\W+(calm|refuse)", line) for line in examples)


def test_the_docs_hold_no_moving_picture_that_flashes():
    files = [*(clips.ROOT / "docs" / "images").iterdir(), clips.SAMPLE]
    assert len(files) > 1 and all(qvideo.measure(path)["flashes"] == NONE for path in files)


def test_a_whip_over_a_cut_does_not_flash(render):
    result = render(clips.SAMPLE, ".mp4", preset="whip", draft=True, end=3, between=["0-1.5", "1.5-"])
    assert flashes(result)[1] == NONE
