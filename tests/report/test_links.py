"""A report's links to its videos, and the length and size that it gives for each."""

import json
import os
import re
import sys
from pathlib import Path
from urllib.parse import unquote_to_bytes, urljoin, urlsplit

import pytest

import qvideo
from tests import clips
from tests.disks import WINDOWS, copy_folder
from tests.results.documents import document, save

pytestmark = pytest.mark.skipif(WINDOWS, reason="its names and links are those of Linux and macOS")


def link_targets(inputs, report):
    """Write a report, and return the files that its links lead to."""
    page = qvideo.write_report(inputs, report).read_text("utf-8")
    links = re.findall(r'<a href="([^"#][^"]*)"', page)
    assert not any(link.startswith("/") or urlsplit(link).scheme for link in links)
    urls = [urlsplit(urljoin(report.as_uri(), link)) for link in links]
    return [Path(os.fsdecode(unquote_to_bytes(url.path))) for url in urls]


def lengths_and_sizes(inputs, folder):
    renders = json.loads(qvideo.write_report(inputs, folder / "r.json").read_bytes())["renders"]
    return [tuple(render[key] for key in ("seconds", "width", "height", "bytes")) for render in renders]


def fake_render(path):
    save(path, document())
    path.write_text("a video")
    return path


@pytest.mark.parametrize("report", ["out/r.html", "r.html", "else/where/r.html"])
@pytest.mark.parametrize(
    "name", ["a #1 50%20?.mp4", "javascript:a.mp4", "\"<&'\\.mp4", "caf\udce9.mp4"], ids=ascii
)
def test_a_link_arrives_whatever_the_name(tmp_path, name, report):
    if "\udce9" in name and sys.platform != "linux":
        pytest.skip("this disk takes only UTF-8")
    video = fake_render(tmp_path / "out" / name)
    assert link_targets(video, tmp_path / report) == [video]


def test_linked_folders(tmp_path):
    video = fake_render(tmp_path / "disk" / "deep" / "a.mp4")
    (tmp_path / "short").symlink_to(video.parent)
    assert link_targets(tmp_path / "short", tmp_path / "r.html") == [tmp_path / "short" / "a.mp4"]
    other = fake_render(tmp_path / "b.mp4")
    qvideo.write_report(other, tmp_path / "short" / "r.html")
    assert 'href="../../b.mp4"' in (video.parent / "r.html").read_text("utf-8")


def test_another_drive_gets_no_link(tmp_path, monkeypatch):
    video, relpath = fake_render(tmp_path / "D" / "a.mp4"), os.path.relpath

    def on_one_drive(path, start):
        if Path(start).name == "C":
            raise ValueError("path is on mount 'D:', start on mount 'C:'")
        return relpath(path, start)

    monkeypatch.setattr(os.path, "relpath", on_one_drive)
    assert link_targets(video, tmp_path / "C" / "r.html") == []
    assert "on another drive" in (tmp_path / "C" / "r.html").read_text("utf-8")


@pytest.mark.parametrize("stored", ["../a.mp4", "a\0.png", ""])
def test_a_stored_name_leads_nowhere_else(tmp_path, stored):
    fake_render(tmp_path / "a.mp4")
    content = document()
    content["output"]["file"] = stored
    printed = save(tmp_path / "sub" / "x", content).rename(tmp_path / "sub" / "printed.json")
    assert link_targets(printed, tmp_path / "r.html") == []


@pytest.mark.parametrize(("name", "first"), [("f%03d.png", "f001.png"), ("f.png", "f_00001.png")])
def test_numbered_images_link_to_the_first_and_count_together(lossless, tmp_path, name, first):
    out = tmp_path / "out"
    qvideo.rotate(lossless[0], out / name)
    size = sum(path.stat().st_size for path in out.glob("*.png"))
    (out / first.replace("1", "7")).write_text("the artist's own")
    assert link_targets(out, out / "r.html") == [out / first]
    assert lengths_and_sizes(out, tmp_path) == [(0.24, 64, 48, size)]


def test_length_and_size_are_the_outputs(tmp_path):
    source = clips.write(tmp_path / "in.mkv", clips.texture(5, 33, 47), rate=10)
    output = qvideo.rotate(source, tmp_path / "out.mp4").output
    _, height, width, _ = clips.read(output).shape
    assert lengths_and_sizes(output, tmp_path) == [
        (clips.duration(output), width, height, output.stat().st_size)
    ]


def test_the_first_release_gives_a_whole_row(tmp_path):
    video = copy_folder(clips.ROOT / "tests/released/59b0055/plain", tmp_path / "old") / "a_sine.mp4"
    _, height, width, _ = clips.read(video).shape
    assert lengths_and_sizes(video, tmp_path) == [
        (clips.duration(video), width, height, video.stat().st_size)
    ]
    assert link_targets(video, tmp_path / "r.html") == [video]
