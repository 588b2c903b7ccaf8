"""Build wheels with the kernel, for every system from this one: wheels.py FOLDER [TAG ...]"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
TAGS = (
    "manylinux2014_x86_64",
    "manylinux2014_aarch64",
    "macosx_13_0_x86_64",
    "macosx_13_0_arm64",
    "win_amd64",
)


def copy_sources(tree: Path) -> Path:
    """Without what an earlier build has left, which would get into the wheel."""
    for name in ("qvideo", "presets"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("_pixels*", "__pycache__"))
    (tree / "samples").mkdir()
    for name in ("pyproject.toml", "setup.py", "README.md", "samples/sample.mp4"):
        shutil.copy(ROOT / name, tree / name)
    return tree


def build(tag: str, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as tree:
        command = [
            sys.executable,
            "-m",
            "pip",
            "-q",
            "wheel",
            "--no-deps",
            "--no-build-isolation",
            "-w",
            folder,
        ]
        subprocess.run(
            [*command, copy_sources(Path(tree))], env=os.environ | {"QVIDEO_WHEEL": tag}, check=True
        )


if __name__ == "__main__":
    for tag in sys.argv[2:] or TAGS:
        build(tag, Path(sys.argv[1]))
        print(f"Built {tag} in {sys.argv[1]}", flush=True)
