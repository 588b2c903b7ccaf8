"""The files that `make generated` writes from the declarations are current."""

import subprocess
import sys

import pytest

from tests.clips import ROOT

MAKERS = {
    "docs/reference/cli.md": "docs/make_cli.py",
    "docs/reference/presets.md": "docs/make_presets.py",
    "qvideo/options/keywords.py": "tools/make_keywords.py",
}


@pytest.mark.parametrize("name", MAKERS)
def test_it_is_current(name):
    made = subprocess.run(
        [sys.executable, "-X", "utf8", ROOT / MAKERS[name]], capture_output=True, check=True
    )
    assert made.stdout.decode().splitlines() == (ROOT / name).read_text("utf-8").splitlines()
