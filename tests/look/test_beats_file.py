"""The second column of a file of beats: places in bars, or something else that is left alone."""

import pytest

from qvideo.errors import OptionError
from qvideo.look.beats_file import ListedBeats, read_beats, read_shots

TIMES, PLACES = [0.5, 1, 1.5, 2, 2.5, 3], [3, 1, 2, 3, 1, 2]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "beats.txt").write_text(text)
        return tmp_path / "beats.txt"

    return save


@pytest.mark.parametrize(
    ("form", "point"),
    [
        ("{:.3f}\t{}", "."),
        ("  {}   {:.1f} # checked", "."),
        ("{:.18e} {:.18e}", "."),
        ("{:f}\t{:f}", "."),
        ("{:g},{},\n,,", "."),
        ("{:g}\t{}\t", ","),
        ("{:g};{}\n;", ","),
        ('"{:g}","{}"', ","),
    ],
)
def test_places_as_trackers_and_spreadsheets_write_them(saved, form, point):
    lines = [form.format(*beat).replace(".", point) for beat in zip(TIMES, PLACES, strict=True)]
    assert read_beats(saved("\n".join(reversed(lines)))) == ListedBeats(TIMES, PLACES)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("1.000000\t1.000000\t\n2.000000\t2.000000\t\n3.000000\t3.000000\t", [1, 2, 3]),
        ("0\t1\n1\t2\n2\t3", [0, 1, 2]),
        ("0.000000\t1.000000\ta\n0.500000\t2.000000\tb", [0, 0.5]),
        ("0.5\t1\t1\n0.75\t1.5\t2", [0.5, 0.75]),
        ("0.5 kick\n1.5 snare", [0.5, 1.5]),
        ("0.5 0.8\n1.5 1\n2.5 0.9", [0.5, 1.5, 2.5]),
        ("0,1\n1,2\n2,3", [0.1, 1.2, 2.3]),
    ],
)
def test_labels_and_other_columns_are_no_places(saved, text, times):
    assert read_beats(saved(text)) == ListedBeats(times)


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("0 1\n0.5 2\n1 3\n1.5 4", [1, 2, 3, 4]),  # no place is less than its time
        ("5\n6 4\n7\n8 2\n9 3\n10\n11 1", [3, 4, 1, 2, 3, 4, 1]),  # beats that were added in an editor
        ("5 1\n6\n7\n8 1\n9", [1, 2, 3, 1, 2]),  # only the bars are marked
    ],
)
def test_short_and_edited_files_have_places(saved, text, places):
    assert read_beats(saved(text)).places == places


def test_shots_are_read_in_order_and_refused_in_their_own_words(saved):
    assert read_shots(saved("2\n# a note\n1")) == [2, 1]
    with pytest.raises(OptionError, match=r"beats\.txt: line 3, `x,3`, is no time\. .*qvideo shots"):
        read_shots(saved("0.5,1\n1.5,2\nx,3"))
    with pytest.raises(OptionError, match="holds no shots"):
        read_shots(saved("\n"))
