import ctypes
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from qvideo.kernel import native
from tests import clips, images
from tests.clips import ROOT

WIDE = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, 0.3127, 0.3290)  # the primaries and white of BT.2020
STALE = {
    "another interface": SimpleNamespace(qv_level=lambda: 1, qv_interface=lambda: native._INTERFACE - 1),
    "no interface": SimpleNamespace(qv_level=lambda: 1),
}


@pytest.mark.skipif(native.library is None, reason="the kernel is not built here")
@pytest.mark.parametrize("kind", STALE)
def test_a_library_from_older_c_is_not_used(monkeypatch, kind):
    monkeypatch.setattr(ctypes, "CDLL", lambda _: STALE[kind])
    assert native._load() == (None, "off")


def test_the_c_states_the_interface_that_is_asked_for():
    source = (ROOT / "qvideo" / "kernel" / "c" / "level.c").read_text()
    assert f"qv_interface(void) {{ return {native._INTERFACE}; }}" in source


@pytest.mark.skipif(native.library is None, reason="the kernel is not built here")
@pytest.mark.parametrize(("wanted", "words"), [("portable", "compiled kernel, portable"), ("off", "OpenCV")])
def test_the_version_names_the_kernel(wanted, words):
    assert words in clips.cli("--version", env=os.environ | {"QVIDEO_KERNEL": wanted}).stdout


EVERY_KIND_OF_WORK = """
import sys, qvideo
from pathlib import Path

for preset in Path(sys.argv[1]).glob("*.toml"):
    qvideo.rotate("plain.mp4", preset=preset.stem, audio="plain.mp4")
look = {"sampling": "cubic", "mix": 0.5, "colour": 40}
for name in ("phone.mp4", "odd.mkv", "alpha.mkv", "photo.jpg", "wide.exr"):
    for suffix in (".mp4", ".gif"):
        qvideo.rotate(name, "out" + suffix, set=look, duration=0.1, overwrite=True)
qvideo.rotate("alpha.mkv", codec="prores", set={"sampling": "nearest"}, flashes="calm")
qvideo.preview("phone.mp4", size=32)
qvideo.measure("phone.mp4")
print(sorted({"cv2", "qvideo.kernel.native"} & set(sys.modules)))
"""


@pytest.mark.skipif(native.library is None, reason="the kernel is not built here")
def test_the_kernel_never_loads_opencv(tmp_path):
    """OpenCV's FFmpeg clashes noisily with PyAV's on a Mac."""
    clips.moving(tmp_path / "plain.mp4", seconds=0.2, sound="-ac 1")
    hlg = "setparams=color_trc=arib-std-b67:color_primaries=bt2020:colorspace=bt2020nc"
    clips.moving(tmp_path / "hlg.mp4", f"-vf {hlg} -c:v libx264 -pix_fmt yuv420p10le", seconds=0.2)
    clips.ffmpeg("-display_rotation 90 -i", tmp_path / "hlg.mp4", "-c copy", tmp_path / "phone.mp4")
    clips.write(tmp_path / "odd.mkv", clips.texture(2, 9, 13), "-vf setsar=3/2 -c:v ffv1 -pix_fmt yuv411p")
    clips.write(tmp_path / "alpha.mkv", clips.texture(2, channels=4), "-c:v ffv1 -pix_fmt bgra")
    Image.fromarray(clips.texture(1)[0]).save(
        tmp_path / "photo.jpg", icc_profile=images.rgb_profile(images.DISPLAY_P3)
    )
    images.exr(
        tmp_path / "wide.exr", dict(zip("RGB", np.full((3, 8, 8), 0.3), strict=True)), chromaticities=WIDE
    )
    command = [sys.executable, "-c", EVERY_KIND_OF_WORK, ROOT / "presets"]
    environment = os.environ | {"QVIDEO_KERNEL": "portable"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "['qvideo.kernel.native']\n", done.stderr
