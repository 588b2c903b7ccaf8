"""Installed outside the checkout, it renders with its presets: with the kernel, and with no compiler."""

import os
import shutil
import subprocess
import sys

import pytest

from qvideo.kernel import native
from tests import clips

PIP = [sys.executable, "-m", "pip", "-q"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("way", ["wheel", "git without a compiler"])
def test_an_installed_copy_renders(tmp_path, lossless, way):
    tree, site = tmp_path / "tree", tmp_path / "site"
    for name in ("qvideo", "presets"):
        shutil.copytree(clips.ROOT / name, tree / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(clips.ROOT / name, tree)
    if way == "wheel":
        run(*PIP, "wheel", *OFFLINE, "-w", tmp_path, tree)
        run(*PIP, "install", *OFFLINE, "--target", site, *tmp_path.glob("quaternion_video-*.whl"))
    else:
        if not shutil.which("git"):
            pytest.skip("needs git")
        for step in (
            "init",
            "add .",
            "-c user.name=test -c user.email=test@example.org commit --no-gpg-sign -m all",
        ):
            run("git", *step.split(), cwd=tree)
        run(
            *PIP,
            "install",
            *OFFLINE,
            "--target",
            site,
            f"git+{tree.as_uri()}",
            env=os.environ | {"CC": "false"},
        )
    shutil.rmtree(tree, ignore_errors=True)

    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    code = "from qvideo.look.presets import shipped; print(shipped()['vortex'])"
    assert run(sys.executable, "-c", code, **there).startswith(str(site))
    command = shutil.which("qvideo", path=site / "bin")
    assert ("compiled" in run(command, "--version", **there)) == (way == "wheel" and native.level != "off")
    run(command, "batch", lossless[0], "--preset", "linear-offset", "--codec", "ffv1", "-o", "out", **there)
    first = clips.read(tmp_path / "out" / "in_linear-offset.mkv")[:1]
    assert abs(first - clips.rotated(lossless[1][:1], (0, 25, 50))).max() <= 0.51
    assert "linear-offset" in (tmp_path / "out" / "report.html").read_text("utf-8")
