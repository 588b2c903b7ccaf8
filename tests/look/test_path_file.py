"""Path files, as `qvideo follow` prints them and as people type them."""

import pytest

from qvideo import OptionError
from qvideo.look.path_file import PathPoint, path_text, read_path

PAN = ((0, 0.25, 0.5), (62.5, 0.75, -0.1))


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "pan.txt").write_bytes(text.encode(encoding))
        return read_path(tmp_path / "pan.txt")

    return run


@pytest.mark.parametrize(
    "text",
    [
        "0 0.25 0.5\n62.5 0.75 -0.1\n",
        "# a pan\r\n\r\n  0\t.25\t0.5  # the start\r\n1:02.5 75% −10%",
        "# format_version = 1\ntime,x,y\n0,0.25,0.5\n62.5,0.75,-0.1\n,,\n",
        'sep=;\n"0";"0,25";"0,5"\n"62,5";"0,75";"-0,1"\n',
        "0 0,25 0,5\n62,5 0,75 -0,1\n",
        "0s, 0.25, 0.5\n62.5 0.75,-0.1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_path_is_read_however_it_was_typed(read, text, encoding):
    assert read(text, encoding) == PAN


def test_an_hours_path_reads_back(read):
    points = tuple(PathPoint(frame / 25, frame % 8 / 8, 0.5) for frame in range(50_000))
    assert len(path_text(points)) > 1 << 20 and read(path_text(points)) == points


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 0.5 0.5\n1 0.5\n", "line 2, `1 0.5`, is no point"),
        ("0 960 540\n", "1 1 its bottom right"),
        ("0 nan 0.5\n", "line 1"),
        ("0 0.5 0.5\n#N/A 0.5 0.5\n", "line 2"),
        ("2 0.5 0.5\n1 0.5 0.5\n", "line 2, `1 0.5 0.5`, is earlier"),
        ("# nothing\n", "holds no path"),
        ("# format_version = 2\n0 0.5 0.5\n", "Upgrade qvideo"),
    ],
)
def test_a_slip_names_the_file_and_the_line(read, text, words):
    with pytest.raises(OptionError, match=rf"pan\.txt: .*{words}"):
        read(text)
