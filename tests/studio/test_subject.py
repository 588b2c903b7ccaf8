"""The clear zone and the path, as the server keeps them. test_guides.py drags them in a browser."""

import threading

import numpy as np
import pytest

from qvideo.errors import InputError
from qvideo.look.path_file import CentrePath, PathPoint
from qvideo.studio.server import serving
from qvideo.studio.state import unsaved_command
from qvideo.tracking.follow import FollowedPath
from tests import clips, studios
from tests.clips import names
from tests.studios import Client, Refused, run

COUNT, RATE = 50, 25
FRAMES, TRUTH = studios.walk(COUNT)
TIMES = np.arange(COUNT) / RATE
TURN = {"angles": "30,0,-30", "codec": "ffv1"}
PULSE = {"schedule": "pulse", "offset": 0.1, "amplitude": 0.2, "bpm": 100}
KEYS = {"schedule": "keyframes", "keys": [[0, 0], [1, 0.3], ["100%", 0.1]]}


@pytest.fixture(scope="module")
def walker(tmp_path_factory):
    return clips.write(tmp_path_factory.mktemp("walker") / "in.mkv", FRAMES)


class StandIn:
    """A tracker that moves as the disc does, through the first mark, and that a test can hold up."""

    def __init__(self):
        self.going, self.unsure, self.fault = threading.Event(), [], None
        self.going.set()

    def __call__(self, clip, marks, radius, monitor, cache):
        monitor.begin(COUNT, done=10)
        while not self.going.wait(0.01):
            monitor.check()
        if self.fault:
            raise self.fault
        time, *place = marks[0]
        rows = np.column_stack([TIMES, TRUTH - TRUTH[round(time * RATE)] + place])[clip.first : clip.last]
        return FollowedPath(CentrePath(map(PathPoint._make, rows.tolist())), self.unsure)


@pytest.fixture
def tracker(monkeypatch):
    monkeypatch.setattr("qvideo.studio.following.follow_subject", stand_in := StandIn())
    return stand_in


def mark(client, frame):
    client.tell("mark", frame=frame, at=TRUTH[frame].tolist())
    return client.followed()


def path_file(file, places):
    np.savetxt(file, np.column_stack([TIMES, places]), "%.6f")
    return str(file)


@pytest.mark.parametrize("clear", [0.2, PULSE, KEYS], ids=["constant", "pulse", "keyframes"])
def test_resizing_the_ring_keeps_its_movement(studio, walker, clear):
    client = studio(walker, set={"clear": clear})

    def radii():
        return np.array([client.guides(frame)["clear"] for frame in range(0, COUNT, 7)])

    before = radii()
    for radius in (0, 0.4):  # to nothing, and out again
        client.tell("clear", frame=21, radius=radius, gesture="drag")
    assert radii() == pytest.approx(before * 0.4 / before[3], abs=0.001)
    assert not client.tell("undo")["can_undo"] and np.array_equal(radii(), before)


def test_a_zone_that_gets_keyframes_starts_from_its_radius(studio, walker):
    client = studio(walker, set={"clear": 0.3})
    client.set("clear.schedule", "keyframes")
    assert client.guides(0)["clear"] == 0.3 < client.guides(COUNT - 1)["clear"]


@pytest.mark.parametrize("kind", ["linear", "sine", "noise", "keyframes"])
def test_any_schedule_gives_a_new_zone_a_size(studio, walker, kind):
    client = studio(walker)
    client.set("clear.schedule", kind)
    assert all(0.2 < client.guides(frame)["clear"] < 0.3 for frame in (0, 20, 40))


def test_a_frame_with_no_ring_cannot_flatten_the_zones_movement(studio, walker):
    client = studio(walker, set={"clear": KEYS})
    with pytest.raises(Refused, match="no size in this frame"):
        client.tell("clear", frame=0, radius=0.2)
    assert client.guides(25)["clear"] == 0.3


