"""Reading cues from `--between` and from a sheet, however it was typed and saved."""

import pickle

import pytest

from qvideo import OptionError
from qvideo.look.presets import load_look
from qvideo.options.declared import Options

SHEET = """format_version = 1

[[cue]]  # the verses
between = ["0-14", "0:45-1:02"]
preset = "heartbeat"

[[cue]]
between = "14-0:45"
preset = "looks/mine.toml"
set = { clear = 0.3, zoom.offset = 1.5 }

[[cue]]
between = "shots"
preset = "whip"
"""
SPANS = [("heartbeat", ((0, 14), (45, 62))), ("mine", ((14, 45),)), ("whip", "shots")]


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "looks").mkdir()
    (tmp_path / "looks" / "mine.toml").write_text("offset = [5, 0, -5]\n")
    (tmp_path / "song.toml").write_text(SHEET)
    return tmp_path / "song.toml"


def cues(**options):
    return [(cue.look.name, cue.between) for cue in Options.read(options).cue_list]


def test_a_sheet_finds_its_presets_from_its_own_folder(sheet):
    options = Options.read({"cues": sheet})
    mine = options.cue_list[1].look
    assert cues(cues=sheet) == SPANS and options.name == "song"
    assert (mine.red.offset, mine.clear.schedules[0].offset, mine.zoom.schedules[0].offset) == (5, 0.3, 1.5)
    assert {sheet, sheet.parent / "looks" / "mine.toml"} <= set(options.inputs)


@pytest.mark.parametrize(
    ("encoding", "changes"),
    [
        ("utf-8-sig", {"\n": "\r\n"}),
        ("utf-16", {"\n": "\r"}),
        ("cp1252", {'"0-14"': "“0–14”", '"whip"': "‘whip’", "0.3": "30%"}),
        ("utf-8", {"[[cue]]": "[[Cue]]", "between": "Between", "shots": "Shots", "14-0:45": "14 - 0:45"}),
        ("utf-8", {'"looks/mine.toml"': r"'looks\mine'", "format_version = 1": ""}),
        ("utf-8", {'"looks/mine.toml"': r'"looks\mine.toml"', '"14-0:45"': "14-0:45"}),
        ("utf-8", {'"14-0:45"': "[14, 45]", '["0-14", "0:45-1:02"]': "[[0, 14], [45, '1:02']]"}),
        ("utf-8", {"set = { clear = 0.3, zoom.offset = 1.5 }": "[cue.set]\nclear = 0.3\nzoom = 1.5"}),
    ],
)
def test_it_reads_the_same_however_it_is_saved(sheet, encoding, changes):
    expected, text = Options.read({"cues": sheet}).settings(), SHEET
    for old, new in changes.items():
        text = text.replace(old, new)
    sheet.write_bytes(text.encode(encoding))
    assert Options.read({"cues": sheet}).settings() == expected


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("format_version = 1", "format_version = 2", 1, "Upgrade qvideo"),
        ("format_version = 1", 'edge = "wrap"', 1, "belongs in a cue"),
        ("[[cue]]  #", "[[cues]]  #", 3, "Did you mean 'cue'"),
        ('"0:45-1:02"]', '\n  "0:45",\n]', 5, "must be two times"),
        ('"0:45-1:02"', '"shots"', 4, "cue of their own"),
        ('"heartbeat"', '"hartbeat"', 5, "Did you mean 'heartbeat'"),
        ('"heartbeat"', "heartbeat", 5, "need quotes"),
        ('"heartbeat"', "5", 5, "a name or a file"),
        ('between = "14', 'betwen = "14', 8, "Did you mean 'between'"),
        ("mine.toml", "lost.toml", 9, "no such preset file"),
        ("clear = 0.3", "claer = 0.3", 10, "Did you mean 'clear'"),
        ("set = { clear = 0.3, zoom.offset = 1.5 }", "[cue.set]\nclear = 0.3\nmix = 7", 12, "from 0 to 1"),
        ("set = { clear = 0.3, zoom.offset = 1.5 }", "strength = 2", 10, "Put it in set"),
        ("{ clear = 0.3, zoom.offset = 1.5 }", '"clear=0.3"', 10, "must be a table"),
        ('preset = "whip"', "", 12, "has no look"),
        ('[[cue]]\nbetween = "shots"', '\nbetween = "shots"', 13, "not valid TOML"),
    ],
)
def test_a_slip_names_its_line(sheet, old, new, line, words):
    sheet.write_text(SHEET.replace(old, new))
    with pytest.raises(OptionError, match=rf"song\.toml.*line {line}\b") as caught:
        cues(cues=sheet)
    assert words in str(caught.value)


