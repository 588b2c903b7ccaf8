"""The ring, the centre and the path in real Chromium, with the real tracker."""

import numpy as np
import pytest

from tests import clips, studios
from tests.studios import at_frame, picture, says, shows

pytestmark = pytest.mark.xdist_group("studio-page")

CUT = 20  # the frame at which another shot begins
# Each frame that is shown is noted with the place of the centre's handle, as shares of the picture.
WATCHING = """import("./store.js").then(({ on }) => {
  window.seen = [];
  const box = (id) => document.getElementById(id).getBoundingClientRect();
  on("guides", () => {
    const [all, one] = [box("picture"), box("centre")];
    const [x, y] = [one.x + one.width / 2 - all.x, one.y + one.height / 2 - all.y];
    seen.push([Number(document.querySelector("#picture").dataset.frame), x / all.width, y / all.height]);
  });
})"""


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """Two shots of a disc that moves, and its centre in each frame."""
    first, second = studios.walk(CUT, (0.25, 0.4), (0.45, 0.5)), studios.walk(CUT, (0.8, 0.6), (0.65, 0.4))
    frames = np.concatenate([first[0], 255 - second[0][..., ::-1]])
    return clips.write(tmp_path_factory.mktemp("film") / "in.mkv", frames), np.r_[first[1], second[1]]


def box(browser, selector):
    """Return an element's middle, as shares of the picture, and half of its height, in picture heights."""
    whole, one = (
        browser.each(each, "e.getBoundingClientRect().toJSON()")[0] for each in ("#picture", selector)
    )
    x, y = (one[axis] + one[side] / 2 - whole[axis] for axis, side in (("x", "width"), ("y", "height")))
    return [x / whole["width"], y / whole["height"], one["height"] / 2 / whole["height"]]


def go_to(browser, frame):
    browser.evaluate(f"import('./store.js').then((store) => store.seek({frame}))")
    at_frame(browser, frame)


def followed(browser, client):
    shows(browser, client)
    centres = client.followed()
    shows(browser, client)
    return centres


def test_the_ring_is_made_dragged_and_removed(browser, visit, studio, tmp_path):
    frames = clips.texture(1, 90, 160).repeat(3, axis=0)
    client = visit(
        studio(clips.write(tmp_path / "in.mkv", frames), angles="40,0,-40", set={"centre": [0.4, 0.5]})
    )
    assert not browser.each("#radius")
    browser.click("#zone")
    shows(browser, client)
    assert box(browser, "#ring") == pytest.approx([0.4, 0.5, 0.25], abs=0.01)
    browser.drag(browser.point("#picture", 0.4, 0.25), browser.point("#picture", 0.4, 0.1))
    shows(browser, client)
    assert client.value("clear.offset") == pytest.approx(0.4, abs=0.01)
    _, _, radius = box(browser, "#ring")
    rows, columns = np.ogrid[:90, :160]
    heights = np.hypot(columns - 0.4 * 159, rows - 0.5 * 89) / 90
    is_changed = (picture(browser) != frames[0]).any(axis=2)
    assert radius - 0.01 < heights[is_changed].min() < radius + 0.08  # the look begins at the ring
    browser.type("[data-setting='clear.feather'] [type=text]", "0.2")
    shows(browser, client)
    assert box(browser, "#feather")[2] == pytest.approx(0.6, abs=0.01)
    dragged = client.value("clear.offset")
    browser.click("#radius")
    for key in ("ArrowLeft", "ArrowLeft", "ArrowUp", "ArrowLeft"):
        browser.key(key)
    shows(browser, client)
    assert client.value("clear.offset") == pytest.approx(dragged - 0.02)
    browser.key("g")
    assert not browser.each("#centre, #radius")
    browser.click("#zone")
    shows(browser, client)
    assert client.value("clear.offset") == 0
    browser.key("g")
    assert browser.each("#centre, #radius", "e.id") == ["centre"]


def test_a_subject_is_followed_and_mended_after_a_cut(browser, visit, studio, film):
    source, truth = film
    client = visit(studio(source, angles="20,0,-20"))
    go_to(browser, 5)
    browser.drag(browser.point("#centre"), browser.point("#picture", *truth[5]))
    browser.click("#follow")
    assert followed(browser, client)[:CUT] == pytest.approx(truth[:CUT], abs=0.03)
    says(browser, "#path-advice", "Unsure from 0:00.80 to 0:01.60. To mend it")
    assert browser.point("#unsure div", 0)["x"] == pytest.approx(browser.point("#lanes")["x"], abs=2)
    browser.wait_for("document.querySelector('#path-unsure').getAttribute('d')")
    assert box(browser, "#path-sure")[:2] == pytest.approx(truth[:CUT].mean(axis=0), abs=0.03)

    go_to(browser, 30)
    assert browser.each("#guides.is-unsure")
    browser.drag(browser.point("#centre"), browser.point("#picture", *truth[30]))
    mended = followed(browser, client)
    assert mended == pytest.approx(truth, abs=0.03)
    assert len(browser.each(".mark")) == 2 and not browser.each("#unsure div, .is-unsure")

    browser.evaluate(WATCHING)
    browser.click("#play")
    browser.wait_for("new Set(seen.map(([frame]) => frame)).size > 5")
    browser.click("#play")
    seen = np.array(browser.evaluate("seen"))
    assert seen[:, 1:] == pytest.approx(mended[seen[:, 0].astype(int)], abs=0.01)

    browser.click(".mark:nth-child(2)")
    at_frame(browser, 30)
    browser.key("Delete")
    followed(browser, client)
    says(browser, "#path-advice", "Unsure from 0:00.80")
    browser.click("#remove-path")
    shows(browser, client)
    assert not browser.each(".mark") and not browser.each("#path-sure", "e.getAttribute('d')")[0]
    for _ in range(2):
        browser.click("#undo")
    assert np.array_equal(followed(browser, client), mended)


def test_the_guides_lie_on_the_subject_in_a_crop_that_moves(browser, visit, studio, film, tmp_path):
    source, truth = film
    np.savetxt(tmp_path / "path.txt", np.column_stack([np.arange(2 * CUT) / 25, truth]), "%.5f")
    options = {"angles": "0,0,0", "set": {"clear": 0.2}, "size": "9:16", "anchor": "follow"}
    client = visit(studio(source, follow=str(tmp_path / "path.txt"), **options))

    def middle_of_crop():
        top_row = picture(browser)[0, :, 0]
        assert set(top_row) == {10, 40}  # the plain background, and the same darkened
        return (np.flatnonzero(top_row == 40).mean() + 0.5) / len(top_row)

    for frame in (0, CUT - 1):
        go_to(browser, frame)
        assert box(browser, "#ring") == pytest.approx([*truth[frame], 0.2], abs=0.01)
        assert middle_of_crop() == pytest.approx(truth[frame, 0], abs=0.01)
    browser.drag(browser.point("#centre"), browser.point("#picture", 0.5, 0.5))
    assert followed(browser, client)[CUT - 1] == pytest.approx([0.5, 0.5], abs=0.01)
    assert middle_of_crop() == pytest.approx(0.5, abs=0.01)
