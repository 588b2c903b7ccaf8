"""Opening clips, songs, mattes, presets and cue sheets from the page."""

import errno
import shutil
import socket
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from qvideo.studio.server import MAX_BYTES, serving
from qvideo.studio.state import unsaved_command
from tests import clips, songs
from tests.disks import contents
from tests.studios import PATIENCE, Client, Refused, run


@pytest.fixture
def elsewhere(tmp_path_factory):
    """A folder that is not the studio's."""
    return tmp_path_factory.mktemp("elsewhere")


@pytest.fixture
def temporary(tmp_path_factory, monkeypatch):
    """A function that lists the files that were sent."""
    folder = tmp_path_factory.mktemp("temporary files")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return lambda: list(folder.glob("*/qvideo-sent/*/*"))


def other_clip(path, count=9):
    return clips.write(path, clips.texture(count, 24, 40, seed=5))


def frames_of(client):
    return [client.picture(frame) for frame in range(len(client.ask("clip")["times"]) - 1)]


def until(test):
    deadline = time.monotonic() + PATIENCE
    while not test():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_another_clip_gets_the_look_and_undo_goes_back(studio, render, lossless, tmp_path):
    source, _ = lossless
    client, other = (
        studio(source, preset="drift", start="0.08", matte=str(source)),
        other_clip(tmp_path / "b.mkv"),
    )
    client.set("strength", 3)
    before = frames_of(client)
    assert [one["name"] for one in client.ask("listing")] == ["b.mkv", "in.mkv"]
    assert client.tell("open", name="b.mkv")["is_changed"] and client.ask("clip")["name"] == "b.mkv"
    assert np.array_equal(
        frames_of(client), clips.read(render(other, preset="drift", set={"strength": 3}).output)
    )
    for name in ("in.mkv", "b.mkv"):
        with pytest.raises(Refused, match="inputs are never replaced"):
            client.tell("render", name=name, overwrite=True)
    client.tell("undo")
    assert np.array_equal(frames_of(client), before)


def test_a_song_and_a_matte_are_added_and_removed(studio, render, tmp_path, elsewhere):
    source = other_clip(tmp_path / "in.mkv", 25)
    song = songs.write(elsewhere / "song.wav", songs.clicks([0.2, 0.7, 1.2], 1.6))
    Image.fromarray(np.tile(np.arange(40, dtype=np.uint8) * 6, (24, 1))).save(matte := elsewhere / "m.png")
    client = studio(source, codec="ffv1")
    plain = frames_of(client)
    client.tell("open", **client.send_file(song))
    client.tell("pick", preset="equalizer")
    client.tell("open", **client.send_file(matte) | {"role": "matte"})
    for name in ("repeat", "invert_matte"):
        client.tell("switch", name=name, value=True)
    assert client.ask("clip")["files"] == {"song": "song.wav", "matte": "m.png"}
    wanted = render(
        source, preset="equalizer", audio=song, repeat=True, matte=matte, invert_matte=True
    ).output
    client.tell("render", name="page.mkv")
    assert client.rendered()["stage"] == "done" and len(clips.read(wanted)) == 40
    assert np.array_equal(clips.read(tmp_path / "page.mkv"), clips.read(wanted))
    assert np.array_equal(frames_of(client), clips.read(wanted))

    with pytest.raises(Refused, match=r"has no sound track.* Click Open to add a song\.$"):
        client.tell("remove-file", role="song")
    client.tell("pick", preset="lens")
    for role in ("song", "matte"):
        client.tell("remove-file", role=role)
    assert np.array_equal(frames_of(client), plain)


def test_a_still_lasts_as_long_as_its_song(studio, lossless, tmp_path):
    Image.fromarray(clips.texture(1)[0]).save(tmp_path / "cover.png")
    songs.write(tmp_path / "song.wav", songs.clicks([0.5], 7))
    client, lengths = studio(lossless[0]), []
    for name in ("cover.png", "song.wav", "in.mkv"):
        client.tell("open", name=name)
        lengths.append(client.ask("clip")["times"][-1])
    assert lengths == [5, 7, 0.24]


@pytest.mark.parametrize(
    ("options", "name", "words"),
    [
        ({"set": {"strength": 2}}, "mine.toml", "your changes to the look"),
        ({"between": ["0-0.1=halo", "0.1-=drift"]}, "cues.toml", "your cues"),
        ({"between": ["0.2-"]}, "short.mkv", "your cues"),  # their span is past its end
    ],
)
def test_unsaved_work_is_replaced_only_when_the_artist_agrees(
    studio, lossless, tmp_path, options, name, words
):
    (tmp_path / "mine.toml").write_text("red = 5\n")
    (tmp_path / "cues.toml").write_text('[[cue]]\npreset = "split"\n')
    other_clip(tmp_path / "short.mkv", 3)
    client = studio(lossless[0], **options)
    look, frames = client.ask("look"), frames_of(client)
    with pytest.raises(Refused, match=f"Opening {name} would replace {words}") as question:
        client.tell("open", name=name)
    assert question.value.status == 409 and client.ask("look") == look
    assert not client.tell("open", name=name, confirmed=True)["is_changed"]
    assert client.tell("undo")["cues"] == look["cues"] and np.array_equal(frames_of(client), frames)
    client.tell("save-sheet", name="kept")
    assert client.tell("open", name=name)


