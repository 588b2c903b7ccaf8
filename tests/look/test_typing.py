"""Values as people type them, and presets as their editors save them."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

from qvideo.errors import OptionError
from qvideo.look.beats_file import read_beats
from qvideo.look.changes import parse_change
from qvideo.look.presets import load_look
from qvideo.look.values import Seconds
from qvideo.options.declared import Options
from qvideo.timecode import Counting

NTSC = Fraction(30000, 1001)


def typed(*texts, preset=None):
    return load_look(preset, dict(map(parse_change, texts)))


def look_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.toml").write_text(text, encoding)
    return load_look(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("red=45°", "red=45"),
        ("red=−4,5", "red=-4.5"),
        ("offset=−3°,0,3°", "offset=[-3,0,3]"),
        ("offset=1,5;0;–1,5", "offset=[1.5,0,-1.5]"),
        ("strength=50%", "strength=0.5"),
        ("strength=0,5", "strength=0.5"),
        ("zoom=112,5 %", "zoom=1.125"),
        ("centre=25%,.5", "centre=[0.25,0.5]"),
        ("centre=0,25;0,5", "centre=[0.25,0.5]"),
        ("centre=0,1", "centre=[0.0,1.0]"),
        ("fade_in=500ms", "fade_in=0.5"),
        ("fade_in=0:01,5", "fade_in=1.5"),
        ("fade_in=00:02", "fade_in=2"),
        ("fade_in=00:02:00", "fade_in=120"),
        ("fade_in=00:01:02", "fade_in=62"),
        ("edge=“mirror”", "edge=mirror"),
    ],
)
def test_after_set(text, plain):
    assert typed(text) == typed(plain) != typed()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("centre=0,5", "'centre' is ambiguous: 0,5 could be one number"),
        ("centre=0,25", "ambiguous"),
        ("red=50%", "'red' must be a number of degrees"),
        ("zoom=45°", "'zoom' must be a number"),
        ("fade_in=5 frames", "must be seconds"),
    ],
)
def test_what_is_not_guessed(text, words):
    with pytest.raises(OptionError, match=words):
        typed(text)


@pytest.mark.parametrize("quotes", ['"', "'", '"""', "'''"])
def test_a_time_of_two_parts_is_minutes_and_seconds_on_every_python(tmp_path, quotes):
    text = f"""description = {quotes}The drop at 01:30{quotes}  # it's at 01:30
    fade_in = 00:02
    fade_out = 00:01:30
    schedule = "keyframes"
    keys = [[00:10, 0], {{ at = 01:30, value = 9 }},
        [02:00, 1]]
    """
    look = look_of(tmp_path, text)
    assert (look.description, look.fade_in, look.fade_out) == ("The drop at 01:30", 2, 90)
    assert [key.at for key in look.red.keys] == [10, 90, 120]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_preset_from_a_word_processor(tmp_path, encoding):
    text = """description = “It’s 50% calmer, at 45°”
    edge = ‘mirror’
    strength = 0,5  # it’s “half”
    fade_in = 250ms
    schedule = “keyframes”
    offset = [–3°, 0, 3°]
    keys = [{ at = 0:01, value = 9° }, { at = 50%, value = –1 }]
    """
    look = look_of(tmp_path, text, encoding)
    assert (look.description, look.edge, look.as_table()["strength"]) == (
        "It’s 50% calmer, at 45°",
        "mirror",
        0.5,
    )
    assert (look.fade_in, look.red.offset, look.blue.offset) == (0.25, -3, 3)
    assert [(key.at, key.value) for key in look.red.keys] == [(1, 9), ("50%", -1)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("speed = 1\n\nedge = mirror\nmix = 1", "line 3, `edge = mirror`"),
        ("speed = 1\nedge = “mirror\n", "line 2, `edge = “mirror`"),
        ("speed = [1, 2\n", "line 1, `speed = .1, 2`"),
        ("centre = 0,5", "ambiguous"),
        (r"{\rtf1 speed = 1}", "rich text"),
    ],
)
def test_the_line_at_fault_is_shown(tmp_path, text, words):
    with pytest.raises(OptionError, match=f"mine.toml: .*{words}"):
        look_of(tmp_path, text)


