"""How make finds a Python, on a machine that has only what each test gives it."""

import importlib.util
import os
import shutil
import subprocess
import sys

import pytest

from tests import clips

pytestmark = pytest.mark.skipif(sys.platform == "win32" or not shutil.which("make"), reason="needs make")

makes_environments = pytest.mark.skipif(
    not importlib.util.find_spec("ensurepip"), reason="this Python lacks venv, so make rightly passes it over"
)

OURS = f"3.{sys.version_info.minor}"
# Like Python 3.9, it runs the script's question and finds itself too old.
OLD_PYTHON = f"""#!/bin/sh
exec '{sys.executable}' -c "import sys; sys.version_info = (3, 9, 6); exec(sys.argv[1])" "$2"
"""


@pytest.fixture
def machine(tmp_path):
    """Its only Python is too old."""
    shutil.copytree(clips.ROOT / "tools", tmp_path / "tools")
    for name in ("Makefile", "pyproject.toml", "setup.py"):
        shutil.copy(clips.ROOT / name, tmp_path)
    (tmp_path / "bin").mkdir()
    for tool in ("make", "sh", "awk", "sort", "tr", "tail", "dirname", "ls", "rm"):
        os.symlink(shutil.which(tool), tmp_path / "bin" / tool)
    install(tmp_path / "bin" / "python3", OLD_PYTHON)
    return tmp_path


def install(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(script)
    path.chmod(0o755)


def install_new_python(machine):
    os.symlink(os.path.realpath(sys.executable), machine / "bin" / f"python{OURS}")


def make(machine, *arguments):
    environment = {"PATH": str(machine / "bin"), "HOME": str(machine)}
    return subprocess.run(["make", *arguments], cwd=machine, env=environment, capture_output=True, text=True)


def test_it_says_what_to_install_and_leaves_nothing(machine):
    done = make(machine, "demo")
    assert done.returncode and "needs Python 3.11 or later" in done.stderr and "python.org" in done.stderr
    assert not (machine / ".venv").exists()


@makes_environments
def test_it_picks_a_newer_python_and_replaces_a_spoilt_environment(machine):
    install(machine / ".venv" / "bin" / "python", OLD_PYTHON)
    (machine / ".venv" / "pyvenv.cfg").write_text("version = 3.9.6")
    install_new_python(machine)
    assert f"with Python {OURS}" in make(machine, ".venv/pyvenv.cfg").stdout
    assert f"version = {OURS}." in (machine / ".venv" / "pyvenv.cfg").read_text()

    again = make(machine, ".venv/pyvenv.cfg")
    assert again.returncode == 0 and "Setting up" not in again.stdout
    refused = make(machine, "demo", "PYTHON=python3")
    assert refused.returncode and "python3: is not a usable Python 3.11" in refused.stderr


@makes_environments
def test_a_folder_that_is_no_environment_is_kept(machine):
    install(machine / ".venv" / "mine", "the artist's own")
    install_new_python(machine)
    assert "is not a virtual environment" in make(machine, "demo").stderr
    assert (machine / ".venv" / "mine").exists()
