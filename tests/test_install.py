"""Installed outside the checkout, it renders: with the kernel, with no compiler, and after a failed build."""

import importlib.util
import os
import re
import shutil
import struct
import subprocess
import sys
import zipfile

import pytest

from qvideo.kernel import native
from tests import clips
from tools import wheels

PIP = [sys.executable, "-m", "pip", "-q"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]

HAS_ZIG = importlib.util.find_spec("ziglang") is not None

pytestmark = pytest.mark.xdist_group("install")  # they share Zig's cache, and are too long to begin last


@pytest.fixture(scope="module", autouse=True)
def one_cache_for_zig(tmp_path_factory):
    """Zig builds its own libraries into an empty cache, which takes seconds even where our C fails."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ZIG_GLOBAL_CACHE_DIR", str(tmp_path_factory.mktemp("zig")))
        yield


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(what, folder, **variables):
    """Returns what `--version` says, once a batch has rendered the right picture."""
    site = folder / "site"
    run(*PIP, "install", *OFFLINE, "--target", site, what, env=os.environ | variables)
    shutil.rmtree(folder / "tree", ignore_errors=True)
    there = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(site), "QVIDEO_KERNEL": ""}}
    code = "from qvideo.look.presets import shipped; print(shipped()['vortex'])"
    assert run(sys.executable, "-c", code, **there).startswith(str(site))
    code = "from qvideo.studio.server import *\nwith serving(None, {}, None, 0) as it: print(it.session.path)"
    assert run(sys.executable, "-c", code, **there).startswith(str(site))
    assert clips.names(site / "qvideo/studio/page") == clips.names(clips.ROOT / "qvideo/studio/page")

    command, frames = shutil.which("qvideo", path=site / "bin"), clips.texture(1)
    source = clips.write(folder / "in.mkv", frames)
    run(command, "batch", source, "--preset", "linear-offset", "--codec", "ffv1", "-o", "out", **there)
    first = clips.read(folder / "out" / "in_linear-offset.mkv")
    assert abs(first - clips.rotated(frames.astype(int), (0, 25, 50))).max() <= 0.51
    assert "linear-offset" in (folder / "out" / "report.html").read_text("utf-8")
    return run(command, "--version", **there)


@pytest.fixture
def tree(tmp_path):
    return wheels.copy_sources(tmp_path / "tree")


@pytest.mark.skipif(native.library is None, reason="the kernel is not built here")
@pytest.mark.skipif(sys.platform != "linux" and not HAS_ZIG, reason="needs the extra `wheels`")
def test_a_source_archive_gives_the_kernel(tmp_path, tree):
    """Where Zig is there, with no other compiler."""
    run(sys.executable, "-c", "from setuptools.build_meta import build_sdist; build_sdist('..')", cwd=tree)
    assert "compiled" in install(*tmp_path.glob("*.tar.gz"), tmp_path, **({"CC": "false"} if HAS_ZIG else {}))


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_failed_build_still_installs(tmp_path, tree):
    (tree / "qvideo" / "kernel" / "c" / "planes.h").write_text('#include "missing.h"\n')
    for step in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit --no-gpg-sign -m all",
    ):
        run("git", *step.split(), cwd=tree)
    assert "OpenCV" in install(f"git+{tree.as_uri()}", tmp_path)


@pytest.mark.skipif(not HAS_ZIG, reason="needs the extra `wheels`")
def test_the_wheel_for_apple_silicon_has_every_loop(tmp_path):
    wheels.build("macosx_13_0_arm64", tmp_path)
    with zipfile.ZipFile(*tmp_path.glob("*-py3-none-macosx_13_0_arm64.whl")) as wheel:
        (library,) = (wheel.read(name) for name in wheel.namelist() if "_pixels" in name)
    mach_o, arm64 = 0xFEEDFACF, 0x0100000C
    assert struct.unpack_from("<II", library) == (mach_o, arm64)
    source = "".join(path.read_text("utf-8") for path in clips.ROOT.glob("qvideo/kernel/*.py"))
    called = set(re.findall(r'call\(\s*"(\w+)"', source))
    assert "warp" in called and all(f"_qv_portable_{name}\0".encode() in library for name in called)
