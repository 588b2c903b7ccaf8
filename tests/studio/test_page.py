"""The page in real Chromium, used as an artist uses it."""

import shlex
from contextlib import ExitStack

import numpy as np
import pytest
from typer.testing import CliRunner

from qvideo.cli.app import make_app
from qvideo.look.presets import load_look
from qvideo.studio.server import serving
from tests import clips, songs
from tests.studios import Client, at_frame, picture, says, shows

pytestmark = pytest.mark.xdist_group("studio-page")

STRENGTH = "[data-setting=strength]"
# The song's level tells its time. Each frame that is drawn is noted with the time of the sound that is heard.
LISTENING = """{
  window.pieces = [];
  window.drawn = [];
  const start = AudioBufferSourceNode.prototype.start;
  AudioBufferSourceNode.prototype.start = function (when, offset) {
    window.sound = this.context;
    pieces.push({ zero: when - offset, levels: this.buffer.getChannelData(0) });
    start.call(this, when, offset);
  };
  const picture = document.querySelector("#picture");
  const draw = picture.getContext("2d").drawImage;
  picture.getContext("2d").drawImage = function (...parts) {
    const stamp = window.sound?.getOutputTimestamp();
    const now = stamp && stamp.contextTime + (performance.now() - stamp.performanceTime) / 1000;
    const piece = pieces.find(({ zero }) => zero <= now && now < zero + 1);
    draw.apply(this, parts);
    if (!piece) return;
    drawn.push([this.getImageData(8, 8, 1, 1).data[1], piece.levels[Math.floor((now - piece.zero) * 48000)]]);
  };
}"""
# A function that makes each answer of the server reach the page later, as on a busy computer.
DELAY_ANSWERS = """((milliseconds) => {
  const fetchAtOnce = fetch;
  window.fetch = async (...parts) => {
    const answer = await fetchAtOnce(...parts);
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    return answer;
  };
})"""


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder = tmp_path_factory.mktemp("film")
    song = songs.write(folder / "song.wav", songs.clicks(np.arange(0.25, 4, 0.5), 4))
    clips.ffmpeg("-f lavfi -i testsrc2=s=160x90:r=25:d=4 -i", song, clips.H264, folder / "in.mp4")
    return folder / "in.mp4"


