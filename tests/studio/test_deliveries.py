"""Rendering by what the file is for, playing the result, and a batch of the folder's other clips."""

import shutil
import threading

import av
import numpy as np
import pytest
from PIL import Image

from qvideo.batch import run as batch_run
from tests import clips, strobes
from tests.studios import Refused, run


def deliver(client, delivery=None):
    """Render under the name that the page offers, and return the finished status."""
    if delivery:
        client.tell("deliver", value=delivery)
    client.tell("render", name=client.ask("offers")["video"])
    assert client.rendered()["stage"] == "done", client.rendered()
    return client.status_when(lambda status: status["render"].get("plays"))["render"]


def fetch_result(client, name, **headers):
    return client.send("GET", f"{client.url.path}result/{name}", headers=headers)


def format_of(path):
    with av.open(str(path)) as container:
        video = container.streams.video[0].codec_context
        return video.name, video.width, video.height


@pytest.fixture
def title(tmp_path):
    frames = np.full((3, 48, 64, 4), 200, np.uint8)
    frames[..., :32, 3], frames[..., 32:, 3] = 0, 255
    return clips.write(tmp_path / "title.mkv", frames, "-c:v ffv1 -pix_fmt bgra")


@pytest.mark.parametrize(
    ("delivery", "name", "written"),
    [
        (None, "in_lens.mp4", ("h264", 800, 450)),
        ("vertical", "in_lens_vertical.mp4", ("h264", 1080, 1920)),
        ("editor", "in_lens.mov", ("prores", 800, 450)),
        ("gif", "in_lens.gif", ("gif", 480, 270)),
        ("draft", "in_lens_draft.mp4", ("h264", 640, 360)),
    ],
)
def test_each_delivery_writes_its_kind_of_file_as_its_command_does(studio, tmp_path, delivery, name, written):
    client = studio(clips.write(tmp_path / "in.mkv", clips.texture(2, 450, 800, blur=9)))
    assert deliver(client, delivery)["name"] == name and format_of(tmp_path / name) == written
    assert np.array_equal(run(client.tell("command")), clips.read(tmp_path / name))


def test_the_flags_of_the_command_are_a_delivery_too(studio, lossless):
    client = studio(lossless[0], codec="ffv1", size="32")
    assert client.ask("offers")["video"] == "in_lens.mkv"
    assert format_of(lossless[0].with_name(deliver(client, "post")["name"])) == ("h264", 32, 24)


def test_alpha_is_kept_unless_the_artist_chooses_otherwise(studio, lossless, title, tmp_path):
    client = studio(lossless[0], angles="0,0,0")
    assert client.tell("open", name=title.name)["delivery"] == "editor"
    done = deliver(client)
    alpha = clips.read(tmp_path / done["name"], "rgba")[..., 3]
    assert not done["notices"] and alpha[..., :32].max() == 0 and alpha[..., 32:].min() == 255
    assert deliver(client, "post")["notices"] == [
        "The alpha channel is laid over black. Render it for an editor to keep it."
    ]


