"""Building the kernel: a plain C library, for any Python. Where that fails, the package installs without it.

QVIDEO_WHEEL names one of WHEELS to build for, on any system. Then a failure is an error.
"""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

WHEELS = {  # a wheel's platform tag, and Zig's name for it
    "manylinux2014_x86_64": "x86_64-linux-gnu.2.17",
    "manylinux2014_aarch64": "aarch64-linux-gnu.2.17",
    "macosx_13_0_x86_64": "x86_64-macos.13.0",
    "macosx_13_0_arm64": "aarch64-macos.13.0",
    "win_amd64": "x86_64-windows-gnu",
}
ZIG = "ziglang>=0.17,<0.18"  # as in pyproject.toml
FLAGS = [
    "-std=gnu11",
    "-O3",
    "-fno-strict-aliasing",
    "-fno-math-errno",
    "-ffp-contract=fast",
    "-fvisibility=hidden",
]
SOURCES = Path("qvideo/kernel/c")


def this_system() -> str | None:
    """Its tag in WHEELS, by the processor that this Python runs as."""
    if sys.platform == "win32":
        tag = sysconfig.get_platform().replace("-", "_")
    else:
        start = {"darwin": "macosx_13_0", "linux": "manylinux2014"}.get(sys.platform)
        tag = f"{start}_{platform.machine()}"
    return tag if tag in WHEELS else None


WANTED = os.environ.get("QVIDEO_WHEEL")
TAG = WANTED or this_system()
OWN_COMPILER = (os.environ.get("CC") or "cc").split()


def has_own_compiler() -> bool:
    try:
        return subprocess.run([*OWN_COMPILER, "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


def ways_to_build(sources: list[Path], name: str) -> list[list[list]]:
    """To try in turn. Each is some commands that make the library `name` in their folder."""
    at_once = [*FLAGS, "-fPIC", "-shared", *sources, "-o", name]
    own = [[*OWN_COMPILER, *at_once]]
    if not TAG or not (spec := find_spec("ziglang")):
        return [] if WANTED or sys.platform == "win32" else [own]  # there, GCC misaligns the stack for AVX
    zig, target = [sys.executable, "-m", "ziglang"], ["-target", WHEELS[TAG]]
    if TAG == "win_amd64":
        # Zig's own Clang and linker, with no C library: `zig cc` would first build MinGW's, for minutes.
        headers = ["-ffreestanding", "-nostdinc", "-isystem", Path(spec.origin).with_name("lib") / "include"]
        objects = [f"{source.stem}.o" for source in sources]
        link = [*zig, "lld-link", "-dll", "-nodefaultlib", "-noentry", f"-out:{name}", *objects]
        return [[[*zig, "clang", *target, *headers, *FLAGS, "-c", *sources], link]]
    through_zig = [[*zig, "cc", *target, "-s", *at_once]]
    if WANTED:
        return [through_zig]
    # On a Mac with no compiler, calling `cc` opens an offer to install Apple's.
    return [own, through_zig] if sys.platform == "linux" else [through_zig, own]


def library_suffix() -> str:
    return {"win": ".dll", "macosx": ".dylib"}.get((TAG or "").partition("_")[0], ".so")


class BuildKernel(build_ext):
    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + library_suffix()

    def build_extension(self, ext: Extension) -> None:
        library = Path(self.get_ext_fullpath(ext.name))
        library.parent.mkdir(parents=True, exist_ok=True)
        library.unlink(missing_ok=True)
        faults = []
        for commands in ways_to_build([Path(source).absolute() for source in ext.sources], library.name):
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                caches = {"ZIG_GLOBAL_CACHE_DIR": folder, "ZIG_LOCAL_CACHE_DIR": folder}
                try:
                    for command in commands:
                        subprocess.run(command, cwd=folder, env=caches | dict(os.environ), check=True)
                    shutil.copy(Path(folder, library.name), library)
                    return
                except (OSError, subprocess.CalledProcessError) as error:
                    faults.append(str(error))
        raise CompileError(" ".join(faults) or f"{ZIG} is not installed")


class KernelWheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        is_zigs = TAG and (WANTED or sys.platform != "linux")
        return "py3", "none", TAG if is_zigs else super().get_tag()[-1]


kernel = Extension(
    "qvideo.kernel._pixels",
    sorted(path.as_posix() for path in SOURCES.glob("*.c")),
    depends=sorted(path.as_posix() for path in SOURCES.rglob("*.h")),
    optional=not WANTED,
)
needs_zig = sys.platform == "linux" and TAG and not has_own_compiler()  # other systems always get it
setup(
    ext_modules=[kernel],
    cmdclass={"build_ext": BuildKernel, "bdist_wheel": KernelWheel},
    setup_requires=[ZIG] if needs_zig else [],
)