def run(words):
    done = CliRunner().invoke(make_app("rotate"), list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output


def test_an_artists_whole_job(browser, visit, studio, film, tmp_path):
    client = visit(studio(film, codec="ffv1"))
    assert browser.each("#play") == ["Play"]
    browser.wait_for("!document.querySelector('#presets button:not([data-frame])')")
    browser.click("#presets [value=vortex]")
    shows(browser, client)
    browser.key(" ")  # plays, though the thumbnail has the focus
    browser.wait_for("document.querySelector('#picture').dataset.frame > 45")
    browser.key(" ")

    slider = f"{STRENGTH} [type=range]"
    browser.drag(browser.point(slider), browser.point(slider, 0.25))
    shows(browser, client)
    weaker = client.value("strength")
    assert 0.35 < weaker < 0.6
    browser.drag(browser.point("#centre"), browser.point("#picture", 0.25, 0.75))
    shows(browser, client)
    assert client.value("centre") == pytest.approx([0.25, 0.75], abs=0.01)
    for _ in range(2):
        browser.key("z", held=["Control"])
    shows(browser, client)
    assert (client.value("strength"), client.value("centre")) == (1, [0.5, 0.5])
    assert browser.each(slider, "e.valueAsNumber") == [1]
    browser.click("#redo")

    browser.drag(browser.point("#spans", 0.1), browser.point("#spans", 0.7))
    shows(browser, client)
    browser.drag(browser.point(".span .end"), browser.point("#spans", 0.9))
    shows(browser, client)
    assert client.spans()[0] == [pytest.approx([0.4, 3.6], abs=0.09)]
    browser.click("#lanes", 0.5, 0.4, times=2)
    browser.wait_for("document.querySelectorAll('.key').length === 3")
    added = client.value("strength.keys")[1]
    browser.drag(browser.point(".key:nth-child(2)"), browser.point("#lanes", 0.35, 0.8))
    shows(browser, client)
    dragged = client.value("strength.keys")[1]
    assert dragged["at"] == pytest.approx(added["at"] - 0.6, abs=0.09) and dragged["value"] < added["value"]

    at_frame(browser, 50)
    before = picture(browser)
    browser.wait_for("history.state?.frame === 50")
    browser.open(client.address)
    shows(browser, client)
    assert np.array_equal(picture(browser), before) and browser.each("#look-name") == ["vortex, not saved"]
    assert browser.each(slider, "e.valueAsNumber") == [weaker] and browser.each("#undo", "e.disabled") == [
        False
    ]

    browser.call("Browser.grantPermissions", permissions=["clipboardReadWrite", "clipboardSanitizedWrite"])
    browser.click("#render")
    browser.wait_for("document.activeElement.id === 'render-name'")
    browser.click("#copy")
    says(browser, "#news-text", "Copied")
    command = shlex.split(browser.evaluate("navigator.clipboard.readText()"))
    browser.click("#back-to-look")
    (tmp_path / "mine.toml").write_text("# an earlier one\n")
    browser.click("#save")
    browser.wait_for("document.querySelector('#naming').open")
    assert browser.each("#name", "e.value") == ["in_cues.toml"]
    browser.key("Tab", held=["Shift"])
    browser.key("End")  # only the look
    browser.wait_for("document.querySelector('#name').value === 'my-vortex.toml'")
    browser.type("#name", "mine")
    says(browser, "#naming-message", "already exists")
    assert (tmp_path / "mine.toml").read_text() == "# an earlier one\n"
    browser.click("#replace")
    says(browser, "#news-text", "Saved mine.toml")
    assert "fade_in = 0.8  # seconds from the clean picture" in (tmp_path / "mine.toml").read_text()
    browser.click("#render")
    browser.wait_for("document.activeElement.id === 'render-name'")
    browser.key("Enter")
    says(browser, "#news-text", "Wrote in_mine.mkv")

    span = command[command.index("--between") + 1]
    run([*command[1:], "-o", tmp_path / "copied.mkv"])
    run(
        [
            "rotate",
            film,
            "-p",
            tmp_path / "mine.toml",
            "--between",
            span,
            "--codec=ffv1",
            "-o",
            tmp_path / "saved.mkv",
        ]
    )
    rendered = clips.read(tmp_path / "in_mine.mkv")
    assert np.array_equal(rendered[50], before) and abs(rendered[50] - clips.read(film)[50]).mean() > 20
    for name in ("copied.mkv", "saved.mkv"):
        assert np.array_equal(clips.read(tmp_path / name), rendered)


@pytest.mark.parametrize("milliseconds", [0, 250], ids=["idle computer", "busy computer"])
def test_nothing_plays_until_asked_and_then_each_frame_shows_with_its_sound(
    browser, visit, studio, tmp_path, milliseconds
):
    frames = np.broadcast_to(np.arange(0, 250, 5, np.uint8)[:, None, None, None], (50, 16, 16, 3))
    song = songs.write(tmp_path / "ramp.wav", np.linspace(0, 0.5, 2 * songs.RATE, endpoint=False))
    clips.ffmpeg("-i", song, "-af pan=stereo|c0=c0|c1=c0", tmp_path / "stereo.wav")
    visit(
        studio(clips.write(tmp_path / "in.mkv", frames), angles="0,0,0", audio=str(tmp_path / "stereo.wav"))
    )
    browser.evaluate(LISTENING)
    says(browser, "#flashes", "No flashes found")
    assert browser.evaluate("pieces.length + drawn.length") == 0
    browser.evaluate(f"{DELAY_ANSWERS}({milliseconds})")
    browser.click("#play")
    has_looped = "drawn.some(([level], place) => place && level < drawn[place - 1][0])"
    browser.wait_for(f"drawn.length > 20 && {has_looped}")
    levels, sound = np.transpose(browser.evaluate("drawn"))
    apart = (sound * 100 - levels / 5 + 25) % 50 - 25  # frames
    assert len(levels) > 20 and np.percentile(abs(apart), 90) <= 2


def test_an_edit_shows_while_it_plays(browser, visit, studio, tmp_path):
    red = np.broadcast_to(np.uint8([200, 0, 0]), (50, 16, 16, 3))
    visit(studio(clips.write(tmp_path / "in.mkv", red), angles="0,0,0", set={"colour": 120}))
    level = "document.querySelector('#picture').getContext('2d').getImageData(8, 8, 1, 1).data[{}]".format
    browser.click("#play")
    browser.wait_for(f"document.querySelector('#picture').dataset.frame > 25 && {level(1)} > 180")
    browser.type(f"{STRENGTH} [type=text]", "2")
    browser.wait_for(f"{level(2)} > 180")
    assert browser.each("#play") == ["Pause"]


def test_stepping_scrubbing_and_comparing(browser, visit, studio, lossless):
    source, frames = lossless
    visit(studio(source, angles="10,0,-25"))
    turned = clips.rotated(frames, (10, 0, -25))

    def comes_to_show(wanted):
        for _ in range(500):
            if abs(picture(browser) - wanted).max() <= 0.51:
                return True
            browser.evaluate("new Promise(requestAnimationFrame)")
        return False

    for key, frame in (("End", 5), ("ArrowLeft", 4), ("Home", 0), ("ArrowRight", 1)):
        browser.key(key)
        assert comes_to_show(turned[frame])
    browser.drag(browser.point("#lanes", 0.1), browser.point("#lanes", 0.6))
    assert comes_to_show(turned[3])
    browser.key("c", kinds=["keyDown"])
    assert comes_to_show(frames[3])
    browser.key("c", kinds=["keyUp"])
    assert comes_to_show(turned[3])
    browser.key("s")
    browser.drag(browser.point("#divider", y=0.2), browser.point("#picture", 0.25, 0.2))
    assert comes_to_show(np.hstack([frames[3, :, :16], turned[3, :, 16:]]))


def test_the_keyboard_alone_makes_a_look_on_a_narrow_screen(browser, visit, studio, film):
    client = visit(studio(film, preset="fringe"), width=390, height=800)
    assert browser.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")

    def tab_to(selector, held=()):
        for _ in range(80):
            browser.key("Tab", held=held)
            if browser.evaluate(f"document.activeElement.matches('{selector}')"):
                return
        pytest.fail(f"Tab does not reach {selector}")

    def press(*keys):
        for key in keys:
            browser.key(key)
        shows(browser, client)

    tab_to("#centre")
    press("ArrowRight", "ArrowRight", "ArrowUp", "k")
    assert client.value("centre") == [0.52, 0.49]
    browser.wait_for("document.querySelectorAll('.key').length === 3")
    tab_to(".key:nth-child(2)")
    press("ArrowRight", "ArrowRight")
    assert [key["at"] for key in client.value("strength.keys")] == [0, 1.68, "100%"]
    press("Delete")
    assert len(client.value("strength.keys")) == 2
    tab_to("#add-span")
    press("Enter")
    tab_to(".span .end", held=["Shift"])
    press("ArrowRight")
    assert client.spans()[0] == [[1.6, 2.96]]
    tab_to(f"{STRENGTH} [type=range]")
    press("ArrowLeft", "ArrowLeft")
    assert client.value("strength") == 0.98
    unnamed = "![e.ariaLabel, e.title, e.textContent, e.labels?.length].some(Boolean) && e.outerHTML"
    assert not any(browser.each("button, input, select", unnamed))


def test_each_channel_can_have_its_value(browser, visit, studio, film):
    client = visit(studio(film, preset="heartbeat"))
    browser.click("#more-settings summary")
    browser.click("#group-angles summary")
    browser.type("[data-setting='angles.amplitude'] .green [type=text]", "4°")
    browser.click("[data-setting='angles.release'] > button")
    browser.type("[data-setting='angles.release'] .blue [type=text]", "500ms")
    shows(browser, client)
    assert (client.value("angles.amplitude"), client.value("angles.release")) == (
        [8, 4, -8],
        [0.16, 0.16, 0.5],
    )


def test_faults_are_told_and_names_stay_text(browser, visit, lossless, tmp_path):
    markup = "<img src=x onerror=window.ran=1>"
    source, preset = lossless[0].rename(tmp_path / f"{markup}.mkv"), tmp_path / f"{markup}.toml"
    preset.write_text(f'description = "{markup}"\nred = 20\n')
    with ExitStack() as running:
        client = visit(
            Client(running.enter_context(serving(source, {"preset": str(preset)}, None, 0)).address)
        )
        good = picture(browser)
        browser.type(f"{STRENGTH} [type=text]", markup)
        says(browser, f"{STRENGTH} .message", "must be a number")
        assert browser.each(f"{STRENGTH} [aria-invalid=true]", "e.value") == [markup]
        browser.click("#more-settings summary")
        browser.click("#group-angles summary")
        browser.evaluate("document.querySelector('#group-angles select').focus()")
        browser.key("End")  # the last kind follows the sound
        says(browser, "#group-angles .message", "has no sound track")
        assert browser.each("#group-angles select", "e.value")[0] == "linear"
        browser.click("#presets [value=equalizer]")
        says(browser, "#preset-message", "has no sound track")
        assert np.array_equal(picture(browser), good) and load_look(preset).red.offset == client.value(
            "red.offset"
        )
        browser.type(f"{STRENGTH} [type=text]", "50%")
        shows(browser, client)
        assert browser.each(f"{STRENGTH} [type=text]", "e.value") == ["0.5×"] and not any(
            browser.each(".message")
        )
        browser.wait_for(f"document.querySelector('#presets button').title === '{markup}'")
        assert browser.each("#clip-name") == [source.name] and browser.each("img", "e.alt") == [""]
        assert browser.evaluate("window.ran") is None and not browser.each("#gone")
    browser.wait_for("!document.querySelector('#gone').hidden")
