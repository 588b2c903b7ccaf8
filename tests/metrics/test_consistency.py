import json

import numpy as np
import pytest

import qvideo
from tests import clips


def test_both_sides_follow_the_definition(each_kernel, lossless, render):
    result = render(lossless[0])
    for side, frames in (("source", lossless[1]), ("output", clips.read(result.output))):
        tc, cc = clips.definition_metrics(frames)
        got = result.metrics[side]
        assert got["tc"] == pytest.approx(tc, abs=1e-7) and got["cc"] == pytest.approx(cc, abs=1e-9)
        summary = [got[key] for key in ("frames", "tc_mean", "tc_std", "cc_mean")]
        assert summary == pytest.approx([6, tc.mean(), tc.std(ddof=1), cc.mean()], abs=1e-7)
    assert json.loads(result.metrics_file.read_text()) == result.metrics
    assert (result.metrics["format_version"], result.metrics["settings"]["preset"]) == (1, "sine")
    assert str(lossless[0].parent) not in result.metrics_file.read_text()


@pytest.mark.parametrize(
    ("levels", "tc_mean", "tc_std"), [([9], None, None), ([0, 51], 0.8, None), ([7] * 3, 1, 0)]
)
def test_what_is_undefined_is_null(tmp_path, levels, tc_mean, tc_std):
    frames = np.broadcast_to(np.array(levels, np.uint8)[:, None, None, None], (len(levels), 16, 16, 3))
    got = qvideo.measure(clips.write(tmp_path / "in.mkv", frames))
    assert (got["tc_mean"], got["tc_std"], got["cc_mean"]) == pytest.approx((tc_mean, tc_std, 1))


def test_deep_video_is_measured_on_the_same_scale(tmp_path, lossless):
    deep = clips.write(
        tmp_path / "deep.mkv", (lossless[1] * 257).astype(np.uint16), "-c:v ffv1 -pix_fmt gbrp16le"
    )
    got, expected = qvideo.measure(deep), qvideo.measure(lossless[0]) | {"file": str(deep)}
    assert got.pop("flashes") == expected.pop("flashes") and got == pytest.approx(expected)