def test_an_unsaved_path_is_asked_about_too(studio, lossless, tmp_path):
    client = studio(lossless[0])
    other_clip(tmp_path / "b.mkv")
    client.tell("mark", frame=0)
    client.followed()
    with pytest.raises(Refused, match="the path that you followed"):
        client.tell("open", name="b.mkv")
    assert client.tell("open", name="b.mkv", confirmed=True)["path"] is None


def test_a_file_that_cannot_be_opened_is_named_and_changes_nothing(studio, lossless, elsewhere, temporary):
    client = studio(lossless[0])
    look = client.ask("look")
    for name, text, words in (
        ("notes.mp4", "hello", r"^notes\.mp4: is not a video"),
        ("empty.wav", "", r"^empty\.wav: the file is empty"),
        ("mine.toml", "strenght = 2", r"^mine\.toml: unknown key 'strenght'"),
        ("cues.toml", "[[cue]]\nbetween = 4", r"^cues\.toml, line 1: "),
    ):
        (elsewhere / name).write_text(text)
        with pytest.raises(Refused, match=words):
            client.tell("open", **client.send_file(elsewhere / name))
    assert client.ask("look") == look and client.picture(0).any()


def test_the_page_can_name_no_other_path(studio, lossless, tmp_path, elsewhere):
    clip, preset = other_clip(elsewhere / "b.mkv"), elsewhere / "private.toml"
    preset.write_text("red = 5\n")
    (tmp_path / "inner").mkdir()
    for name in ("inner/b.mkv", ".hidden.mkv"):
        shutil.copy(clip, tmp_path / name)
    client = studio(lossless[0])
    for name in (str(clip), f"../{elsewhere.name}/b.mkv", "inner/b.mkv", "inner", ".hidden.mkv", ""):
        for key in ("name", "sent"):
            with pytest.raises(Refused, match="no such file"):
                client.tell("open", **{key: name})
    for name, text, words in (
        ("cues.toml", f"[[cue]]\npreset = '{preset}'", "'private' .* not in the studio's folder"),
        ("list.mkv", f"ffconcat version 1.0\nfile '{clip}'\n", "is a playlist"),
        ("list.mp3", f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{clip}\n", "is a playlist"),
    ):
        (elsewhere / name).write_text(text)
        with pytest.raises(Refused, match=words):
            client.tell("open", **client.send_file(elsewhere / name))


@pytest.mark.parametrize("name", ["../../b.mkv", "what? 1:2.mkv", "NUL.mkv", "", "..", "é" * 300 + ".mkv"])
def test_a_sent_file_of_any_name_stays_in_its_own_folder(studio, lossless, tmp_path, temporary, name):
    client, before = studio(lossless[0]), contents(tmp_path)
    client.tell("open", **client.send_file(lossless[0], name))
    (copy,) = temporary()
    assert copy.read_bytes() == lossless[0].read_bytes() and contents(tmp_path) == before
    assert client.tell("render", name=client.ask("offers")["video"]) and client.rendered()["stage"] == "done"


def test_sent_files_are_removed_at_the_end_and_nothing_saved_needs_them(
    tmp_path, elsewhere, temporary, monkeypatch
):
    clip = other_clip(elsewhere / "long.mkv", 200)
    assert clip.stat().st_size > MAX_BYTES
    (elsewhere / "mine.toml").write_text("red = 5\n")
    (elsewhere / "cues.toml").write_text('[[cue]]\npreset = "looks/mine.toml"\n[[cue]]\npreset = "split"\n')
    with serving(None, {"codec": "ffv1"}, tmp_path, 0) as running:
        client = Client(running.address)
        client.send_file(elsewhere / "mine.toml")
        for name in ("long.mkv", "cues.toml"):
            look = client.tell("open", **client.send_file(elsewhere / name))
        assert look["presets"][0] == {"name": "Yours", "presets": ["mine.toml"]} and len(temporary()) == 3
        client.set("strength", 2)
        shown, (command, advice) = client.picture(7), unsaved_command(running.session).split("\n")
    assert not list(Path(tempfile.gettempdir()).iterdir()) and "whole path of long.mkv" in advice
    monkeypatch.chdir(elsewhere)
    assert np.array_equal(run(command)[7], shown)


def test_a_file_is_written_as_it_arrives_and_a_part_of_one_is_removed(studio, lossless, temporary):
    client, part = studio(lossless[0]), bytes(1 << 20)
    head = f"POST {client.url.path}send?name=a.mp4 HTTP/1.1\r\nHost: {client.url.netloc}\r\n"
    with socket.create_connection(("127.0.0.1", client.url.port)) as connection:
        connection.sendall(f"{head}Content-Length: {4 * len(part)}\r\n\r\n".encode() + part)
        until(lambda: any(path.stat().st_size for path in temporary()))
    until(lambda: not temporary())


def test_a_file_that_the_disk_cannot_hold_is_refused_before_it_is_sent(
    studio, lossless, temporary, monkeypatch
):
    client = studio(lossless[0])
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1_200_000_000))
    assert client.ask("room", name="a.mov", size=900_000_000) is None
    with pytest.raises(Refused, match=r"^a\.mov: the disk cannot hold .* needs 1\.10 GB, and 1\.00 GB"):
        client.ask("room", name="a.mov", size=1_100_000_000)
    assert client.send("POST", f"{client.url.path}send", headers={"Content-Length": str(1 << 40)})[0] == 507

    def fill_up(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("qvideo.studio.server.run_in_threadpool", fill_up)
    with pytest.raises(Refused, match=r"^in\.mkv: the disk cannot hold .*No space left"):
        client.send_file(lossless[0])
    assert not temporary()