def test_following_blocks_no_edit_and_is_one_step_to_undo(studio, walker, tracker):
    client = studio(walker, **TURN)
    tracker.going.clear()
    client.tell("mark", frame=10, at=TRUTH[10].tolist())
    client.status_when(lambda status: (status["follow"]["done"], status["follow"]["total"]) == (10, COUNT))
    assert client.set("strength", 0.5)["is_following"] and client.guides(40)["centre"] == TRUTH[10].tolist()
    for action, name in (("render", "out.mkv"), ("save", "mine"), ("command", "")):
        with pytest.raises(Refused, match="still being followed"):
            client.tell(action, name=name)
    tracker.going.set()
    assert client.followed() == pytest.approx(TRUTH, abs=1e-4) and client.value("strength") == 0.5
    followed = client.picture(40)
    assert client.tell("undo")["path"] is None and client.value("strength") == 0.5
    assert not np.array_equal(client.picture(40), followed)
    assert client.tell("redo")["path"]["marks"] == [10] and np.array_equal(client.picture(40), followed)
    client.tell("pick", preset="vortex")
    assert client.followed() == pytest.approx(TRUTH, abs=1e-4)
    assert client.tell("remove-path")["path"] is None and client.guides(40)["centre"] == [0.5, 0.5]


@pytest.mark.parametrize("ending", ["stop-following", "undo", "fault"])
def test_following_that_does_not_finish_leaves_the_path_as_it_was(studio, walker, tracker, ending):
    client = studio(walker, **TURN)
    before, picture = mark(client, 10), client.picture(30)
    tracker.going.clear()
    assert client.tell("mark", frame=30, at=[0.1, 0.9])["path"]["marks"] == [10, 30]
    assert client.guides(30)["centre"] == [0.1, 0.9]
    if ending == "fault":
        tracker.fault = InputError("in.mkv: is damaged.")
    else:
        client.tell(ending)
    tracker.going.set()
    assert np.array_equal(client.followed(), before) and np.array_equal(client.picture(30), picture)
    assert client.ask("status")["follow"]["fault"] == str(tracker.fault or "")
    assert client.ask("look")["path"]["marks"] == [10] and not client.tell("undo")["can_undo"]


def test_marks_and_unsure_stretches_keep_to_their_source_frames(studio, walker, tracker):
    tracker.unsure = [(1.2, 1.4)]
    client = studio(walker, start=1, repeat=True, duration=2)
    client.tell("mark", frame=27, at=TRUTH[27].tolist())  # source frame 27, on its second showing
    assert client.followed() == pytest.approx(np.tile(TRUTH[25:], (2, 1)), abs=1e-4)
    path = client.ask("look")["path"]
    assert (path["marks"], path["unsure"]) == ([2, 27], [[5, 10], [30, 35]])
    client.tell("mark", frame=2, by=[0.1, 0])
    assert client.followed()[27] == pytest.approx(np.add(TRUTH[27], [0.1, 0]), abs=2e-4)
    assert client.tell("remove-mark", frame=27)["path"] is None


def test_a_mark_mends_only_the_wrong_stretch_of_an_opened_path(studio, walker, tracker, tmp_path):
    opened = np.add(TRUTH, [0.01, 0])
    opened[18:32] = 0.9, 0.1
    client = studio(walker, follow=path_file(tmp_path / "mine.txt", opened))
    assert client.followed() == pytest.approx(opened, abs=1e-4) and not client.ask("look")["is_changed"]
    mended = mark(client, 20)
    assert mended[18:32] == pytest.approx(TRUTH[18:32], abs=1e-4)
    assert np.r_[mended[:10], mended[40:]] == pytest.approx(np.r_[opened[:10], opened[40:]], abs=1e-4)
    assert not client.tell("remove-mark", frame=20)["is_changed"]
    assert client.followed() == pytest.approx(opened, abs=1e-4)


def test_a_mend_stops_at_a_cut(studio, walker, tracker, tmp_path):
    tracker.unsure = [(0, 1)]
    client = studio(walker, follow=path_file(tmp_path / "mine.txt", np.full((COUNT, 2), 0.1)))
    assert mark(client, 30) == pytest.approx(np.r_[np.full((25, 2), 0.1), TRUTH[25:]], abs=1e-4)
    assert client.ask("look")["path"]["unsure"] == []


