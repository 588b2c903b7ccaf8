"""Sound tracks, subtitles, chapters and tags."""

import re

import numpy as np
import pytest

from tests import clips
from tests.clips import H264, describe, ffmpeg, streams

CUES = "1\n00:00:00,200 --> 00:00:00,400\nearly\n\n2\n00:00:00,800 --> 00:00:01,300\nacross\n\n"
CUES += "3\n00:00:01,500 --> 00:00:02,400\nlate\n\n4\n00:00:02,600 --> 00:00:02,900\nlast\n"
TAGS = b";FFMETADATA1\ntitle=caf\xe9 \\= 1\nlocation=+48.8577+002.2950/\n"
TAGS += b"".join(
    b"[CHAPTER]\nTIMEBASE=1/10\nSTART=%d\nEND=%d\ntitle=%s\n" % c for c in [(0, 15, b"A"), (15, 30, b"B")]
)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder = tmp_path_factory.mktemp("film")
    (folder / "cues.srt").write_text(CUES)
    (folder / "tags.txt").write_bytes(TAGS)
    ffmpeg(
        "-f lavfi -i testsrc2=s=64x48:d=3 -f lavfi -i sine=300:d=3 -f lavfi -i sine=900:d=3",
        *("-i", folder / "cues.srt", "-i", folder / "tags.txt"),
        f"-map 0 -map 1 -map 2 -map 3 -map_metadata 4 {H264} -c:a:0 aac -c:a:1 ac3 -ac:a:1 6 -c:s srt",
        "-metadata:s:a:1 language=deu",
        folder / "in.mkv",
    )
    return folder / "in.mkv"


def cues(path):
    text = ffmpeg("-copyts -i", path, "-map 0:s -f srt -").stdout.decode().replace(",", ".")
    return [
        (float(a), float(b), words) for a, b, words in re.findall(r":([\d.]+) --> .*:([\d.]+)\s+(\w+)", text)
    ]


def chapters(path):
    found = re.findall(
        r"Chapter .*start ([\d.]+), end ([\d.]+)\s+Metadata:\s+title\s+: (\w+)", describe(path)
    )
    return [(float(start), float(end), title) for start, end, title in found]


@pytest.mark.parametrize(
    ("suffix", "codecs", "notices"),
    [
        (".mp4", ["aac", "aac"], 1),
        (".mov", ["aac", "ac3"], 0),
        (".mkv", ["aac", "ac3"], 0),
        (".webm", ["opus"] * 2, 2),
    ],
)
def test_everything_is_kept_but_the_location(film, render, suffix, codecs, notices):
    result = render(film, suffix, flashes="off")
    output = result.output
    assert [re.match(r"\w+", line)[0] for line in streams(output, "Audio")] == codecs
    assert len(result.notices) == notices + 1 and "--keep-location" in result.notices[-1]
    assert "5.1" in streams(output, "Audio")[1]
    for track, hertz in enumerate((300, 900)):
        assert np.abs(np.fft.rfft(clips.sound(output, track)[:48000])).argmax() == hertz
    assert cues(output) == [(0.2, 0.4, "early"), (0.8, 1.3, "across"), (1.5, 2.4, "late"), (2.6, 2.9, "last")]
    assert chapters(output) == [(0, 1.5, "A"), (1.5, 3, "B")]
    assert "café = 1" in describe(output) and re.search(r"\((deu|ger)\)", describe(output))
    assert "48.85" not in describe(output)


def test_sound_that_fits_is_copied_bit_for_bit(film, render):
    packets = [
        ffmpeg("-i", path, "-map 0:a:0 -c copy -f data -").stdout
        for path in (film, render(film, ".mp4").output)
    ]
    assert packets[0] == packets[1]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".webm"])
def test_a_cut_takes_subtitles_and_chapters_along(film, render, suffix):
    output = render(film, suffix, start=1, duration=1).output
    assert cues(output) == [(0, 0.3, "across"), (0.5, 1, "late")]
    assert chapters(output) == [(0, 0.5, "A"), (0.5, 1, "B")]
    assert clips.duration(output) == pytest.approx(1, abs=0.03)


def test_no_audio_and_keep_location(film, render):
    output = render(film, ".mp4", no_audio=True, keep_location=True).output
    assert not streams(output, "Audio") and "+48.8577" in describe(output)


def test_mp4_subtitles_go_into_matroska(film, render):
    assert cues(render(render(film, ".mp4").output).output)[1] == (0.8, 1.3, "across")
