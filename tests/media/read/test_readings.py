"""Work on a clip starts again after a wrong prediction, and gives up if the second reading is wrong too."""

import numpy as np
import pytest

import qvideo
from qvideo.media.read import scan
from tests import clips

WORK = {
    "rotate": lambda path, out: clips.read(qvideo.rotate(path, out.with_suffix(".mkv"), codec="ffv1").output),
    "preview": lambda path, out: clips.read(qvideo.preview(path, out.with_suffix(".png"), presets=["log"])),
    "measure": lambda path, _: qvideo.measure(path)["tc_mean"],
    "load": lambda path, _: qvideo.load(path).components(),
}


def misread(monkeypatch, *, verified_too):
    """Make scans lose every second frame. Return a list that records, for each scan, whether it decoded."""
    scans, real = [], scan.read_through

    def read_through(source, monitor, *, decode, **options):
        scans.append(decode)
        found = real(source, monitor, decode=decode, **options)
        if verified_too or not decode:
            found.frames = sorted(found.frames)[::2]
        return found

    monkeypatch.setattr(scan, "read_through", read_through)
    return scans


@pytest.mark.parametrize("work", WORK)
def test_a_wrong_prediction_costs_one_more_reading(tmp_path, monkeypatch, work):
    path = clips.moving(tmp_path / "in.mp4", seconds=1)
    expected = WORK[work](path, tmp_path / "first")
    scans = misread(monkeypatch, verified_too=False)
    assert np.array_equal(WORK[work](path, tmp_path / "second"), expected)
    assert scans == [False, True]


@pytest.mark.parametrize("work", WORK)
def test_a_wrong_second_reading_is_an_error_that_leaves_nothing(tmp_path, monkeypatch, work):
    path = clips.moving(tmp_path / "in.mp4", seconds=1)
    misread(monkeypatch, verified_too=True)
    with pytest.raises(qvideo.DamagedError, match=r"in\.mp4: gave other frames on a second reading"):
        WORK[work](path, tmp_path / "out")
    assert clips.names(tmp_path) == ["in.mp4"]