def test_the_vertical_crop_shows_round_the_centre_as_it_is_rendered(studio, render, tmp_path):
    frames = clips.texture(2, 64, 128)
    source = clips.write(tmp_path / "in.mkv", frames)
    client = studio(source, preset="whirlpool", set={"centre": [0.7, 0.5], "twist.phase": 40})
    client.tell("deliver", value="vertical")
    changes = {"centre": [0.7, 0.5], "twist.phase": 40}
    wanted = render(source, preset="whirlpool", set=changes, size="36x64", anchor=(0.7, 0.5)).output
    _, whole = client.whole_picture(1, 128)
    assert np.array_equal(whole[:, 71:107], clips.read(wanted)[1])
    assert np.array_equal(whole[:, :71], frames[1, :, :71] // 4)


@pytest.mark.usefixtures("same_workers")
def test_a_batch_names_the_renders_that_flash(studio, lossless, tmp_path):
    clips.write(tmp_path / "bars.mkv", strobes.bars(50))
    clips.write(tmp_path / "black.mkv", np.zeros((50, 48, 64, 3), np.uint8))
    client = studio(lossless[0], preset="linear", set={"speed": 40})
    client.tell("batch", name="looks")
    assert client.rendered()["notices"] == ["These flash, which can cause seizures: bars_linear.mp4."]


def test_a_look_that_flashes_is_calmed_on_request_and_no_notice_names_a_flag(studio, tmp_path):
    client = studio(clips.write(tmp_path / "in.mkv", strobes.bars(50)), preset="linear", set={"speed": 40})
    (warning,) = deliver(client)["notices"]
    assert "can cause seizures" in warning and warning.endswith("Tick Calm, and render it again.")
    client.tell("flashes", value="calm-look")
    (calmed,) = deliver(client)["notices"]
    assert "the look was calmed" in calmed and "--" not in calmed


def test_the_page_gets_the_render_or_a_copy_that_it_can_play_and_no_other_file(studio, lossless, tmp_path):
    client = studio(lossless[0])
    done = deliver(client)
    status, headers, data = fetch_result(client, done["plays"], Range="bytes=10-19")
    assert (status, headers["Content-Type"]) == (206, "video/mp4")
    assert data == (tmp_path / done["name"]).read_bytes()[10:20]
    for name in (done["name"], "in.mkv", "..%2Fin.mkv"):
        assert fetch_result(client, name)[0] == 404

    done = deliver(client, "editor")
    (copy := tmp_path / "copy.mp4").write_bytes(fetch_result(client, done["plays"])[2])
    assert done["is_copy"] and format_of(copy) == ("h264", 64, 48)
    assert abs(clips.read(copy) - clips.read(tmp_path / done["name"])).mean() < 6


def test_numbered_images_are_named_by_their_pattern_and_play_at_the_clips_rate(studio, lossless, tmp_path):
    client = studio(lossless[0], rate=50)
    client.tell("render", name="frames.png")
    done = client.status_when(lambda status: status["render"].get("plays"))["render"]
    (copy := tmp_path / "copy.mp4").write_bytes(fetch_result(client, done["plays"])[2])
    images = [np.asarray(Image.open(path), int) for path in sorted(tmp_path.glob("frames_*.png"))]
    assert done["name"] == "frames_%05d.png" and abs(clips.read(copy) - images).mean() < 6
    with av.open(str(copy)) as container:
        assert container.streams.video[0].average_rate == 50


@pytest.mark.usefixtures("same_workers")
def test_the_look_goes_on_the_folders_other_clips_with_a_report(studio, render, lossless, tmp_path):
    source, _ = lossless
    other = clips.write(tmp_path / "b.mkv", clips.texture(4, seed=3))
    (tmp_path / "broken.mp4").write_text("no video")
    (tmp_path / "inner").mkdir()
    matte = shutil.copy(source, tmp_path / "matte.mkv")
    shutil.copy(source, tmp_path / "inner")
    Image.fromarray(clips.texture(1)[0]).save(tmp_path / "photo.png")
    earlier_render = render(other, preset="drift", set={"strength": 3}).output
    client = studio(source, preset="drift", codec="ffv1", matte=str(matte), start="0.08")
    client.set("strength", 3)
    assert client.ask("offers")["others"] == ["b.mkv", "broken.mp4"]

    client.tell("batch", name="looks")
    done = client.rendered()
    assert (done["stage"], done["clips"], done["failed"]) == ("done", 2, 1)
    (failure,) = done["notices"]
    assert "broken.mp4" in failure
    assert np.array_equal(clips.read(tmp_path / "looks/b_drift.mkv"), clips.read(earlier_render))
    status, _, report = fetch_result(client, done["report"])
    assert status == 200 and b'href="b_drift.mkv"' in report and fetch_result(client, "b_drift.mkv")[0] == 200
    assert fetch_result(client, ".qvideo-batch.json")[0] == 404
    for name, words in (
        ("looks", "already exists"),
        ("b.mkv", "is not a folder"),
        ("../up", "no plain name"),
    ):
        with pytest.raises(Refused, match=words):
            client.tell("batch", name=name)
    client.tell("deliver", value="gif")
    with pytest.raises(Refused, match="no GIFs"):
        client.tell("batch", name="gifs")


@pytest.mark.usefixtures("same_workers")
def test_a_cancelled_batch_goes_on_in_the_same_folder(studio, lossless, tmp_path, monkeypatch):
    going, find_ffmpeg = threading.Event(), batch_run.find_ffmpeg
    monkeypatch.setattr(batch_run, "find_ffmpeg", lambda: going.wait(30) and find_ffmpeg())
    client = studio(lossless[0])
    with pytest.raises(Refused, match="holds no other clips"):
        client.tell("batch", name="looks")
    shutil.copy(lossless[0], tmp_path / "b.mkv")
    client.tell("batch", name="looks")
    client.tell("cancel")
    going.set()
    assert client.rendered()["stage"] == "cancelled" and not list(tmp_path.glob("looks/*.mp4"))
    client.tell("batch", name="looks", overwrite=True)
    assert client.rendered()["failed"] == 0 and len(clips.read(tmp_path / "looks/b_lens.mp4")) == 6