@pytest.mark.parametrize("name", ["mine.toml", "mine"])
def test_an_added_ending_is_noticed(tmp_path, name):
    (tmp_path / "mine.toml.txt").write_text("speed = 2")
    with pytest.raises(OptionError, match=r"but there is mine\.toml\.txt"):
        load_look(tmp_path / name)
    assert load_look(tmp_path / "mine.toml.txt").name == "mine"


@pytest.mark.parametrize(
    ("text", "fps", "first", "frames"),
    [
        ("00:00:04:12", 25, "", 112),
        ("00:01:00:02", NTSC, "", 1802),
        ("00:01:00;02", NTSC, "", 1800),
        ("00;10;00;00", NTSC, "", 17982),
        ("01:00:00;00", 2 * NTSC, "", 215784),
        ("01:00:10;15", NTSC, "01:00:10;00", 15),
        ("00:00:01:00", 24, "01:00:00:00", 24),
    ],
)
def test_a_timecode_counts_frames(text, fps, first, frames):
    time = pickle.loads(pickle.dumps(Seconds().read(text)))
    assert Counting(Fraction(fps), first).moment(time) == float(frames / fps)


@pytest.mark.parametrize("text", ["00:00:04:25", "00:00:04;12"])
def test_a_timecode_of_another_rate_is_refused(text):
    with pytest.raises(OptionError, match=f"timecode {text} does not fit 25 frames a second"):
        Counting(Fraction(25)).moment(Seconds().read(text))


def test_flags_take_the_same_spellings():
    options = Options(angles="−3°;0;1,5", start="1,5", rate="29,97", size="1080×1920", between="500ms–1:02")
    assert (options.angles, options.start, options.rate) == ((-3, 0, 1.5), 1.5, NTSC)
    assert (options.size, options.cue_list[0].between) == ((1080, 1920), ((0.5, 62),))
    assert Options(between=(4, "8")).between == Options(between=["4-8"]).between == (((4, 8), None),)
    assert Options(between=[(1, 2), "4-"]).cue_list[0].between == ((1, 2), (4, None))


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n\n# the drop\n1.25\n1:02\n",
        "0.500000\t0.500000\tkick\n\\\t100.0\t200.0\n1.250000\t1.400000\t\n62.000000\t62.000000\t3 4\n",
        "0,500000\t0,500000\tB\r\n1,25\t1,25\tB\r\n62\t62\tB",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_of_beats(tmp_path, text, encoding):
    (tmp_path / "beats.txt").write_bytes(text.encode(encoding))
    assert read_beats(tmp_path / "beats.txt").times == [0.5, 1.25, 62]


@pytest.mark.parametrize(
    ("text", "words"),
    [("1\nsoon\n", "line 2, `soon`, is no time"), ("#N/A", "line 1"), ("\n", "holds no beats")],
)
def test_a_wrong_file_of_beats(tmp_path, text, words):
    (tmp_path / "beats.txt").write_text(text)
    with pytest.raises(OptionError, match=f"beats.txt: {words}"):
        read_beats(tmp_path / "beats.txt")


def test_a_nested_change_is_one_key():
    nested = load_look("heartbeat", {"zoom": {"bpm": 96}, "centre": np.array([0.2, 0.4])})
    assert nested == load_look("heartbeat", {"zoom.bpm": 96, "centre": [0.2, 0.4]})
    assert {(zoom.bpm, zoom.amplitude) for zoom in nested.zoom.schedules} == {(96, 0.1)}
    assert nested.red.bpm == "auto or 120"
    assert load_look("heartbeat", {"zoom": {"schedule": "pulse"}}).zoom.schedules[0].amplitude == 1
