import re
from dataclasses import fields

import pytest

from qvideo.errors import OptionError
from qvideo.look.changes import parse_change
from qvideo.look.look import CHANNELS, Look, tracks_of
from qvideo.look.presets import load_look, shipped
from qvideo.look.schedules import KINDS
from qvideo.look.setting import settings_of, stored
from qvideo.look.values import Number
from tests.clips import ROOT

TEXT = '# café\nschedule = "sine"\namplitude = 12\nfade_in = 1\n[colour]\nspeed = 2\n'
DECLARING = [Look, *KINDS.values(), *(track.kind for track in tracks_of(Look).values())]


def look_of(tmp_path, data):
    (tmp_path / "mine.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_look(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    "data",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.upper(),
        TEXT.replace(" ", "\N{NO-BREAK SPACE}").replace("12", '"12"'),
        TEXT.replace("fade_in", "Fade-In").replace("colour", "color"),
    ],
)
def test_presets_as_people_save_them(tmp_path, data):
    table = look_of(tmp_path, data).as_table()
    assert (table["blue"]["amplitude"], table["fade_in"], table["colour"]["speed"]) == (12, 1, 2)


@pytest.mark.parametrize("name", ["fixed_step", "Fixed-Step", "FIXED STEP"])
def test_spellings_of_a_name(name):
    assert load_look(name).name == "fixed-step"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("amplitud = 3", "unknown key 'amplitud'. Did you mean 'amplitude'"),
        ("[gren]\nspeed = 3", "unknown key 'gren'. Did you mean 'green'"),
        ("[red]\nsped = 3", "unknown key 'red.sped'. Did you mean 'speed'"),
        ("[red]\nloop = true", "top of the file"),
        ('schedule = "sin"', "'schedule' cannot be 'sin'. Did you mean 'sine'"),
        ('edge = "miror"', "'edge' cannot be 'miror'. Did you mean 'mirror'"),
        ("bpm = 90", "'bpm' means nothing to the linear schedule"),
        ('attack = 2\n[zoom]\nschedule = "pulse"', "Did you mean zoom.attack"),
        ("speed = \"__import__('os')\"", "'speed' must be a number"),
        ("speed = nan", "'speed' must be from"),
        ("speed = [1, 2]", "three for red, green and blue"),
        ("mix = 2", "'mix' must be from 0 to 1"),
        ('schedule = "keyframes"', "'keys' must be a list"),
        ('schedule = "keyframes"\nkeys = [{at = 0, valeu = 1}]', "Did you mean 'value'"),
        ("speed = 1\nSPEED = 2", "twice"),
        ("speed = 1,5,", "not valid TOML at line 1, `speed = 1,5,`"),
        ("format_version = 3", "Upgrade"),
        ("", "holds no values"),
        pytest.param("#" * (2**20 + 1), "1 MiB", id="huge"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep"),
    ],
)
def test_a_wrong_preset_names_file_key_and_cure(tmp_path, text, words):
    with pytest.raises(OptionError, match=f"mine.toml: .*{words}"):
        look_of(tmp_path, text)


def test_set_reaches_any_value():
    texts = ["Red.Speed=-2", "centre=0.25,0.75", "edge=mirror", "loop=True", "zoom=2", "zoom.speed=1e-3"]
    table = load_look("fixed-step", dict(map(parse_change, texts))).as_table()
    assert [table[c]["speed"] for c in ("red", "green", "blue")] == [-2, 1.2, 1.4]
    assert (table["centre"], table["edge"], table["loop"]) == ([0.25, 0.75], "mirror", True)
    assert (table["zoom"]["offset"], table["zoom"]["speed"]) == (2, 0.001)


def test_set_can_change_the_kind_of_schedule():
    changes = dict(map(parse_change, ["band=highs,mids,bass", "schedule=audio"]))
    assert load_look("sine", changes).red.band == "highs"


@pytest.mark.parametrize("name", shipped())
def test_a_resolved_look_reads_back_as_itself(name):
    table = load_look(name).as_table()
    assert table["description"] and load_look(None, table).as_table() == table


def test_the_reference_names_every_key():
    words = set(
        re.findall(r"`\[?(?:\w+\.)?([\w-]+)", (ROOT / "docs/reference/presets.md").read_text("utf-8"))
    )
    keys = {*tracks_of(Look), *KINDS}.union(*map(settings_of, DECLARING))
    assert keys <= words


@pytest.mark.parametrize("owner", DECLARING)
def test_every_field_is_declared_with_a_default_that_reads_as_itself(owner):
    undeclared = {field.name for field in fields(owner) if not field.metadata}
    assert undeclared <= {"name", "origin", "brief_fades", "schedules", *CHANNELS}
    for setting in settings_of(owner).values():
        assert setting.help.endswith(".") and "\n" not in setting.help and setting.reader.range
        assert tuple(setting.reader.read(stored(default)) for default in setting.defaults) == setting.defaults


def test_a_declared_range_is_the_one_that_is_checked():
    limited = {key: one.reader for key, one in settings_of(Look).items() if isinstance(one.reader, Number)}
    assert limited
    for key, reader in limited.items():
        for limit, beyond in ((reader.low, reader.low - 0.01), (reader.high, reader.high + 0.01)):
            assert getattr(load_look(None, {key: limit}), key) == limit
            with pytest.raises(OptionError, match=f"'{key}' must be from"):
                load_look(None, {key: beyond})
