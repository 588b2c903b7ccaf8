"""The memory that each frame of a clip takes, the refusal of a plan that cannot fit, and running out."""

import gc
import json
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import qvideo
from qvideo import machine
from qvideo.algebra import _parallel
from qvideo.cli import app
from qvideo.cuts.shots import shot_times
from qvideo.media.write.mux import AssembledOutput
from qvideo.monitor import Monitor
from qvideo.motion import planning
from qvideo.motion.soundtrack import beats_of_file
from qvideo.motion.without_clip import angles_of, write_tensor
from qvideo.options.declared import Options
from qvideo.render import job, segment
from qvideo.studio.session import open_session
from qvideo.tracking.follow import follow_in_file
from tests.clips import ROOT

FPS = 25
SHUTTER = {"preset": "sine", "set": {"shutter": 180}}


@pytest.fixture
def clip(tmp_path):
    frames = np.random.default_rng(0).integers(0, 256, (10 * FPS, 16, 16, 3), np.uint8)
    return qvideo.save(frames, tmp_path / "in.mp4", fps=FPS)


@pytest.fixture
def commands(clip, tmp_path, monkeypatch):
    """Give each command as a function of the number of frames. A render skips only drawing and muxing."""

    def record_figures(segments, _):
        for one in segments:
            figures = np.random.default_rng(0).random(len(one)).tolist()
            series = {"tc": figures, "cc": figures}
            one.part.write_bytes(b"part")
            record = {"part": segment._fingerprint(one.part), "source": series, "output": series}
            one.record.write_text(json.dumps(record))

    def looped(function, name):
        return lambda frames, **look: function(
            clip, tmp_path / name, repeat=True, duration=frames / FPS, overwrite=True, **look
        )

    monkeypatch.setattr(segment, "run_locally", record_figures)
    monkeypatch.setattr(job, "assemble", lambda parts, *_: AssembledOutput(parts.files[:1], None))
    monkeypatch.setattr(_parallel, "_BATCH_BYTES", 1 << 16)  # so that a short clip is split as a long one is
    return {
        "rotate": looped(qvideo.rotate, "out.mp4"),
        "preview": looped(qvideo.preview, "sheet.png"),
        "angles": angles_of,
        "tensor": lambda frames, **look: write_tensor(tmp_path / "c.npy", frames, overwrite=True, **look),
    }


def peak_bytes(command, frames, look):
    gc.collect()
    tracemalloc.start()
    try:
        command(frames, **look)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "look", "most"),
    [
        ("rotate", {"preset": "sine"}, 900),
        ("rotate", SHUTTER, 1300),
        ("preview", {"presets": ["sine", "vortex", "fringe"]}, 1100),
        ("angles", {"preset": "sine"}, 700),
        ("tensor", {"preset": "sine"}, 900),
    ],
)
def test_a_frame_takes_no_more_than_is_stated(commands, name, look, most):
    command, frames = commands[name], 10_000
    command(100, **look)  # loads the code
    added = peak_bytes(command, 2 * frames, look) - peak_bytes(command, frames, look)
    assert added / frames < most


@pytest.mark.parametrize(
    ("name", "look"),
    [
        ("rotate", {"preset": "sine"}),
        ("rotate", SHUTTER),
        ("rotate", {**SHUTTER, "between": ["0-10"]}),
        ("preview", SHUTTER),
        ("angles", {}),
        ("tensor", {}),
    ],
)
def test_a_job_is_refused_only_if_it_would_not_fit(commands, monkeypatch, name, look):
    command, frames = commands[name], 10_000
    command(100, **look)
    peak = peak_bytes(command, frames, look)
    monkeypatch.setattr(planning, "_SMALL_PLAN", 0)
    monkeypatch.setattr(machine, "obtainable_memory", lambda: peak)
    command(frames, **look)
    monkeypatch.setattr(machine, "obtainable_memory", lambda: peak / 2)
    with pytest.raises(qvideo.TooLargeError, match=r": 10,000 frames need at least \d+ MB more memory"):
        command(frames, **look)


def test_a_refused_render_names_its_source_and_leaves_nothing(clip, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "obtainable_memory", lambda: 20_000_000)
    with pytest.raises(qvideo.TooLargeError, match=r"in\.mp4: 100,000 frames .* only 20 MB .* --duration"):
        qvideo.rotate(clip, repeat=True, duration=100_000 / FPS)
    assert list(tmp_path.iterdir()) == [clip]


def test_a_short_job_does_not_ask_the_system(commands, monkeypatch):
    monkeypatch.delattr(machine, "obtainable_memory")
    assert commands["rotate"](60 * FPS, **SHUTTER).metrics["output"]["frames"] == 60 * FPS


def run_out(*_, **__):
    raise MemoryError


PROBE = "qvideo.media.read.opening.probe"
CALLS = {
    "rotate": ("qvideo.render.rotate.output_path", qvideo.rotate),
    "run_batch": ("qvideo.batch.run.find_inputs", lambda clip: qvideo.run_batch(clip, clip.parent / "out")),
    "preview": (PROBE, qvideo.preview),
    "measure": (PROBE, qvideo.measure),
    "load": (PROBE, qvideo.load),
    "save": ("qvideo.tensors.files.frames_from", lambda clip: qvideo.save(np.zeros((1, 2, 2, 3)), clip)),
    "write_report": ("qvideo.report.write.collect", qvideo.write_report),
    "shots": (PROBE, lambda clip: shot_times(clip, None, Options().selection, Monitor())),
    "follow": (PROBE, lambda clip: follow_in_file(clip, [], None, Options(), Monitor())),
    "beats": ("qvideo.motion.soundtrack.first_sound", lambda clip: beats_of_file(clip, Monitor())),
    "tensor": ("qvideo.motion.without_clip.curves_of", lambda clip: write_tensor(clip, 10)),
    "studio": ("qvideo.studio.media.probe", lambda clip: open_session(clip, {}, clip.parent).__enter__()),
}


@pytest.mark.parametrize("name", CALLS)
def test_running_out_is_explained(clip, monkeypatch, name):
    place, call = CALLS[name]
    monkeypatch.setattr(place, run_out)
    with pytest.raises(qvideo.TooLargeError, match=r"in\.mp4: memory ran out\. Close other programs"):
        call(clip)


def test_running_out_with_no_file_names_the_function(monkeypatch):
    monkeypatch.setattr(qvideo.algebra, "polar", run_out)
    with pytest.raises(qvideo.TooLargeError, match=r"^apply\(\): memory ran out"):
        qvideo.apply(np.zeros((2, 4, 4, 3), np.uint8))


def test_a_background_thread_that_runs_out_prints_one_line(monkeypatch, capsys):
    monkeypatch.setattr(threading, "excepthook", app._report_from_thread)
    monkeypatch.setattr(app, "_debug", False)
    thread = threading.Thread(target=run_out)
    thread.start()
    thread.join()
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("qvideo: memory ran out.")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit of addresses")
@pytest.mark.parametrize(
    ("frames", "message"),
    [(8_000_000, "8,000,000 frames need at least"), (55_000, "qvideo: memory ran out.")],
)
def test_the_command_under_a_real_limit(frames, message):
    """The limit leaves 20 MB. The shorter job is too small to be checked first, so it runs out."""
    program = f"""
import resource, sys, psutil
import numpy.fft, threadpoolctl, qvideo.cli.app, qvideo.motion.without_clip
limit = psutil.Process().memory_info().vms + 20_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
sys.argv = ["qvideo", "angles", "--frames", "{frames}"]
qvideo.cli.app.run()
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=False
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and message in line
