"""Every example in the docs runs, on small stand-ins for the files that it names."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from qvideo.cli.app import make_app
from qvideo.look.presets import load_look
from qvideo.look.text import read_text
from tests import clips, songs
from tests.studios import Client

PAGES = [clips.ROOT / "README.md", *sorted(clips.ROOT.glob("docs/**/*.md"))]
OTHER_PROGRAMS = ("make", "python", "pip", "dask", "uv", "curl", "powershell")  # these lines are not run


def blocks(page):
    return re.findall(r"^```(sh|powershell|python|toml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-ins")
    picture = clips.texture(1, 18, 32, blur=4)[0] // 3  # too dark to flash
    Image.fromarray(picture).save(folder / "cover.png")
    song = songs.write(folder / "song.wav", songs.clicks(np.arange(0.25, 40, 0.5), 40))
    clips.ffmpeg("-i", song, "-ar 16000", folder / "song.mp3")

    def clip(name, seconds, rate, options=clips.H264):
        (folder / name).parent.mkdir(exist_ok=True)
        sound = ["-stream_loop", "-1", "-i", str(song), "-t", str(seconds), "-ar", "8000"]
        clips.ffmpeg(f"-loop 1 -framerate {rate} -i", folder / "cover.png", sound, options, folder / name)

    clip("in.mp4", 5, 2)
    clip("live.mp4", 95, 1)
    clip("title.mov", 1, 25, "-c:v qtrle -pix_fmt argb")
    Image.linear_gradient("L").resize((32, 18)).save(folder / "matte.png")
    clips.ffmpeg("-loop 1 -framerate 1 -t 95 -i", folder / "matte.png", "-c:v png", folder / "matte.mov")
    (folder / "pan.txt").write_text("0 0.2 0.5\n4 0.8 0.5\n")
    for name in ("loop.mp4", "final-cut.mp4", "samples/sample.mp4", "shoot/a.mp4", "extra/day 2/b.mov"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / "in.mp4", folder / name)
    return folder


def run_command(line):
    words = shlex.split(line.replace("\\", "/"), comments=True)
    if words[0] in OTHER_PROGRAMS or "--scheduler" in words:  # tests/render/test_cluster.py has a farm
        return
    assert words[0] == "qvideo", line
    arguments, target = (words[1:-2], words[-1]) if ">" in words else (words[1:], None)
    done = CliRunner().invoke(make_app(arguments[0]), arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{line}\n{done.output}"
    if target:
        Path(target).write_text(done.stdout)
        assert read_text(Path(target)).strip()


@pytest.fixture(autouse=True)
def a_studio_ends_after_its_first_picture(monkeypatch):
    def look_once(studio):
        assert Client(studio.address).picture(0).any()

    monkeypatch.setattr("webbrowser.open", lambda address: None)
    monkeypatch.setattr("qvideo.studio.server.Studio.wait", look_once)


def run_python(code):
    if "import quaternion" in code:
        pytest.importorskip("quaternion")
    if "import" in code:  # the others are lines to add to the source
        exec(code, {})


def run_toml(text):
    if "[[cue]]" in text:  # the page's commands then use it
        Path("song.toml").write_text(text)
        return
    Path("example.toml").write_text(text)
    assert load_look("example.toml").as_table() != load_look(None).as_table()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_its_examples_run_and_write_what_decodes(page, stand_ins, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stand_ins, tmp_path / "page"))
    for kind, text in blocks(page):
        if kind == "python":
            run_python(text)
        elif kind == "toml":
            run_toml(text)
        else:
            for line in text.splitlines():
                run_command(line)

    for file in Path().rglob("*.metrics.json"):
        document = json.loads(file.read_text())
        assert (
            len(clips.times(file.with_name(file.name.removesuffix(".metrics.json"))))
            == document["output"]["frames"]
        )
        if document["settings"]["preset"] == "sine" and document["settings"]["look"]["red"]["amplitude"] < 90:
            assert np.abs(list(document["angles"].values())).max() < 90, f"{file} is upside down"


def test_the_readme_opens_with_a_small_moving_picture():
    name, *_ = re.findall(r"!\[.*?\]\((.*?)\)", (clips.ROOT / "README.md").read_text(encoding="utf-8"))
    with Image.open(clips.ROOT / name) as picture:
        assert picture.n_frames > 50 and (clips.ROOT / name).stat().st_size < 2_000_000


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    listed = re.findall(r"\]\((docs/[^)#]+)", readme.read_text("utf-8").partition("## The manual")[2])
    assert {page.relative_to(clips.ROOT).as_posix() for page in others} <= set(listed)


def test_every_picture_is_on_a_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = clips.ROOT.glob("docs/images/[!.]*")
    assert not [picture.name for picture in pictures if f"images/{picture.name}" not in text]


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    text = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, heading = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not heading or heading in anchors(target), link
