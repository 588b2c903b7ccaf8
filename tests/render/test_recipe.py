"""What a later release adds changes no recipe, until it is used."""

from dataclasses import dataclass

import pytest

from qvideo.motion import look, schedules
from qvideo.motion.values import Key, number
from qvideo.render.options import Options
from qvideo.render.recipe import recipe

NEW = Key(2.0, number())
ADDITIONS = {  # the table that gains an entry, the entry, and a change that uses it
    "a setting": (look.SETTINGS, NEW, "new"),
    "a track": (look.TRACKS, (0.0, {"radius": NEW}), "new.radius"),
    "a track's key": (look.TRACKS["zoom"][1], NEW, "zoom.new"),
    "a schedule's key": (schedules.KINDS["sine"].keys, NEW, "red.new"),
    "a key with a default for each channel": (
        schedules.KINDS["sine"].keys,
        Key([1, 2, 3], number()),
        "red.new",
    ),
}


@pytest.mark.parametrize("addition", ADDITIONS)
def test_a_new_key_of_the_look(monkeypatch, addition):
    table, entry, key = ADDITIONS[addition]
    before = recipe([], Options())
    monkeypatch.setitem(table, "new", entry)
    assert recipe([], Options()) == before
    assert recipe([], Options(set={key: 5})) != before


def test_a_new_option():
    @dataclass(frozen=True, kw_only=True)
    class Later(Options):
        mode: str = "warn"
        spans: tuple = ()

    assert recipe([], Later()) == recipe([], Options()) != recipe([], Later(mode="off"))
