"""Names at the limit of their length, and files that iCloud has not yet downloaded."""

import csv
import sys

import numpy as np
import pytest
from PIL import Image

import qvideo
from qvideo import files
from tests import clips
from tests.clips import STILL

NOT_YET = "is not yet downloaded from iCloud"

needs_long_paths = pytest.mark.skipif(sys.platform == "win32", reason="a whole path there has 260 letters")


@pytest.fixture(autouse=True)
def without_workers(monkeypatch):
    monkeypatch.setattr(sys, "executable", "")


def evict(path):
    """Replace a file with its iCloud placeholder, and return the placeholder."""
    placeholder = path.with_name(f".{path.name}.icloud")
    placeholder.write_bytes(b"bplist00")
    path.unlink(missing_ok=True)
    return placeholder


@needs_long_paths
@pytest.mark.parametrize("stem", ["x" * 238, "x" * 251, "é" * 125, "映" * 83])
def test_a_long_name_is_written_as_given_and_reported(lossless, tmp_path, stem):
    source, frames = lossless
    output = tmp_path / "out" / f"{stem}.mkv"
    result = qvideo.rotate(source, output, codec="ffv1", **STILL)
    assert result.output == output and np.array_equal(clips.read(output), frames)
    assert set(output.parent.iterdir()) == {output, result.metrics_file}
    for given in (output, output.parent):
        qvideo.write_report(given, tmp_path / "report.csv", overwrite=True)
        (row,) = csv.DictReader((tmp_path / "report.csv").read_text("utf-8-sig").splitlines())
        assert output.name in row.values() and str(output.stat().st_size) in row.values()


@needs_long_paths
def test_long_sources_that_begin_alike_get_outputs_of_their_own(tmp_path):
    (tmp_path / "in").mkdir()
    frames = [clips.texture(2), 255 - clips.texture(2)]
    sources = [clips.write(tmp_path / "in" / f"{'é' * 125}{n}.mkv", one) for n, one in enumerate(frames)]
    for status in ("rendered", "finished"):
        jobs = qvideo.run_batch(tmp_path / "in", tmp_path / "out", codec="ffv1", **STILL)
        assert [job.status for job in jobs] == [status] * 2
    for source, job, wanted in zip(sources, jobs, frames, strict=True):
        assert np.array_equal(clips.read(job.output), wanted)
        assert qvideo.rotate(source, codec="ffv1", **STILL).output.name == job.output.name
        assert qvideo.preview(source).name.endswith("_preview.png")
    assert len(list((tmp_path / "in").iterdir())) == 8


@needs_long_paths
def test_numbered_images_of_a_long_name(lossless, tmp_path):
    source, frames = lossless
    qvideo.rotate(source, tmp_path / "out" / f"{'x' * 251}.png", **STILL)
    images = sorted((tmp_path / "out").glob("x*_0000?.png"))
    assert np.array_equal([np.asarray(Image.open(image)) for image in images], frames)


@pytest.mark.parametrize(("system", "fitting"), [("linux", 83), ("darwin", 251), ("win32", 251)])
def test_a_name_is_shortened_only_where_the_system_needs_it(monkeypatch, system, fitting):
    monkeypatch.setattr(sys, "platform", system)
    assert files.fitting_name("映" * fitting, ".mp4") == "映" * fitting + ".mp4"
    shortened = files.fitting_name("映" * (fitting + 1), ".mp4")
    assert shortened.startswith("映" * 60) and shortened.endswith(".mp4") and len(shortened.encode()) <= 200


def test_a_clip_in_icloud_under_either_name(tmp_path):
    clip = tmp_path / "take.mov"
    for given in (clip, evict(clip)):
        with pytest.raises(qvideo.InputError, match=rf"[/\\]take\.mov: {NOT_YET}.*Download Now"):
            qvideo.rotate(given)


@pytest.mark.parametrize(("option", "name"), [("audio", "a.mp3"), ("preset", "a.toml"), ("beats", "a.txt")])
def test_another_input_in_icloud(lossless, tmp_path, option, name):
    evict(tmp_path / name)
    with pytest.raises(qvideo.InputError, match=f"{name}: {NOT_YET}"):
        qvideo.rotate(lossless[0], **{"preset": "heartbeat", option: tmp_path / name})


@pytest.mark.parametrize("given", ["", "f%02d.png"])
@pytest.mark.parametrize("number", [0, 1, 3])
def test_a_frame_in_icloud_is_not_left_out(tmp_path, render, given, number):
    (tmp_path / "shot").mkdir()
    for n, frame in enumerate(clips.texture(4)):
        Image.fromarray(frame).save(tmp_path / "shot" / f"f{n:02d}.png")
    evict(tmp_path / "shot" / f"f{number:02d}.png")
    with pytest.raises(qvideo.InputError, match=f"f{number:02d}.png: {NOT_YET}"):
        render(tmp_path / "shot" / given)
    (job,) = qvideo.run_batch(tmp_path / "shot", tmp_path / "out")
    assert job.status == "failed" and NOT_YET in job.cause


@pytest.mark.parametrize("given", ["", "*", "*.mkv", "**/*.mkv"])
def test_a_batch_reports_a_clip_in_icloud_and_renders_it_later(lossless, tmp_path, given):
    source, frames = lossless
    placeholder = evict(tmp_path / "later.mkv")
    for name in ("notes.txt", ".hidden.mkv"):
        evict(tmp_path / name)
    jobs = qvideo.run_batch(tmp_path / given, tmp_path / "out", **STILL)
    assert [(job.source.name, job.status) for job in jobs] == [
        ("in.mkv", "rendered"),
        ("later.mkv", "failed"),
    ]
    assert NOT_YET in (tmp_path / "out" / "report.html").read_text("utf-8")
    placeholder.unlink()
    clips.write(source.with_name("later.mkv"), (255 - frames).astype(np.uint8))
    jobs = qvideo.run_batch(tmp_path / given, tmp_path / "out", **STILL)
    assert [job.status for job in jobs] == ["finished", "rendered"]
