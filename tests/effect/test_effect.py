"""Rendered pixels against SciPy's rotation and against closed forms."""

import numpy as np
import pytest

import qvideo
from qvideo import algebra as qa
from qvideo.effect.effect import colour_turn
from qvideo.motion import geometry
from qvideo.motion import tensor as tensors
from tests import clips
from tests.clips import STILL, read, rotated


def flat(tmp_path, frames=40, value=200):
    return clips.write(tmp_path / "flat.mkv", np.full((frames, 48, 64, 3), value, np.uint8))


def disc(tmp_path, options="-c:v ffv1 -pix_fmt bgr0", aspect=1):
    y, x = np.indices((96, 96)) - 47.5
    picture = np.where(np.hypot(x * aspect, y) < 16, 255, 0).astype(np.uint8)
    return clips.write(tmp_path / "disc.mkv", np.dstack([picture] * 3)[None], options)


def extent(plane):
    """The width and height of the bright part."""
    return (plane > 127).any(axis=0).sum(), (plane > 127).any(axis=1).sum()


def test_each_channel_of_each_frame_turns_by_its_own_angle(each_kernel, lossless, render):
    path, frames = lossless
    u, k = np.arange(6)[:, None] / 5, np.arange(3)
    angles = 180 + 180 * np.sin(4 * np.pi * u + 2 * np.pi * k / 3)
    assert np.abs(read(render(path).output) - rotated(frames, angles)).max() <= 0.51


def test_a_quarter_turn_is_counter_clockwise_and_exact(each_kernel, tmp_path, render):
    frames = clips.texture(2, 33, 33)
    result = read(render(clips.write(tmp_path / "in.mkv", frames), angles=(90, 180, 0)).output)
    for channel, quarters in enumerate((1, 2, 0)):
        assert np.array_equal(result[..., channel], np.rot90(frames[..., channel], quarters, (1, 2)))


def test_the_picture_follows_c_and_not_the_schedule(lossless, render, monkeypatch):
    path, frames = lossless
    build = geometry.rotation_tensor
    monkeypatch.setattr(
        geometry, "rotation_tensor", lambda angles, stretch: build(np.add(angles, [7, -9, 11]), stretch)
    )
    assert (
        np.abs(read(render(path, angles=(20, 30, 40)).output) - rotated(frames, (27, 21, 51))).max() <= 0.51
    )


def test_a_changed_tensor_file_changes_that_frame(lossless, render, tmp_path):
    path, frames = lossless
    angles = np.array([[10.0, 20, 30]] * 6)
    angles[3] = 25, 15, 40
    tensors.save_tensor(3.0 * tensors.rotation_tensor(angles, np.array([np.eye(2)] * 6)), tmp_path / "c.npy")
    result = render(path, tensor=tmp_path / "c.npy", no_stretch=True)
    assert np.abs(read(result.output) - rotated(frames, angles)).max() <= 0.51


def test_a_tensor_of_another_form_gets_a_notice(lossless, render, tmp_path):
    tensors.save_tensor(qa.identity(2, 6), tmp_path / "c.npy")
    assert "diagonal" in render(lossless[0], tensor=tmp_path / "c.npy").notices[0]


@pytest.mark.parametrize(
    ("edge", "mode"), [("mirror", "reflect"), ("wrap", "grid-wrap"), ("clamp", "nearest")]
)
def test_edges(lossless, render, edge, mode):
    result = read(render(lossless[0], angles=(40, 75, 130), edge=edge).output)
    assert np.abs(result - rotated(lossless[1], (40, 75, 130), mode=mode)).max() <= 0.51


def test_nearest_and_cubic_sampling(lossless, render):
    path, frames = lossless
    results = {
        sampling: read(render(path, angles=(31, 31, 31), edge="mirror", set={"sampling": sampling}).output)
        for sampling in ("nearest", "bilinear", "cubic")
    }
    assert (results["nearest"] == rotated(frames, 31, order=0, mode="reflect")).mean() > 0.999
    spline = rotated(frames, 31, order=3, mode="reflect")
    assert np.abs(results["cubic"] - spline).mean() < 0.8 * np.abs(results["bilinear"] - spline).mean()


def test_the_centre_moves(lossless, render):
    path, frames = lossless
    result = read(render(path, angles=(180, 180, 180), set={"centre": [10 / 63, 20 / 47]}).output)
    assert np.array_equal(result[:, :41, :21], frames[:, 40::-1, 20::-1]) and not result[:, :, 22:].any()


