"""Tests that no command harms a file: one property over commands and names, and particular cases."""

import random
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import qvideo
from qvideo import algebra as qa
from qvideo.cli.app import make_app
from tests import clips, disks
from tests.clips import STILL, names
from tests.disks import contents, open_in_a_player, windows_only

PRESET = 'description = "mine"\nred = 5\n'
SHOTS = [f"Shot_{number:02d}.png" for number in (1, 2, 3)]
OWN_FILES = ["IMG_01.png", "IMG_47.png", "cut.mkv", "new.mkv.metrics.json", "notes.csv", "mine.npy"]
# Each row: a command without its -o, the files that it reads, and the outputs to try.
COMMANDS = [
    ("rotate in.mkv", ["in.mkv"], ["in.mkv", "cut.mkv", "new.mkv", "free.mkv", "IMG_%02d.png", "IMG.png"]),
    ("rotate Shot_%02d.png", SHOTS, ["Shot_%02d.png", "Shot_02.png", "Shot_0%d.png", "IMG_%02d.png"]),
    ("rotate Shot_01.png", SHOTS[:1], ["Shot_01.png", "Shot_%02d.png", "IMG_47.png"]),
    ("rotate .", SHOTS, ["Shot_03.png", "Shot_%02d.png"]),
    ("rotate Shot_01.png --audio song.mkv", ["Shot_01.png", "song.mkv"], ["song.mkv", "cut.mkv"]),
    ("rotate in.mkv --preset look.png", ["in.mkv", "look.png"], ["look.png"]),
    ("rotate list.ffconcat", ["list.ffconcat", "in.mkv"], ["in.mkv", "cut.mkv"]),
    ("rotate in.mkv --matte Shot_%02d.png", ["in.mkv", *SHOTS], ["Shot_%02d.png", "Shot_0%d.png"]),
    ("preview in.mkv --preset log --at 0 --matte Shot_%02d.png", ["in.mkv", *SHOTS], ["Shot_03.png"]),
    ("preview Shot_%02d.png --preset log --at 0", SHOTS, ["Shot_01.png", "IMG_01.png", "free.png"]),
    ("preview in.mkv --preset log --preset look.png --at 0", ["in.mkv", "look.png"], ["look.png"]),
    ("tensor --frames 3 --preset look.toml", ["look.toml"], ["look.toml", "mine.npy", "free.npy"]),
    ("tensor --frames 3 --audio song.mkv", ["song.mkv"], ["song.mkv", "in.mkv"]),
    ("report done.mkv", ["done.mkv.metrics.json"], ["done.mkv.metrics.json", "notes.csv", "free.csv"]),
    ("batch in.mkv in_sine.mp4", ["in.mkv", "in_sine.mp4"], ["."]),
    ("batch in.mkv --matte in_sine.mp4", ["in.mkv", "in_sine.mp4"], ["."]),
    ("batch in.mkv --preset log --audio in_log.mp4", ["in.mkv", "in_log.mp4"], ["."]),
]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder such as an artist has, with inputs, earlier renders and unrelated files."""
    folder = tmp_path_factory.mktemp("desk")
    frames = clips.texture(3, 16, 16)
    qvideo.rotate(clips.write(folder / "in.mkv", frames), folder / "done.mkv")
    for name, frame in zip(SHOTS, frames, strict=True):
        Image.fromarray(frame).save(folder / name)
    clips.moving(folder / "song.mkv", seconds=0.08, size="16x16", sound="-c:a flac")
    for name in ("in_sine.mp4", "in_log.mp4"):
        clips.moving(folder / name, seconds=0.08, size="16x16", sound="-ac 1")
    for name in ("look.toml", "look.png"):
        (folder / name).write_text(PRESET)
    (folder / "list.ffconcat").write_text("ffconcat version 1.0\nfile 'in.mkv'\n")
    for name in OWN_FILES:
        (folder / name).write_text(f"the artist's own {name}")
    return folder


def spellings(name, folder, ignores_case):
    """Return different spellings of one file's path."""
    ways = [
        name,
        f"./{name}",
        str(folder / name),
        f"../{folder.name}/{name}",
        f"unmade/../{name}",
        f"~/{name}",
    ]
    if not disks.WINDOWS:
        ways.append(f"../link/{name}")
    if ignores_case:
        ways += [name.swapcase().replace("D.", "d."), name.lower()]
    return ways


