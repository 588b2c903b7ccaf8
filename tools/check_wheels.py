"""Check that each supported system and Python installs qvideo's dependencies from wheels alone.

pip takes a dependency's newest version even if that has no wheel for the system, and then compiles it.
`--only-binary` hides this by going back to an older version. So uv resolves the dependencies with and without
that flag, and the two results must be the same. Nothing is installed.
"""

import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
BUILD_TOOLS = "\n".join(tomllib.loads(PROJECT.read_text("utf-8"))["build-system"]["requires"])
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
OLDEST_MACOS = "14.0"
SYSTEMS = {  # with uv's name for each
    "macOS 14, Apple silicon": "aarch64-apple-darwin",
    "macOS 14, Intel": "x86_64-apple-darwin",
    "Windows, x86-64": "x86_64-pc-windows-msvc",
    "Linux, x86-64": "x86_64-manylinux_2_28",
    "Linux, arm64": "aarch64-manylinux_2_28",
}


def resolve(system: str, python: str, *flags: str) -> set[str]:
    """Return the versions that an install would choose, as `name==version`."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate"]
    command += ["--python-platform", SYSTEMS[system], "--python-version", python, "--extra", "dev"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    done = subprocess.run(
        [*command, *flags, PROJECT, "-"], input=BUILD_TOOLS, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise LookupError(" ".join(done.stderr.split()))
    return set(done.stdout.split())


def fault_on(system: str, python: str) -> str:
    """Say what would be compiled there, or why nothing can be installed. Empty if all is well."""
    try:
        from_source = resolve(system, python) - resolve(system, python, "--only-binary", ":all:")
    except LookupError as error:
        return str(error)
    return f"no wheel for {', '.join(sorted(from_source))}" if from_source else ""


if __name__ == "__main__":
    pairs = list(product(SYSTEMS, PYTHONS))
    with ThreadPoolExecutor(4) as pool:
        faults = list(pool.map(lambda pair: fault_on(*pair), pairs))
    for (system, python), fault in zip(pairs, faults, strict=True):
        print(f"{system}, Python {python}: {fault or 'wheels alone'}")
    sys.exit(1 if any(faults) else 0)
