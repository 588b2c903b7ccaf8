"""Renders on a real `dask scheduler` and real `dask worker` processes, on loopback."""

import json
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qvideo
from qvideo.render import cluster
from tests import clips, mattes, songs

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Farm:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self._start("scheduler", "--port", "0", "--scheduler-file", folder / "scheduler.json")
        self.client = distributed.Client(
            scheduler_file=folder / "scheduler.json", timeout=60, set_as_default=False
        )
        self.address = self.client.scheduler.address

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))

    def ensure_workers(self, count):
        for _ in range(count - len(self.client.nthreads())):
            self._start("worker", self.address, "--nthreads", "1", "--no-nanny")
        self.client.wait_for_workers(count, timeout=60)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    farm = Farm(tmp_path_factory.mktemp("farm"))
    yield farm
    farm.client.close()
    for process in farm.processes:
        process.kill()
        process.wait()


@pytest.fixture
def farm(running):
    running.ensure_workers(2)
    return running


def test_a_cluster_without_workers(running, lossless, render, monkeypatch):
    running.client.retire_workers(list(running.client.nthreads()), close_workers=True)
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.2)
    with pytest.raises(qvideo.ClusterError, match="has no workers"):
        render(lossless[0], scheduler=running.address)


def test_workers_in_another_folder_read_the_matte(farm, render, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = clips.write(tmp_path / "in.mkv", mattes.white(8), "-c:v ffv1 -g 4 -pix_fmt bgr0")
    mattes.write(tmp_path / "m%d.png", mattes.numbered(8), "")
    result = render(source, matte="m%d.png", segment_seconds=0.1, scheduler=farm.address, **mattes.BLACK)
    assert mattes.numbers_in(clips.read(result.output)) == list(range(8))


def test_a_batch_equals_the_local_one(farm, tmp_path):
    (tmp_path / "in").mkdir()
    shutil.copy(
        clips.moving(tmp_path / "in" / "a.mp4", f"{clips.H264} -g 10", sound="-ac 1"),
        tmp_path / "in" / "b.mp4",
    )
    (tmp_path / "in" / "bad.mp4").write_text("broken")
    flags = "--codec", "ffv1", "--segment-seconds", 0.4, "--scheduler", farm.address
    done = clips.cli("batch", "in", "-o", "far", *flags, cwd=tmp_path)
    assert "2 rendered" in done.stdout and "1 failed" in done.stdout, done.stderr
    qvideo.run_batch(tmp_path / "in", tmp_path / "near", codec="ffv1")
    for name in ("a_sine.mkv", "b_sine.mkv"):
        far, near = tmp_path / "far" / name, tmp_path / "near" / name
        assert all(np.array_equal(read(far), read(near)) for read in (clips.read, clips.times, clips.sound))
        documents = [json.loads(path.with_suffix(".mkv.metrics.json").read_text()) for path in (far, near)]
        assert documents[0] == documents[1] and documents[0]["output"]["flashes"]["wcag"]
    assert all(farm.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_music_video_equals_the_local_one(farm, tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", f"{clips.H264} -g 10", seconds=1)
    song = songs.write(tmp_path / "song.wav", songs.clicks(np.arange(0, 6, 0.5), 6))
    options = {"preset": "heartbeat", "audio": song, "audio_start": 2, "repeat": True}
    options["set"] = {"bpm": "auto", "twist": [40, 50, 60], "spectrum": 1, "shutter": 180}
    options |= {"between": ["1-3", "2-=halo", "shots=whip"], "size": "32x48", "rate": 15}
    far, near = render(path, scheduler=farm.address, segment_seconds=1, **options), render(path, **options)
    assert all(
        np.array_equal(read(far.output), read(near.output)) for read in (clips.read, clips.times, clips.sound)
    )
    assert (
        far.metrics["output"]["tc"] == near.metrics["output"]["tc"] and far.metrics["output"]["frames"] == 60
    )


def test_a_worker_with_another_version(farm, lossless, render, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99.0")
    with pytest.raises(
        qvideo.ClusterError, match=f"has qvideo version {qvideo.__version__}, and this is 99.0"
    ):
        render(lossless[0], scheduler=farm.address)


def test_a_worker_with_another_python(farm, lossless, render, monkeypatch):
    theirs = cluster._PYTHON
    monkeypatch.setattr(cluster, "_PYTHON", "3.99")
    monkeypatch.setattr(distributed.Client, "run", lambda *_, **__: pytest.fail("code was sent to it"))
    with pytest.raises(qvideo.ClusterError, match=f"worker .*runs Python {theirs}, and this is Python 3.99"):
        render(lossless[0], scheduler=farm.address)


def test_a_worker_that_does_not_tell_its_python_gets_no_code(farm, lossless, render, monkeypatch):
    """A worker that joins late gets a segment unchecked, and must refuse it by itself."""
    theirs = cluster._PYTHON
    monkeypatch.setattr(cluster, "_PYTHON", "3.99")
    monkeypatch.setattr(cluster.Cluster, "check_workers", lambda _: None)
    monkeypatch.setattr(cluster.Cluster, "_check_python_versions", lambda _: set())
    monkeypatch.setattr(cluster, "_unshared_path", divmod)  # would fail on any worker that it reached
    with pytest.raises(qvideo.ClusterError, match=f"worker .*runs Python {theirs}, and this is Python 3.99"):
        render(lossless[0], scheduler=farm.address)


def test_a_check_that_fails_on_a_worker_is_not_hidden(farm, lossless, render, monkeypatch):
    monkeypatch.setattr(cluster, "_unshared_path", divmod)
    with pytest.raises(qvideo.ClusterError, match=r"worker .*cannot run qvideo's checks \(TypeError"):
        render(lossless[0], scheduler=farm.address)


@pytest.fixture
def impatient(farm):
    """A farm whose workers do not wait long for a file to appear."""

    def set_pause(seconds):
        from qvideo.render import cluster

        cluster._SHARE_PAUSE = seconds

    farm.client.run(set_pause, 0.01)
    yield farm
    farm.client.run(set_pause, cluster._SHARE_PAUSE)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs from process to process")
@pytest.mark.parametrize("hidden", ["input", "output"])
def test_a_worker_that_cannot_see_the_files(impatient, lossless, tmp_path, monkeypatch, hidden):
    monkeypatch.chdir(tmp_path)
    only_here = "/proc/self/cwd"
    source, folder = (f"{only_here}/in.mkv", tmp_path) if hidden == "input" else (lossless[0], only_here)
    with pytest.raises(qvideo.ClusterError, match=f"{only_here}.*cannot see it"):
        qvideo.rotate(source, f"{folder}/out.mp4", scheduler=impatient.address)


def test_a_killed_worker_costs_only_a_retry(farm, tmp_path, render):
    path = clips.moving(tmp_path / "in.mp4", f"{clips.H264} -g 100", seconds=12, size="320x240")
    with ThreadPoolExecutor() as pool:
        pending = pool.submit(render, path, scheduler=farm.address, segment_seconds=4)
        while len(list(tmp_path.glob(".*/partial-*"))) < 2:  # both are in the middle of a segment
            assert not pending.done()
            time.sleep(0.002)
        farm.processes[-1].kill()
        far, near = pending.result(), render(path)
    assert len(farm.client.nthreads()) == 1
    assert np.array_equal(*(clips.read(result.output, filters="framestep=10") for result in (far, near)))
    assert far.metrics["output"]["tc"] == near.metrics["output"]["tc"]


def test_an_unreachable_scheduler(lossless, render, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(qvideo.ClusterError, match="cannot reach a Dask scheduler"):
            render(lossless[0], scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_a_missing_extra(lossless, render, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(qvideo.ClusterError, match="extra 'cluster'"):
        render(lossless[0], scheduler="tcp://127.0.0.1:1")
