from pathlib import Path

import qvideo
from tests import clips


def test_it_prints_as_one_line(lossless, render):
    result = render(lossless[0])
    tc, cc = clips.definition_metrics(clips.read(result.output))
    assert (
        str(result)
        == repr(result)
        == f"<Result {result.output}: 6 frames, TC {tc.mean():.4f}, CC {cc.mean():.4f}>"
    )


def test_a_lone_frame_a_notice_and_a_line_break_in_its_name():
    metrics = {"output": {"frames": 1, "tc_mean": None, "cc_mean": 0.5}, "notices": ["A GIF holds no sound."]}
    assert str(qvideo.Result(Path("a\nb.gif"), metrics)) == r"<Result a\nb.gif: 1 frame, CC 0.5000, 1 notice>"