def test_a_slip_in_a_cues_preset_names_both_files(sheet):
    (sheet.parent / "looks" / "mine.toml").write_text("clear = 'wide'\n")
    with pytest.raises(OptionError, match=r"song\.toml, line 9: .*mine\.toml: 'clear' must be a number"):
        cues(cues=sheet)


def test_a_sheet_is_found_by_name_as_a_preset_is(sheet):
    assert cues(cues=sheet.with_suffix("")) == SPANS
    hidden = sheet.rename(sheet.with_suffix(".toml.txt"))
    with pytest.raises(OptionError, match=r"no such cue sheet, but there is song\.toml\.txt"):
        cues(cues=sheet)
    assert Options.read({"cues": hidden}).name == "song"


def test_a_sheet_and_a_preset_are_told_apart(sheet):
    with pytest.raises(OptionError, match=r"is a cue sheet.*--cues"):
        cues(preset=sheet)
    with pytest.raises(OptionError, match=r"is a preset.*--preset"):
        cues(cues=sheet.parent / "looks" / "mine.toml")
    sheet.write_text("format_version = 1\n")
    with pytest.raises(OptionError, match="holds no cues"):
        cues(cues=sheet)


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        ("4-8", [("drift", ((4, 8),))]),
        (["0-1", "2-", "1-2=halo"], [("drift", ((0, 1), (2, None))), ("halo", ((1, 2),))]),
        (["0-1", "0-9=halo", "3-4"], [("drift", ((0, 1),)), ("halo", ((0, 9),)), ("drift", ((3, 4),))]),
        (["shots=whip", "shots"], [("whip", "shots"), ("drift", "shots")]),
        ([(0, 1, "fixed-step"), ("1", "2")], [("fixed-step", ((0, 1),)), ("drift", ((1, 2),))]),
    ],
)
def test_between_gives_its_cues_in_order(between, expected):
    assert cues(preset="drift", between=between) == expected


def test_between_lies_on_top_of_the_sheet(sheet):
    options = Options.read({"cues": sheet, "between": "3-4=lens"})
    assert cues(cues=sheet, between="3-4=lens") == [*SPANS, ("lens", ((3, 4),))]
    assert options.name == pickle.loads(pickle.dumps(options.for_worker())).name == "song+lens"


def test_a_look_that_would_show_nowhere_is_refused(sheet):
    for options in ({"cues": sheet, "preset": "drift"}, {"between": "0-1=halo", "angles": "1,2,3"}):
        with pytest.raises(OptionError, match=r"would show nowhere.*--between 0- "):
            cues(**options)


def test_set_changes_every_cue_and_a_tempo_those_that_pulse(sheet):
    options = Options.read({"cues": sheet, "set": {"bpm": 96, "clear": 0.1}, "edge": "wrap"})
    looks = [cue.look for cue in options.cue_list]
    assert {(look.edge, look.clear.schedules[0].offset) for look in looks} == {("wrap", 0.1)}
    assert looks[0].red.bpm == 96
    with pytest.raises(OptionError, match="'bpm' means nothing"):
        cues(between=["0-1=halo", "1-2=lens"], set={"bpm": 96})


def test_a_program_gives_cues_as_dictionaries():
    given = [{"preset": "halo"}, {"between": [(1, 2)], "preset": {"red": 5}}, {"set": {"twist": 30}}]
    assert cues(cues=given) == [("halo", None), ("custom", ((1, 2),)), ("angles", None)]
    assert Options.read({"cues": given}).look.as_table() == load_look("halo").as_table()
    with pytest.raises(OptionError, match="cues, cue 2: 'between' must be two times"):
        cues(cues=[{"preset": "halo"}, {"preset": "lens", "between": "4"}])