def test_a_typed_pan_changes_only_near_a_mark_and_stays_outside_the_cut(studio, walker, tracker, tmp_path):
    (tmp_path / "pan.txt").write_text("0 0 0.9\n2 1 0.9\n")
    client = studio(walker, follow=str(tmp_path / "pan.txt"), start=0.2)
    client.tell("mark", frame=20, at=TRUTH[25].tolist())
    client.followed()
    client.tell("command")
    times, *saved = np.loadtxt(tmp_path / "in_path.txt").T
    places, pan = (
        np.column_stack([np.interp(TIMES, times, one) for one in saved]),
        np.column_stack([TIMES / 2, np.full(COUNT, 0.9)]),
    )
    assert places[25] == pytest.approx(TRUTH[25], abs=1e-4)
    assert np.r_[places[:12], places[38:]] == pytest.approx(np.r_[pan[:12], pan[38:]], abs=1e-4)
    assert (tmp_path / "pan.txt").read_text() == "0 0 0.9\n2 1 0.9\n"


@pytest.mark.parametrize("crop", [{}, {"size": "9:16", "anchor": "follow"}], ids=["whole", "cropped"])
def test_the_page_the_render_and_the_command_give_the_same_pixels(studio, walker, tracker, tmp_path, crop):
    (tmp_path / "in_path.txt").write_text("another's\n")
    client = studio(walker, set={"clear": 0.2}, **TURN, **crop)
    unfollowed = client.picture(45)
    assert np.array_equal(run(client.tell("command"))[45], unfollowed)
    mark(client, 10)
    client.tell("render", name="out.mkv")
    assert client.rendered()["stage"] == "done"
    rendered = clips.read(tmp_path / "out.mkv")
    assert np.array_equal(rendered[45], client.picture(45)) and not np.array_equal(rendered[45], unfollowed)
    assert "in_path (2).txt" in client.tell("command") and np.array_equal(
        run(client.tell("command")), rendered
    )
    assert (tmp_path / "in_path.txt").read_text() == "another's\n"


def test_a_path_is_unsaved_work_until_a_file_holds_it(walker, tracker, tmp_path):
    with serving(walker, {"preset": "vortex"}, tmp_path, 0) as studio:
        client = Client(studio.address)
        mark(client, 10)
        assert client.ask("offers") and client.ask("look")["is_changed"] and not names(tmp_path)
        for _ in range(2):
            assert not client.tell("save", name="mine")["is_changed"]
        assert names(tmp_path) == ["in_path.txt", "mine.toml"] and not unsaved_command(studio.session)
        (tmp_path / "in_path.txt").write_text("0 0.5 0.5\n")
        assert client.tell("save", name="mine")["path"]["file"] == "in_path (2).txt"
        mark(client, 30)
        assert "in_path (3).txt" in unsaved_command(studio.session)
    assert np.loadtxt(tmp_path / "in_path (3).txt")[:, 1:] == pytest.approx(TRUTH, abs=1e-4)


def test_a_path_that_cannot_be_written_is_told_and_kept(walker, tracker, tmp_path):
    with serving(walker, {}, tmp_path / "gone", 0) as studio:
        client = Client(studio.address)
        mark(client, 10)
        (tmp_path / "gone").touch()
        with pytest.raises(Refused, match=r"in_path\.txt: cannot be written"):
            client.tell("command")
        assert "The path could not be saved" in unsaved_command(studio.session)
        (tmp_path / "gone").unlink()
        assert client.tell("save", name="mine")["path"]["file"] == "in_path.txt"


@pytest.mark.parametrize("anchor", [None, "0.2,0.5", "follow"])
def test_the_guides_say_which_part_of_the_source_each_picture_shows(studio, walker, tmp_path, anchor):
    follow = path_file(tmp_path / "path.txt", TRUTH)
    client = studio(walker, follow=follow, size="9:16", anchor=anchor)
    for frame in (0, 40):
        guides = client.guides(frame)
        left, _, width, _ = np.multiply(guides["crop"], 160)
        shown = FRAMES[frame, :, round(left) : round(left + width)]
        assert np.array_equal(client.picture(frame, split=1), shown)
        assert guides["centre"] == pytest.approx(TRUTH[frame], abs=1e-5)
