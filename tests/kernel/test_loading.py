import ctypes
from pathlib import Path
from types import SimpleNamespace

import pytest

from qvideo.kernel import native

STALE = {
    "another interface": SimpleNamespace(qv_level=lambda: 1, qv_interface=lambda: native._INTERFACE - 1),
    "no interface": SimpleNamespace(qv_level=lambda: 1),
}


@pytest.mark.skipif(native.library is None, reason="the kernel is not built here")
@pytest.mark.parametrize("kind", STALE)
def test_a_library_from_older_c_is_not_used(monkeypatch, kind):
    monkeypatch.setattr(ctypes, "CDLL", lambda _: STALE[kind])
    assert native._load() == (None, "off")


def test_a_built_library_is_loaded():
    built = list(Path(native.__file__).parent.glob("_pixels*.so"))
    assert (native.library is not None) == bool(built)
