"""The HTML report, in a real browser."""

import re

import pytest

import qvideo
from qvideo.report.write import write_report
from tests import clips
from tests.results.documents import document, save, save_checked, save_failures

CLIPS = "td.clip .name"


@pytest.fixture
def show(browser, tmp_path):
    """Open the report of tmp_path. No test may leave a script error or a request behind."""
    yield lambda **size: browser.open(write_report(tmp_path, tmp_path / "report.html"), **size)
    assert browser.problems() == []


@pytest.fixture
def takes(tmp_path):
    for seed, (name, preset, frames, tc) in enumerate(
        [("take 10", "sine", 9, 0.95), ("take 2", "log", 1000, 2e-5), ("Take 3", "sine", 1, None)]
    ):
        content = document(name, preset, frames, seed)
        content["output"]["tc_mean"] = tc
        content["width"], content["height"] = [(1920, 1080), (640, 480), (90, 4000)][seed]
        (tmp_path / f"{seed}.mp4").write_bytes(bytes([1_100_000, 20_000, 900][seed]))
        save(tmp_path / f"{seed}.mp4", content)


def test_the_page_shows_a_render_whole(browser, show, tmp_path):
    stored = document() | {"notices": ["The clip has no sound."]}
    save(tmp_path / "a_sine.mp4", stored)
    save_failures(tmp_path, ("b.mov", "log", "b.mov: cut off"))
    show()
    columns = [(side, key) for key in ("tc_mean", "tc_std", "cc_mean") for side in ("source", "output")]
    assert browser.each("th.source, th.output", "e.dataset.sort") == [f"{s}_{key}" for s, key in columns]
    assert browser.each("td.source, td.output") == [f"{stored[side][key]:.4f}" for side, key in columns]
    assert browser.each(".thumbnail", "getComputedStyle(e).backgroundImage") == [
        f'url("data:image/jpeg;base64,{stored[side]["thumbnail"]}")' for side in ("source", "output")
    ]
    assert browser.each("figure path", "e.getBBox().width > 0 && e.classList[0]") == [
        *("red", "green", "blue", "source", "output", "source", "output")
    ]
    browser.click(".settings summary")
    assert browser.each(".settings :is(dt, span)") == [
        "render",
        "preset sine",
        "crf 18",
        "look.red",
        "speed 1.5",
    ]
    assert browser.each("p.notice") == stored["notices"]
    assert browser.each("#failures li") == []
    browser.click("#failures summary")
    assert browser.each("#failures bdi, #failures .cause") == ["b.mov", "log", "cut off"]
    assert browser.each("#metrics dd", "/does not say|no certificate/.test(e.innerText)") == [True] * 4
    assert browser.evaluate("document.documentElement.dataset.formatVersion") == "1"


@pytest.mark.parametrize("width", [1280, 375])
def test_clicks_sort_the_table(browser, show, takes, width):
    show(width=width)
    assert browser.each(CLIPS) == ["take 2", "Take 3", "take 10"]
    for column, order in [
        ("clip", ["take 10", "Take 3", "take 2"]),
        ("frames", ["Take 3", "take 10", "take 2"]),
        ("seconds", ["take 10", "take 2", "Take 3"]),
        ("pixels", ["take 2", "Take 3", "take 10"]),
        ("bytes", ["Take 3", "take 2", "take 10"]),
        ("output_tc_mean", ["take 2", "take 10", "Take 3"]),
        ("output_tc_mean", ["take 10", "take 2", "Take 3"]),
        ("preset", ["take 2", "take 10", "Take 3"]),
    ]:
        browser.click(f"[data-sort={column}] button")
        assert browser.each(CLIPS) == order
        assert browser.each("[aria-sort]", "e.dataset.sort") == [column]


def test_the_filter_and_the_fold_button(browser, show, takes):
    show()
    browser.click("#unfold")
    assert browser.each("figure") == []
    browser.click("#unfold")
    assert len(browser.each("figure")) == 9
    browser.click("#filter")
    browser.call("Input.insertText", text="SINE take")
    assert browser.each(CLIPS) == ["Take 3", "take 10"]
    assert browser.each("#no-match") == []
    browser.call("Input.insertText", text=" nothing")
    assert browser.each(f"{CLIPS}, #no-match", "e.id") == ["no-match"]


def test_markup_in_any_text_stays_text(browser, show, tmp_path):
    markup = "\"'></script></style><img src=x onerror=document.title=1>&amp;{{ 7*7 }}夜"
    name, shown = f"{markup}\n\udce9\u202e", markup + r"\n\udce9\u202e"
    content = document(name, preset=name) | {"notices": [name], "settings": {"preset": name, name: name}}
    content["output"]["thumbnail"] = markup
    save(tmp_path / "a.mp4", content)
    save_failures(tmp_path, (name, name, name))
    show()
    browser.click("#failures summary")
    browser.click(".settings summary")
    assert browser.each(".name, .tag, .cause, p.notice, .settings b") == [shown] * 8
    assert browser.each(".settings span")[1] == f"{shown} {shown}"
    assert browser.evaluate("[document.title, document.images.length]") == ["qvideo report", 0]


