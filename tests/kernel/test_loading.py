import ctypes
from types import SimpleNamespace

import pytest

from qvideo.kernel import native
from tests.clips import ROOT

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
