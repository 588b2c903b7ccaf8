"""The studio's access check, start and stop. Every request goes to a studio that the test started."""

import asyncio
import os
import re
import signal
import socket
import struct
import subprocess

import psutil
import pytest

import qvideo
from qvideo.studio.actions import GET_ACTIONS, POST_ACTIONS
from qvideo.studio.server import MAX_BYTES, serving
from tests import clips, songs
from tests.clips import names
from tests.studios import Client, Refused


def test_every_request_needs_the_token_our_host_and_our_origin(studio, lossless, tmp_path):
    client = studio(lossless[0])
    token, port, look = client.url.path.strip("/"), client.url.port, client.ask("look")
    assert len(token) >= 32 and token not in studio(lossless[0]).address
    body = '{"name": "a", "key": "mix", "value": 0}'
    asked = [("GET", name, None) for name in ("", "main.js", "result/a", *GET_ACTIONS)]
    for method, name, data in [*asked, *(("POST", name, body) for name in ("send", *POST_ACTIONS))]:
        for path in (f"/{name}", f"/{token[:-1]}/{name}", f"/{token}0/{name}", f"/%C3%A9/{name}"):
            assert client.send(method, path, data)[0] == 403
        for headers in (
            {"Host": f"example.org:{port}"},
            {"Host": "127.0.0.1"},
            {"Origin": "http://example.org"},
            {"Origin": f"http://127.0.0.1:{port + 1}"},
            {"Origin": "null"},
        ):
            status, _, answer = client.send(method, f"/{token}/{name}", data, headers)
            assert status == 403 and token.encode() not in answer
    assert client.ask("look") == look and names(tmp_path) == ["in.mkv"]
    status, headers, _ = client.send("GET", f"/{token}/", headers={"Origin": f"http://127.0.0.1:{port}"})
    assert status == 200 and "default-src 'self'" in headers["Content-Security-Policy"]


def test_it_serves_no_other_file(studio, lossless, tmp_path):
    (tmp_path / "secret.toml").write_text("red = 1\n")
    client = studio(lossless[0])
    for name in ("in.mkv", "../routes.py", "%2e%2e/routes.py", "page/main.js", str(tmp_path / "secret.toml")):
        assert client.send("GET", client.url.path + name)[0] == 404
    with pytest.raises(Refused, match="no such preset"):
        client.tell("pick", preset=str(tmp_path / "secret.toml"))
    with pytest.raises(Refused, match="no such preset"):
        client.fetch("thumbnail", preset=str(tmp_path / "secret.toml"), frame=0)
    assert client.send("GET", f"{client.url.path}undo")[0] == 405


def test_requests_are_small_and_well_formed(studio, lossless):
    client = studio(lossless[0])
    path = f"{client.url.path}set"
    assert client.send("POST", path, headers={"Content-Length": str(MAX_BYTES + 1)})[0] == 413
    assert client.send("POST", path, headers={"Transfer-Encoding": "chunked"})[0] == 411
    for body in ("", "[]", "{", "[" * 100_000, '{"key": 1}', '{"key": "centre", "value": {"a": [null]}}'):
        assert client.send("POST", path, body)[0] == 400
    for query in ({"side": 10**6}, {"side": "nan"}, {"frame": -1}, {"frame": "x"}, {"split": 2}):
        with pytest.raises(Refused, match="must be"):
            client.fetch("picture", **{"frame": 0, "side": 64} | query)
    assert client.picture(10**6).shape == (48, 64, 3)


def test_what_rotate_refuses_is_refused_before_there_is_a_page(lossless, tmp_path):
    source, _ = lossless
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in [
            ((tmp_path / "none.mp4", {}, None, 0), "none.mp4"),
            ((source, {"preset": "sinus"}, None, 0), "Did you mean 'sine'"),
            ((source, {"preset": "equalizer"}, None, 0), "has no sound track"),
            ((source, {}, source, 0), "is not a folder"),
            ((source, {}, None, taken.getsockname()[1]), "Give another --port"),
            ((source, {}, None, 70_000), "--port must be"),
        ]:
            with pytest.raises(qvideo.QVideoError, match=words), serving(*arguments):
                pytest.fail("it started")


def test_it_outlives_reset_connections_on_a_selector_loop(studio, lossless, monkeypatch):
    loops, create_server = [], asyncio.BaseEventLoop.create_server

    def noting(loop, *arguments, **keywords):
        loops.append(loop)
        return create_server(loop, *arguments, **keywords)

    monkeypatch.setattr(asyncio.BaseEventLoop, "create_server", noting)
    client = studio(lossless[0])
    reset_on_closing = struct.pack("hh" if os.name == "nt" else "ii", 1, 0)
    for _ in range(5):
        with socket.create_connection(("127.0.0.1", client.url.port)) as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, reset_on_closing)
    assert client.ask("clip")["name"] == "in.mkv"
    assert [type(loop) for loop in loops] == [asyncio.SelectorEventLoop]


@pytest.mark.skipif(os.name == "nt", reason="sends a signal")
def test_it_opens_the_sample_on_loopback_and_ctrl_c_ends_it_in_a_render(tmp_path):
    opened, opener = tmp_path / "opened", tmp_path / "browser"
    opener.write_text(f'#!/bin/sh\necho "$1" > "{opened}"\n')
    opener.chmod(0o755)
    (tmp_path / "here").mkdir()
    with subprocess.Popen(
        [*clips.QVIDEO, "studio", "--encoder-preset", "placebo"],
        cwd=tmp_path / "here",
        env=os.environ | {"BROWSER": str(opener)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            client = Client(process.stdout.readline().strip())
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\w+/", client.address)
            assert str(tmp_path / "here") in process.stdout.readline()
            listening = [
                one.laddr.ip
                for one in psutil.Process(process.pid).net_connections()
                if one.status == "LISTEN"
            ]
            assert listening == ["127.0.0.1"]
            assert client.ask("clip")["name"] == "sample.mp4" and client.picture(60, 320).shape == (
                180,
                320,
                3,
            )
            client.set("strength", 0.25)
            song = songs.write(tmp_path / "song.wav", songs.clicks([0.5], 4))
            client.tell("open", **client.send_file(song))
            client.tell("render", name="out.mp4")
            client.status_when(lambda status: status["render"].get("done") and opened.exists())
        finally:
            process.send_signal(signal.SIGINT)
        _, said = process.communicate(timeout=30)
    assert process.returncode == 130 and opened.read_text().strip() == client.address
    command, advice, last = said.splitlines()
    assert re.fullmatch(r"Not all .* --preset lens --set strength=0.25 .*", command)
    assert advice.startswith("Put the whole path of song.wav") and last == "qvideo: the studio has stopped."
    assert names(tmp_path / "here") == []
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
