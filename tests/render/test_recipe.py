"""What a later release adds changes no recipe, until it is used."""

from dataclasses import dataclass

import pytest

from qvideo.look import tables
from qvideo.look.look import Look, Track, track
from qvideo.look.schedules import KINDS, Sine
from qvideo.look.setting import setting, setting_by_channel
from qvideo.look.values import Number
from qvideo.options.declared import Options
from qvideo.render.recipe import recipe


def with_field(base, name, declaration):
    """The class as it would be with one more line."""
    body = {"__annotations__": {name: object}, name: declaration}
    return dataclass(frozen=True, kw_only=True)(type(base.__name__, (base,), body))


def new_setting():
    return setting(Number(), 2.0, help="")


def new_track(key, rest):
    return track(with_field(Track, key, new_setting()), Number(), rest=rest, unit="", help="")


ADDITIONS = {  # the class with the addition, and a change that uses it
    "a setting": (with_field(Look, "new", new_setting()), "new"),
    "a track": (with_field(Look, "new", new_track("radius", 0.0)), "new.radius"),
    "a track's key": (with_field(Look, "zoom", new_track("new", 1.0)), "zoom.new"),
    "a schedule's key": (with_field(Sine, "new", new_setting()), "red.new"),
    "a key with a default for each channel": (
        with_field(Sine, "new", setting_by_channel(Number(), (1, 2, 3), help="")),
        "red.new",
    ),
}


@pytest.mark.parametrize("addition", ADDITIONS)
def test_a_new_key_of_the_look(monkeypatch, addition):
    later, key = ADDITIONS[addition]
    before = recipe([], Options())
    if issubclass(later, Look):
        monkeypatch.setattr(tables, "Look", later)
    else:
        monkeypatch.setitem(KINDS, "sine", later)
    assert recipe([], Options()) == before
    assert recipe([], Options(set={key: 5})) != before


def test_a_new_option():
    @dataclass(frozen=True, kw_only=True)
    class Later(Options):
        mode: str = "warn"
        spans: tuple = ()

    assert recipe([], Later()) == recipe([], Options()) != recipe([], Later(mode="off"))
