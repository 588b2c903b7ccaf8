"""The behaviour of other systems' disks: real where the tests run on one, and otherwise simulated."""

import errno
import io
import os
import shutil
import sys
import unicodedata
from contextlib import contextmanager

import pytest

WINDOWS = sys.platform == "win32"
windows_only = pytest.mark.skipif(not WINDOWS, reason="only Windows behaves so")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def copy_folder(folder, place):
    return shutil.copytree(folder, place, copy_function=shutil.copyfile)  # Wine lacks what copy2 calls


def ignore_case(folder, monkeypatch):
    """Make letter case and the spelling of accents irrelevant below `folder`, as on a Mac."""

    def folded(name):
        return unicodedata.normalize("NFC", name).casefold()

    def as_stored(path):
        if isinstance(path, int) or not os.path.abspath(path).startswith(str(folder)):
            return path
        parent, name = os.path.split(os.fspath(path))
        try:
            listed = os.listdir(parent or os.curdir)
        except OSError:
            return path
        return os.path.join(parent, next((one for one in listed if folded(one) == folded(name)), name))

    def blind(function, paths):
        return lambda *given, **named: function(*map(as_stored, given[:paths]), *given[paths:], **named)

    if WINDOWS or sys.platform == "darwin":
        return
    for module, name in ((os, "stat"), (os, "lstat"), (os, "unlink"), (io, "open")):
        monkeypatch.setattr(module, name, blind(getattr(module, name), 1))
    monkeypatch.setattr(os, "replace", blind(os.replace, 2))


def refusing_replace(name):
    """Return an os.replace that fails as if a player had the file of this name open."""
    real = os.replace

    def replace(old, new):
        if name in (os.path.basename(old), os.path.basename(new)):
            raise PermissionError(errno.EACCES, "Access is denied")
        real(old, new)

    return replace


@contextmanager
def open_in_a_player(path):
    if WINDOWS:
        with path.open("rb"):
            yield
    else:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "replace", refusing_replace(path.name))
            yield