def is_named_by(path, output):
    """Return True if --overwrite covers `path`: the output, its metrics file or one of its three images."""
    named = {output, f"{output}.metrics.json"}
    for number in (1, 2, 3):
        named.add(output % number if "%" in output else output.replace(".png", f"_{number:05d}.png"))
    return path.name in named


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("command", "inputs", "outputs"), COMMANDS, ids=[row[0] for row in COMMANDS])
def test_no_command_harms_a_file(desk, tmp_path, monkeypatch, seed, command, inputs, outputs):
    choose, ignores_case, overwrite = random.Random(f"{command} {seed}").choice, seed >= 2, seed % 2 == 1
    if ignores_case:
        disks.ignore_case(tmp_path, monkeypatch)
    for number, output in enumerate(outputs):
        folder = disks.copy_folder(desk, tmp_path / str(number) / "desk")
        if command == "rotate .":  # a folder is a clip if it holds one run of images
            for name in ("IMG_01.png", "IMG_47.png"):
                (folder / name).unlink()
        if not disks.WINDOWS:
            (folder.parent / "link").symlink_to(folder)
        monkeypatch.chdir(folder)
        for variable in ("HOME", "USERPROFILE"):
            monkeypatch.setenv(variable, str(folder))
        words = [*command.split(), "-o", choose(spellings(output, folder, ignores_case))]
        before = contents(folder)

        ran = CliRunner().invoke(make_app(), [*words, "--overwrite"] if overwrite else words)

        after = contents(folder)
        assert ran.exception is None or isinstance(ran.exception, qvideo.OutputError | SystemExit), words
        assert ran.exit_code in (0, 1), (words, ran.output)
        assert ran.exit_code == 0 or "free" not in output or "unmade" in words[-1], words
        for path, data in before.items():
            may_change = overwrite and path.name not in inputs and is_named_by(path, output)
            if output == "." and overwrite:  # a batch's outputs
                may_change = path.name not in inputs and path.name.startswith("in_")
            assert path in after and (may_change or after[path] == data), (words, path.name)


def test_only_the_guard_gives_files_their_names():
    """The other modules listed here write only qvideo's own hidden files."""
    writes = r"os\.(replace|rename|remove)\(|\.unlink\(|rmtree\(|\b(rename|remove|write_whole)\("
    writes += r"|\btemporary_file_for\("
    writes += r"""|\.write_(text|bytes)\(|open\([^)]*["'](w|a|x|r\+)b?["']"""
    package = Path(qvideo.__file__).parent
    writers = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if re.search(writes, path.read_text("utf-8"))
    }
    assert writers == {
        *(
            "guard.py",
            "files.py",
            "results/batch_record.py",
            "media/write/aac.py",
            "media/write/command.py",
            "media/write/gif.py",
            "media/write/mux.py",
            "media/write/parts.py",
            "media/write/writer.py",
        ),
        *(
            "render/job.py",
            "render/segment.py",
            "results/stamps.py",
            "render/workspace.py",
            "studio/rendering.py",
            "studio/sent.py",
        ),
    }


def test_overwrite_deletes_only_frames_that_qvideo_made(lossless, tmp_path):
    folder = tmp_path / "photos"
    pattern = folder / "IMG_%04d.png"
    qvideo.rotate(lossless[0], pattern, **STILL)
    Image.fromarray(clips.texture(1)[0]).save(folder / "IMG_4711.png")
    shutil.copy(folder / "IMG_0001.png", folder / "IMG_0100.png")  # one to keep
    qvideo.rotate(folder / "IMG_0001.png", folder / "IMG_0200.png")  # a render of its own
    with Image.open(folder / "IMG_0004.png") as image:
        image.rotate(180).save(folder / "IMG_0004.png")
    kept = {folder / f"IMG_{number}.png" for number in ("0004", "0100", "0200", "4711")}
    before = contents(folder)

    result = qvideo.rotate(lossless[0], pattern, duration=0.08, overwrite=True)

    assert set(folder.glob("*.png")) == kept | {folder / "IMG_0001.png", folder / "IMG_0002.png"}
    assert all(path.read_bytes() == before[path] for path in kept)
    assert "IMG_0004.png and 3 more" in result.notices[-1]


