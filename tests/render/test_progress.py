"""The count of frames moves through the whole render, and ends when the work does."""

import numpy as np
import pytest

from qvideo.media.write import ffmpeg, mux
from qvideo.media.write.ffmpeg import FFmpegProgress
from qvideo.monitor import Monitor
from qvideo.render import job
from tests import clips

FRAMES = 40


@pytest.mark.parametrize(
    ("suffix", "pixels", "last_step"),
    [(".gif", "bgr0", 28), (".mp4", "bgr0", 2), (".webm", "yuv420p10le", 2), (".png", "bgr0", 0)],
)
def test_it_rises_to_the_end_of_the_last_step(tmp_path, render, monkeypatch, suffix, pixels, last_step):
    source = clips.write(tmp_path / "in.mkv", clips.texture(FRAMES), f"-c:v ffv1 -pix_fmt {pixels}")
    told, drawn = [], []
    monkeypatch.setattr(job, "assemble", lambda *given: drawn.append(told[-1][0]) or mux.assemble(*given))
    render(source, suffix, segment_seconds=0.9, progress=lambda *now: told.append(now))
    done, totals = zip(*told, strict=True)
    assert set(totals) == {FRAMES} and list(done) == sorted(done)
    assert (done[0], *drawn, done[-1]) == (0, FRAMES - last_step, FRAMES)
    assert suffix != ".gif" or set(done) == set(range(FRAMES + 1))


def test_ffmpeg_is_followed_while_it_runs(tmp_path):
    told = []
    monitor = Monitor(lambda done, _: told.append(done))
    gauge = FFmpegProgress(np.arange(1, 51) / 25, monitor, tmp_path)
    in_real_time = ["-re", "-f", "lavfi", "-i", "color=size=16x16:duration=2", "-f", "null", "-"]
    ffmpeg.run_ffmpeg(in_real_time, monitor, tmp_path, gauge)
    assert any(0 < done < 49 for done in told) and max(told) < 50
    gauge.finish()
    assert told == sorted(told) and told[-1] == 50
