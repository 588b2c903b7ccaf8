"""Files on the page, in real Chromium: dropping and choosing them, rendering, and playing the result."""

import numpy as np
import pytest

from tests import clips, songs
from tests.studios import picture, says, shows

pytestmark = pytest.mark.xdist_group("studio-page")

# The page then learns the right ending of a render's name only after the artist has typed it.
SLOW_OFFERS = """{
  const quick = fetch;
  window.fetch = async (address, ...rest) => {
    const answer = await quick(address, ...rest);
    if (address.startsWith("offers")) await new Promise((done) => setTimeout(done, 300));
    return answer;
  };
}"""


def drop(browser, selector, *files):
    data = {"items": [], "files": list(map(str, files)), "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.call("Input.dispatchDragEvent", type=kind, data=data, **browser.point(selector))


def choose(browser, role, file):
    found = browser.call("Runtime.evaluate", expression=f"document.querySelector('#open-{role} [type=file]')")
    browser.call("DOM.setFileInputFiles", files=[str(file)], objectId=found["result"]["objectId"])


def click_and_wait(browser, selector, condition):
    browser.click(selector)
    browser.wait_for(condition)


def test_files_are_dropped_chosen_and_picked(browser, visit, studio, lossless, tmp_path, tmp_path_factory):
    elsewhere, (source, _) = tmp_path_factory.mktemp("elsewhere"), lossless
    clip = clips.write(elsewhere / "take.mkv", clips.texture(25, 24, 40, seed=5))
    song = songs.write(elsewhere / "song.wav", songs.clicks([0.5], 1))
    (preset := elsewhere / "mine.toml").write_text("red = 20\n")
    (sheet := elsewhere / "cues.toml").write_text('[[cue]]\nbetween = "0.1-"\npreset = "mine.toml"\n')
    client = visit(studio(source))
    drop(browser, "#picture", song, clip)
    says(browser, "#clip-name", "take.mkv + song.wav")
    shows(browser, client)
    assert np.array_equal(picture(browser), client.picture(10)) and browser.each("#mute")

    browser.type("[data-setting=strength] [type=text]", "2")
    for answer, name in (("#keep", "lens"), ("#agree", "mine.toml")):
        shows(browser, client)
        drop(browser, "#picture", sheet, preset)
        browser.wait_for("document.querySelector('#asking').open")
        browser.click(answer)
        shows(browser, client)
        assert client.ask("look")["cues"][0]["name"] == name
    assert client.spans() == [[[0.1, None]]] and browser.each("#presets h2")[0] == "Yours"

    click_and_wait(browser, "#open", "document.querySelector('#opening').open")
    choose(browser, "matte", song)
    says(browser, "#opening-message", "song.wav: ")
    drop(browser, "#open-matte", clip)
    says(browser, "#clip-name", "song.wav + take.mkv")
    click_and_wait(browser, "#open", "document.querySelector('#opening').open")
    browser.evaluate("document.querySelector('#open-clip select').focus()")
    browser.key("ArrowDown")
    browser.wait_for("document.querySelector('#clip-name').textContent === 'in.mkv + song.wav'")

    sent = len(browser.events("Network.requestWillBeSent"))
    drop(browser, "#picture", clips.write(tmp_path / "here.mkv", clips.texture(9)))
    says(browser, "#clip-name", "here.mkv")
    later = browser.events("Network.requestWillBeSent")[sent:]
    assert not any("/send?" in event["request"]["url"] for event in later)  # it is in the studio's folder


@pytest.mark.usefixtures("same_workers")
def test_a_title_is_rendered_and_played_and_then_the_other_clips(browser, visit, studio, lossless, tmp_path):
    frames = np.full((25, 48, 64, 4), 200, np.uint8)
    frames[..., :32, 3] = 0
    client = visit(studio(clips.write(tmp_path / "title.mkv", frames, "-c:v ffv1 -pix_fmt bgra")))
    is_naming = "document.activeElement.id === 'render-name'"
    click_and_wait(browser, "#render", is_naming)
    assert browser.each("#deliveries :checked", "e.value") == ["editor"]
    assert not browser.each("#alpha-warning")
    browser.click("[value=vertical]")
    says(browser, "#alpha-warning", "becomes black")
    browser.wait_for("document.querySelector('#render-name').value.endsWith('.mp4')")
    browser.evaluate(SLOW_OFFERS)
    browser.click("[value=editor]")
    browser.wait_for("document.querySelector('#alpha-warning').textContent === ''")
    browser.type("#render-name", "the intro")
    says(browser, "#news-text", "Wrote the intro.mov")
    says(browser, "#play-result", "Play the render")
    click_and_wait(browser, "#play-result", "document.querySelector('video')?.currentTime > 0")
    assert browser.each("video", "[e.videoWidth, e.duration]") == [[64, 1]]
    click_and_wait(browser, "#result button", "!document.querySelector('video')")

    click_and_wait(browser, "#render", is_naming)
    says(browser, "#others-help", "in.mkv: with this look")
    browser.click("[value=post]")
    says(browser, "#alpha-warning", "becomes black")  # which moves the boxes below it
    browser.click("#calm")
    click_and_wait(browser, "#others", "document.querySelector('#render-name').value === 'lens_post'")
    browser.click("#start-render")
    says(browser, "#news-text", "Rendered 1 clip into the folder lens_post")
    assert client.ask("look")["flashes"] == "calm-look"
    click_and_wait(browser, "#render", is_naming)
    assert not browser.each("#render-panel #others:checked")
    browser.open(browser.each("#report", "e.href")[0])
    click_and_wait(browser, "a.play", "document.querySelector('video').readyState > 1")
    browser.open(client.address)


def test_sound_that_starts_late_joins_the_picture(browser, visit, studio, lossless, tmp_path):
    visit(studio(lossless[0], audio=str(songs.write(tmp_path / "song.wav", songs.clicks([0.1], 1)))))
    browser.evaluate("""{
      const { resume } = AudioContext.prototype;
      const { start } = AudioBufferSourceNode.prototype;
      AudioContext.prototype.resume = function () {
        if (window.release) return resume.call(this);
        this.suspend();
        return new Promise(() => { window.release = () => resume.call(this); });
      };
      AudioBufferSourceNode.prototype.start = function (...parts) {
        window.isHeard = true;
        start.apply(this, parts);
      };
    }""")
    click_and_wait(browser, "#play", "!document.querySelector('#sound-late').hidden")
    assert not browser.evaluate("window.isHeard")
    browser.evaluate("release()")
    browser.wait_for("window.isHeard && document.querySelector('#sound-late').hidden")
    assert browser.each("#play") == ["Pause"]


def test_a_newcomer_sees_five_sliders_and_safari_can_focus_every_control(browser, visit, studio, lossless):
    client = visit(studio(lossless[0], preset="impact"), width=1366, height=700)
    in_sight = "e.getBoundingClientRect().bottom < innerHeight"
    assert browser.each("[type=range]", in_sight) == [True] * 5
    click_and_wait(browser, "#add-key", "document.querySelectorAll('.key').length")
    browser.click("#add-span")
    shows(browser, client)
    assert not browser.evaluate("document.querySelector(':is(button, input):not([tabindex])')?.outerHTML")