def test_save_clears_its_own_longer_sequence_too(tmp_path):
    for count in (4, 2):
        tensor = qa.QTensor.from_components(np.full((8, 8, count, 4), 10.0 * count))
        qvideo.save(tensor, tmp_path / "f%d.png", overwrite=True)
    assert names(tmp_path) == ["f1.png", "f2.png"]
    with Image.open(tmp_path / "f2.png") as image:
        image.verify()  # the stamp's checksum
    assert (clips.read(tmp_path / "f2.png") == 20).all()


@pytest.mark.parametrize("overwrite", [False, True])
def test_another_case_is_the_same_frames(desk, tmp_path, monkeypatch, overwrite):
    folder = disks.copy_folder(desk, tmp_path / "desk")
    disks.ignore_case(tmp_path, monkeypatch)
    with pytest.raises(qvideo.OutputError, match=r"shot_01\.png: is an input"):
        qvideo.rotate(folder / "Shot_%02d.png", folder / "shot_%02d.png", overwrite=overwrite)
    with pytest.raises(qvideo.OutputError, match=r"img_01\.png: already exists"):
        qvideo.rotate(folder / "in.mkv", folder / "img_%02d.png")


def test_macos_attribute_files_are_not_frames(lossless, tmp_path):
    def litter(done, total):
        for image in list(tmp_path.glob("out/.qvideo-work-*/*/0*.png")):
            image.with_name(f"._{image.name}").write_bytes(b"\0\5\26\7")

    qvideo.rotate(lossless[0], tmp_path / "out" / "f%d.png", **STILL, progress=litter)
    frames = sorted(tmp_path.glob("out/*.png"))
    assert np.array_equal([clips.read(frame)[0] for frame in frames], lossless[1])


@pytest.mark.parametrize(
    ("name", "held", "kept"),
    [("out.mkv", "out.mkv", "out (2).mkv"), ("f%d.png", "f3.png", "f(2)_%d.png")],
)
def test_an_output_that_is_opened_meanwhile_costs_no_render(lossless, tmp_path, name, held, kept):
    folder = tmp_path / "out"
    options = {"overwrite": True, "codec": "ffv1" if name.endswith(".mkv") else None}
    qvideo.rotate(lossless[0], folder / name, **options)
    before = contents(folder)
    with ExitStack() as stack:

        def play(done, total):
            if done == 0:
                stack.enter_context(open_in_a_player(folder / held))

        result = qvideo.rotate(lossless[0], folder / name, **STILL, **options, progress=play)
    assert result.output == folder / kept and f"kept as {kept}" in result.notices[-1]
    assert np.array_equal(clips.read(result.output), lossless[1])
    assert kept in result.metrics_file.read_text() and before.items() <= contents(folder).items()


def test_a_file_that_appears_meanwhile_is_kept_and_so_is_the_render(lossless, tmp_path):
    output = tmp_path / "out.mkv"
    (tmp_path / "out (2).mkv").write_text("taken")
    result = qvideo.rotate(lossless[0], output, progress=lambda *_: output.write_text("the artist's own"))
    assert output.read_text() == "the artist's own" and (tmp_path / "out (2).mkv").read_text() == "taken"
    assert result.output.name == "out (3).mkv" and len(clips.times(result.output)) == 6


def test_a_sheet_that_is_open_is_not_replaced(lossless):
    sheet = qvideo.preview(lossless[0], presets=["log"], at=[0])
    before = sheet.read_bytes()
    with (
        open_in_a_player(sheet),
        pytest.raises(qvideo.OutputError, match=r"in_preview\.png.*another program"),
    ):
        qvideo.preview(lossless[0], presets=["sine"], at=[0], overwrite=True)
    assert sheet.read_bytes() == before


@windows_only
@pytest.mark.parametrize(("name", "held"), [("é 日本.mp4", "é 日本.mp4"), ("f%d.png", "f3.png")])
def test_an_open_output_is_found_before_the_work(lossless, tmp_path, name, held):
    qvideo.rotate(lossless[0], tmp_path / name)
    counts = []
    with (
        open_in_a_player(tmp_path / held),
        pytest.raises(qvideo.OutputError, match="open in another program"),
    ):
        qvideo.rotate(lossless[0], tmp_path / name, overwrite=True, progress=lambda *now: counts.append(now))
    assert not counts
