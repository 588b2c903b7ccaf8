"""Adding a keyframe leaves the picture at its moment as it is, and drops no movement unasked."""

import numpy as np
import pytest

import qvideo
from qvideo.studio.controls import groups_of
from tests import clips, songs
from tests.studios import Refused

FRAMES, KEYED = 90, 16  # at 30 a second, so that the key's time is no round number


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder = tmp_path_factory.mktemp("film")
    still = clips.write(folder / "still.mkv", clips.texture(1, 24, 32))
    song = songs.write(folder / "song.wav", songs.clicks(np.arange(0, 3, 0.5), 3))
    looped = f"-vf loop={FRAMES - 1}:1,setpts=N/30/TB -r 30 -c:v ffv1 -c:a flac"
    clips.ffmpeg("-i", still, "-i", song, looped, folder / "in.mkv")
    return folder / "in.mkv"


def curves(client, group):
    return client.ask("curves", group=group, begin=0, end=9, columns=200)


@pytest.mark.parametrize("preset", qvideo.preset_names())
def test_a_key_keeps_the_picture_and_asks_before_it_replaces_a_movement(studio, film, preset):
    # A shutter and a fit depend on other frames, which do change when a movement is replaced.
    client = studio(film, preset=preset, set={"shutter": 0, "fit": "crop", "strength": 0.7})
    others = (3, 40, FRAMES - 2)
    before = {frame: client.picture(frame) for frame in (KEYED, *others)}

    def difference(frame):
        return abs(client.picture(frame) - before[frame]).max()

    for group in client.ask("look")["panel"][1:]:
        name = group["name"]
        if name in ("green", "mix") or (not group["is_set"] and name not in ("red", "strength")):
            continue  # these add nothing to the cases
        try:
            client.tell("add-key", group=name, frame=KEYED)
        except Refused as question:
            assert question.status == 409 and not client.ask("look")["can_undo"]
            client.tell("add-key", group=name, frame=KEYED, confirmed=True)
        else:
            assert group["schedule"] == "keyframes" or max(map(difference, others)) <= 1, name
        assert difference(KEYED) <= 1, name
        assert pytest.approx(KEYED / 30, abs=0.001) in [key["time"] for key in curves(client, name)["keys"]]
        client.tell("undo")


def test_by_default_it_keys_the_strength_and_every_frame_stays(studio, film):
    client = studio(film, preset="impact", set={"strength": 0.8})
    before = [client.picture(frame) for frame in range(12, 20)]
    client.tell("add-key", frame=15)
    assert len(client.value("strength.keys")) == 3 and client.value("strength") == 0.8
    assert client.value("zoom.amplitude") == [0.17, 0.1, 0.03]
    assert np.array_equal([client.picture(frame) for frame in range(12, 20)], before)


@pytest.mark.parametrize("group", groups_of())
def test_a_steady_value_stays_in_every_channel(studio, film, group):
    tracks = {"zoom": [1, 1.1, 1.3], "twist": [0, 40, 90], "shift": [0.1, 0, -0.1], "stretch": 1.2}
    client = studio(film, angles="10,0,-25", set=tracks | {"colour": 30, "clear": 0.1, "mix": 0.9})
    before = client.picture(KEYED)
    for frame in (KEYED, KEYED, 0, 50):
        client.tell("add-key", group=group, frame=frame)
    assert len(client.value(f"{group}.keys")) == 4
    assert all(np.array_equal(client.picture(frame), before) for frame in (0, KEYED, 70))


@pytest.mark.parametrize("ease", ["linear", "hold"])
def test_a_key_within_a_straight_or_held_stretch_changes_no_frame(studio, film, ease):
    client = studio(film, set={"twist": {"schedule": "keyframes", "keys": [[0, 0], [2, 90, ease]]}})
    ((_, before),) = curves(client, "twist")["track"]
    client.tell("add-key", group="twist", frame=KEYED)
    ((_, after),) = curves(client, "twist")["track"]
    assert after == pytest.approx(before, abs=0.001) and len(client.value("twist.keys")) == 3


def test_keys_count_from_the_start_of_each_span(studio, film):
    client = studio(film, between=["0.4-1.4", "2-3"], set={"twist": 10})
    client.tell("add-key", group="twist", frame=72)
    keys = curves(client, "twist")["keys"]
    assert [key["time"] for key in keys if key["number"] == 1] == pytest.approx([0.8, 2.4], abs=0.002)
    with pytest.raises(Refused, match="inside a span"):
        client.tell("add-key", group="twist", frame=0)
    with pytest.raises(Refused, match="overlap"):
        client.tell("between", cue=0, spans=[[0, 2], [1, 3]])