def test_a_channel_is_stretched_and_then_turned(tmp_path, render):
    path, look = disc(tmp_path), {"stretch": 2, "zoom": 1.25}
    result = read(render(path, angles=(0, 90, 0), set=look).output)[0]
    assert (extent(result[..., 0]), extent(result[..., 1])) == ((80, 40), (40, 80))
    assert np.array_equal(read(render(path, **STILL, set=look, no_stretch=True).output), read(path))
    slanted = read(render(path, **STILL, set={"stretch.offset": 2, "stretch.direction": 45}).output)[
        0, ..., 0
    ]
    assert (slanted[28, 67], slanted[67, 67]) == (255, 0)  # up and to the right


def test_a_circle_stays_a_circle_in_non_square_pixels(tmp_path, render):
    path = disc(tmp_path, "-vf setsar=2 -c:v ffv1 -pix_fmt bgr0", aspect=2)
    for suffix in (None, ".mp4", ".webm"):
        output = render(path, suffix, angles=(90, 45, 0)).output
        assert "DAR 2:1" in clips.streams(output, "Video")[0]
        assert all(np.allclose(extent(read(output)[0, ..., c]), (16, 32), atol=2) for c in range(3))
    assert np.allclose(extent(read(render(path, ".png", angles=(90, 45, 0)).output)[0, ..., 0]), 32, atol=2)


@pytest.mark.parametrize("centre", [[0.5, 0.5], [0.3, 0.6]])
def test_cover_shows_no_empty_corner(tmp_path, render, centre):
    look = {"centre": centre, "zoom": {"schedule": "sine", "amplitude": 0.3}}
    assert (read(render(flat(tmp_path), fit="cover", set=look).output) == 200).all()


def test_cover_zooms_no_more_than_needed_and_does_not_pump(tmp_path, render):
    path = clips.write(tmp_path / "discs.mkv", np.repeat(read(disc(tmp_path)), 10, 0).astype(np.uint8))
    frames = read(render(path, preset="linear", fit="cover", set={"speed": 5}).output)
    assert frames.sum(axis=(1, 2, 3)) / read(path)[0].sum() == pytest.approx(2, rel=0.01)


def test_contain_loses_no_corner(tmp_path, render):
    light = read(render(flat(tmp_path), fit="contain").output).sum(axis=(1, 2))
    assert light / (200 * 48 * 64) == pytest.approx((48 / 80) ** 2, rel=0.02)


def test_mix(lossless, render):
    path, frames = lossless
    result = read(render(path, angles=(180, 180, 180), set={"mix": 0.25}).output)
    assert np.abs(result - (0.25 * frames[:, ::-1, ::-1] + 0.75 * frames)).max() <= 0.5


def test_a_third_of_a_turn_about_grey_permutes_the_channels(each_kernel, lossless, render):
    path, frames = lossless
    assert np.array_equal(read(render(path, **STILL, set={"colour": 120}).output), frames[..., [2, 0, 1]])


def test_the_colour_turn_is_q_p_q_conjugate():
    def quaternion(*parts):
        return qa.QTensor.from_components(np.reshape(parts, (1, 1, 1, 4)))

    axis, half = np.array([1, -2, 2]) / 3, np.radians(50) / 2
    q = quaternion(np.cos(half), *np.sin(half) * axis)
    expected = (q @ quaternion(0, 10, 200, 90) @ q.H).components().ravel()[1:]
    assert colour_turn((1, -2, 2), 50) @ [10, 200, 90] == pytest.approx(expected)


def test_the_sound_drives_the_angles_and_becomes_the_soundtrack(tmp_path, render):
    music = tmp_path / "music.wav"
    clips.ffmpeg("-f lavfi -i aevalsrc='sin(2*PI*t*if(lt(t,1),70,if(lt(t,2),1000,8000)))/2':d=5", music)
    path, look = flat(tmp_path, 75), {"schedule": "audio", "amplitude": 10, "release": 0.02}
    result = render(path, preset="linear", set=look | {"speed": 0}, audio=music)
    angles = np.array(list(result.metrics["angles"].values()))
    assert angles[:, [12, 37, 62]] == pytest.approx(10 * np.eye(3), abs=0.5)
    assert len(clips.sound(result.output)) == pytest.approx(3 * 48000, abs=100)
    own = render(result.output, preset="linear", set=look | {"speed": 0}, start=1)
    assert own.metrics["angles"]["green"][12] == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize("sound", ["", "-af volume=0"])
def test_a_silent_clip_says_so(tmp_path, render, sound):
    with pytest.raises(qvideo.InputError, match=r"in.mp4: .*silent.*--audio"):
        render(clips.moving(tmp_path / "in.mp4", sound=sound), set={"schedule": "audio"})


def test_a_draft_is_small_and_moves_the_same(tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", seconds=0.2, size="1280x720")
    full, draft = render(path), render(path, ".mp4", draft=True)
    assert draft.metrics["angles"] == full.metrics["angles"]
    assert (
        np.abs(read(draft.output) - read(full.output).reshape(5, 360, 2, 640, 2, 3).mean(axis=(2, 4))).mean()
        < 4
    )
