"""An FFmpeg program that will not do is named before any frame is rendered."""

import os
import sys

import imageio_ffmpeg
import pytest

import qvideo
from tests import clips

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="its stand-ins are shell scripts")

ABOUT = "#!/bin/sh\necho 'ffmpeg version {} Copyright\nconfiguration: --enable-gpl\nlibavformat    {}. 3.100'"
PROGRAMS = {
    "missing": (None, "there is no program of that name"),
    "not a program": ("some text", "does not run"),
    "failing": ("#!/bin/sh\nexit 3", r"does not run \(exit code 3\)"),
    "another program": ("#!/bin/sh\necho hello", "is not FFmpeg"),
    "old": (ABOUT.format("4.2.2-static", 58), "is too old: it is FFmpeg 4.2.2-static, and qvideo needs 7.0"),
    "old, from git": (ABOUT.format("N-109421-g9adf02247c", 59), "is too old"),
}


def choose(path, script, monkeypatch):
    if script:
        path.write_text(script)
        path.chmod(0o755)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(path))


@pytest.mark.parametrize("kind", PROGRAMS)
def test_an_unusable_program(lossless, tmp_path, monkeypatch, kind):
    script, words = PROGRAMS[kind]
    choose(tmp_path / "mine", script, monkeypatch)
    counts = []
    for render in (qvideo.rotate, qvideo.run_batch):
        with pytest.raises(
            qvideo.OutputError, match=f"mine: is named by IMAGEIO_FFMPEG_EXE, but {words}.*Unset"
        ):
            render(lossless[0], tmp_path / "out.mp4", progress=lambda *now: counts.append(now))
    assert not counts
    with pytest.raises(qvideo.OutputError, match=words):
        qvideo.save(qvideo.load(lossless[0]), tmp_path / "saved.mp4")
    assert qvideo.rotate(lossless[0], tmp_path / "f.png").metrics["output"]["frames"] == 6  # PNG needs none


def test_a_build_without_an_encoder(tmp_path, monkeypatch):
    source = clips.moving(tmp_path / "in.mp4", seconds=0.2, sound="-ac 1")
    choose(tmp_path / "mine", ABOUT.format("8.0", 62), monkeypatch)
    with pytest.raises(qvideo.OutputError, match="built without libopus"):
        qvideo.rotate(source, tmp_path / "out.webm", progress=lambda *_: pytest.fail("it began"))


def test_a_relative_path(lossless, tmp_path, monkeypatch):
    os.symlink(imageio_ffmpeg.get_ffmpeg_exe(), tmp_path / "mine")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", "./mine")
    assert len(clips.times(qvideo.rotate(lossless[0]).output)) == 6
