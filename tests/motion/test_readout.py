"""Schedule → C → QT-Polar → angles."""

import numpy as np
import pytest

from qvideo import algebra as qa
from qvideo.errors import OptionError
from qvideo.look.presets import PAPER_PRESETS, load_look
from qvideo.motion.clock import Clock
from qvideo.motion.curves import curves_of
from qvideo.motion.geometry import motion_of
from qvideo.motion.tensor import load_tensor, rotation_tensor, save_tensor
from qvideo.motion.without_clip import angles_of, write_tensor


def formula(preset, count):
    n, k = np.arange(count)[:, None], np.arange(3)
    u = n / max(count - 1, 1)
    return {
        "linear": n + 0 * k,
        "linear-offset": n + 25 * k,
        "fixed-step": n * (1 + 0.2 * k),
        "sine": 180 + 180 * np.sin(4 * np.pi * u + 2 * np.pi * k / 3),
        "log": 360 * np.log10(1 + k + 9 * u) + 30 * k,
    }[preset]


def apart(a, b):
    return np.abs((np.subtract(a, b) + 180) % 360 - 180).max()


@pytest.mark.parametrize("count", [1, 2, 3, 361, 100_000])
@pytest.mark.parametrize("preset", PAPER_PRESETS)
def test_continuous_angles_are_the_schedule(preset, count):
    assert apart(angles_of(count, preset=preset), formula(preset, count)) < 1e-6


@pytest.mark.parametrize("near", [0, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3])
@pytest.mark.parametrize(("red", "blue"), [(0, 0), (180, 0), (180, 360), (-180, 180)])
def test_green_survives_where_the_slice_hardly_holds_it(red, blue, near):
    angles = (red + near, 77, blue - near)
    assert apart(angles_of(7, angles=angles), angles) < 1e-6


# Zhang, Zhao, Li and Mosić, "Comparison of Image Rotation Results": frames 120, 230 and 340 of 488.
PAPER_TABLE = {
    "fixed-step": [[119, 142.8, 166.6], [131, 94.8, 39.4], [21, 46.8, 114.6]],
    "sine": [[167.2, 198.1, 30.9], [114.2, 358.0, 68.0], [67.2, 182.1, 115.0]],
    "log": [[178.2, 74.3, 42.2], [101.3, 316.1, 9.3], [50.0, 0.2, 48.1]],
    "linear-offset": [[119, 144, 169], [131, 74, 81], [21, 4, 29]],  # printed as 3 and 28
}


@pytest.mark.parametrize("preset", PAPER_TABLE)
def test_the_papers_table(preset):
    assert (
        apart(angles_of(488, preset=preset, readout="principal")[[119, 229, 339]], PAPER_TABLE[preset]) < 0.25
    )


def test_the_papers_linear_row_is_unfolded():
    assert apart(angles_of(488, preset="linear")[[119, 229, 339]], [[119], [229], [339]]) < 1e-6


def test_c_has_the_stated_slices():
    stretch = np.array([[[2, 0.5], [0.5, 1]]] * 3)
    slices = qa.fftq(
        rotation_tensor(np.array([[90, 0, 0], [90, 90, 180], [60, 0, 90]]), stretch)
    ).components()
    first, second = np.array([0, 0, 0, 1]), np.array([0, -1, 0, 0])
    assert slices[:, :, 1] == pytest.approx(np.array([[2 * first, 0.5 * first], [0.5 * second, second]]))


@pytest.mark.parametrize("count", [1, 60, 488])
@pytest.mark.parametrize("preset", PAPER_PRESETS)
def test_a_bare_tensor_reads_like_its_preset(tmp_path, preset, count):
    notices = write_tensor(tmp_path / "c.npy", count, preset=preset)
    assert np.load(tmp_path / "c.npy").shape == (2, 2, count, 4)
    bare = angles_of(count, tensor=tmp_path / "c.npy")
    assert (apart(bare, formula(preset, count)) < 1e-6) == (not notices)
    assert not notices or count == 1


def test_an_ambiguous_tensor_says_so_and_takes_a_guide(tmp_path):
    assert write_tensor(tmp_path / "c.npy", 5, angles=(30, 170, 60))
    assert apart(angles_of(5, tensor=tmp_path / "c.npy", angles=(30, 170, 60)), (30, 170, 60)) < 1e-6


def test_the_stretch_comes_back_from_h():
    changes = {"zoom.speed": 0.1, "stretch.offset": 2, "stretch.direction": 45}
    look = load_look("sine", changes)
    motion = motion_of(look, curves_of(look, Clock.steady(9, 25)))
    expected = (1 + 0.1 * np.arange(9))[:, None, None] * [[1.5, 0.5], [0.5, 1.5]]
    assert motion.stretch == pytest.approx(expected, abs=1e-12)
    assert apart(motion.angles, formula("sine", 9)) < 1e-6


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_tensor_file_is_never_unpickled(tmp_path):
    np.save(tmp_path / "c.npy", np.array([Trap(tmp_path / "sprung")]), allow_pickle=True)
    with pytest.raises(OptionError, match="plain numbers"):
        load_tensor(tmp_path / "c.npy")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.zeros((2, 3, 5, 4)), r"shape \(2, 3, 5, 4\)"),
        (np.zeros((2, 2, 5, 4), complex), "complex128"),
        (np.where(np.arange(80).reshape(2, 2, 5, 4) == 9, np.nan, 0), r"NaN at index \(0, 0, 2, 1\)"),
        (np.zeros((2, 2, 5, 4)), "frame 0 is singular"),
        (np.ones((2, 2, 4, 4)), "has 4 frames, and the clip has 5"),
    ],
)
def test_a_wrong_tensor_is_named(tmp_path, array, words):
    np.save(tmp_path / "c.npy", array)
    with pytest.raises(OptionError, match=f"c.npy.*{words}"):
        angles_of(5, tensor=tmp_path / "c.npy")


def test_a_cut_off_or_huge_tensor_is_refused_unread(tmp_path):
    path = tmp_path / "c.npy"
    save_tensor(qa.identity(2, 50), path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(OptionError, match="not a whole"):
        load_tensor(path)
    np.lib.format.open_memmap(path, "w+", np.int8, (2, 2, 8_000_001, 4))
    with pytest.raises(OptionError, match="limit of 8,000,000"):
        load_tensor(path)