@pytest.mark.parametrize("width", [320, 768, 1060, 1220])
def test_long_names_do_not_widen_the_page(browser, show, tmp_path, width):
    long = "W" * 200
    save(tmp_path / "a.mp4", document(long, preset=long) | {"notices": [long]})
    save_failures(tmp_path, (long, long, long))
    show(width=width)
    browser.click("#failures summary")
    browser.click(".settings summary")
    assert browser.each("html", "e.scrollWidth - e.clientWidth") == [0]


def test_a_page_of_failures_alone(browser, show, tmp_path):
    save_failures(tmp_path, *((f"{n}.mov", "sine", "cut off") for n in range(20)))
    show()
    assert browser.each("#failures .cause") == ["cut off"] * 20


def test_two_hundred_clips_make_a_light_page(browser, show, tmp_path):
    for n in range(200):
        save(tmp_path / f"{n}.mp4", document(f"clip {n}", frames=400 - n, seed=n))
    show()
    assert (tmp_path / "report.html").stat().st_size < 200 * 15_000
    assert browser.each("figure") == []
    browser.click("[data-sort=frames] button")
    assert browser.each(CLIPS) == [f"clip {n}" for n in reversed(range(200))]


def test_the_file_refers_to_no_other_and_holds_a_shared_thumbnail_once(tmp_path):
    first, second = document(preset="sine"), document(preset="log", seed=1)
    second["source"] = first["source"]
    save(tmp_path / "1.mp4", first)
    save(tmp_path / "2.mp4", second)
    page = write_report(tmp_path, tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:href="|src="|url\()(#|\w*)', page)) == {"#", "data"}
    assert page.count(first["source"]["thumbnail"]) == 1
    assert tmp_path.name not in page


@pytest.mark.parametrize("width", [1280, 375])
def test_flashes_are_shown_on_the_curves(browser, show, tmp_path, width):
    save_checked(tmp_path)
    show(width=width)
    assert browser.each("td.flashes b") == ["none found", "fails WCAG", "not checked"]
    assert browser.each("td.flashes small, .counts .bad b") == ["1", "source flashes"]
    assert browser.each(".legend") == [
        "The source flashes at 0:03.00-0:04.00",
        "The output flashes at 0:01.00-0:02.00",
    ]
    place = "[e.getBBox().x, e.getBBox().width, e.getBBox().height > 0]"
    assert browser.each("rect.flashing", place) == [[225, 225, True]] * 3
    assert browser.each("rect.source-flashing", place) == [[675, 225, True]] * 3
    browser.click("th[data-sort=flashes] button")
    assert browser.each(CLIPS) == ["flashing", "calm", "old"]


def test_a_row_shows_length_and_sizes(browser, show, takes, tmp_path):
    (tmp_path / "2.mp4").unlink()
    show()
    assert browser.each(".extent > *") == [
        *("40 s", "1,000 frames", "640×480", "20 kB"),
        *("–", "1 frame", "90×4000", "–"),
        *("0.36 s", "9 frames", "1920×1080", "1.1 MB"),
    ]
    assert browser.each(".clip small", "e.innerText") == ["1.mp4", "2.mp4 (file not found)", "0.mp4"]


PLAYED = """new Promise((resolve) => {
  const video = document.querySelector("video");
  const look = () => {
    if (video.hidden) resolve("unplayable");
    else if (video.readyState > 1 && !video.autoplay) resolve(video.paused ? "waits" : "plays");
    else if (video.played.length) resolve([video.videoWidth, video.videoHeight]);
    else setTimeout(look, 10);
  };
  look();
})"""


def test_a_click_plays_the_video_after_the_folder_has_moved(browser, tmp_path):
    folder = tmp_path / "before"
    source = clips.write(tmp_path / "in.mkv", clips.texture(5))
    video = qvideo.rotate(source, folder / "day #2" / "a: 100%41 夜?.webm").output
    flashing = document("y")
    flashing["output"]["flashes"] = {"wcag": [[0, 0.2]], "broadcast": []}
    for name, content, data in [("y.webm", flashing, video.read_bytes()), ("z.mov", document("z"), b"?")]:
        save(folder / name, content)
        (folder / name).write_bytes(data)
    write_report(folder, folder / "pages" / "report.html")
    browser.open(folder.rename(tmp_path / "after") / "pages" / "report.html")
    assert browser.problems() == []  # no video is loaded yet
    for place, outcome, words in [
        (1, [64, 48], []),
        (2, "waits", ["flash-warning"]),
        (3, "unplayable", ["unplayable"]),
    ]:
        browser.click(f"tbody:nth-of-type({place}) .play")
        assert browser.evaluate(PLAYED) == outcome and browser.each("#player p", "e.id") == words
        browser.click("#player button")
        assert browser.each("#player") == []
