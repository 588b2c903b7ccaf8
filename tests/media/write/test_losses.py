"""Every track, tag and flag of a source either arrives in the output or gets a notice."""

import re
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from av.stream import Disposition
from PIL import Image

from qvideo.timecode import shift_timecode
from tests import clips, images
from tests.clips import H264, STILL, describe, ffmpeg

SUFFIXES = [".mp4", ".mov", ".mkv", ".webm"]
TAGS = ["title", "artist", "album", "composer", "comment", "description", "copyright", "genre", "mood"]
FLAGS = ["0", "default", "forced", "comment", "dub", "original", "hearing_impaired", "visual_impaired"]


@pytest.fixture(scope="module")
def full_clip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("laden")
    (folder / "cues.srt").write_text("1\n00:00:00,100 --> 00:00:00,300\nwords\n")
    (folder / "font.ttf").write_bytes(b"a font")
    cover = clips.write(folder / "cover.png", clips.texture(1), "")
    options = ["-map 0 -map 0", *["-map 1"] * len(FLAGS), *["-map 2"] * len(FLAGS), H264, "-c:a aac -c:s srt"]
    options += [f"-disposition:{kind}:{n} {flag}" for kind in "as" for n, flag in enumerate(FLAGS)]
    options += [f"-metadata {tag}=my_{tag}" for tag in TAGS]
    options += [f"-metadata:s:{kind}:0 title=my_{kind}_name" for kind in "vas"]
    options += ["-metadata:s:a:0 singer=my_singer -metadata creation_time=2020-02-03T04:05:06Z"]
    options += ["-attach", folder / "font.ttf", "-metadata:s:t:0 mimetype=font/ttf"]
    options += ["-attach", cover, "-metadata:s:t:1 mimetype=image/png"]
    ffmpeg(
        "-f lavfi -i testsrc2=s=32x32:d=0.4 -f lavfi -i sine=d=0.4 -i",
        folder / "cues.srt",
        *options,
        folder / "in.mkv",
    )
    return folder / "in.mkv"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_thing_arrives_or_is_told(full_clip, render, suffix):
    result = render(full_clip, suffix)
    description, notices = describe(result.output), "\n".join(result.notices)
    (lost_tags,) = re.findall(r"These tags are left out: (.*)\.", notices)
    for tag in (*TAGS, "singer"):
        assert (f"my_{tag}" in description) != (tag in lost_tags.split(", ")), tag
    assert all(
        words in description for words in ("my_v_name", "my_a_name", "my_s_name", "2020-02-03T04:05:06")
    )
    assert ("font.ttf" in description) != ("1 attached file is left out" in notices)
    assert "1 cover picture is left out" in notices and "1 other video stream is left out" in notices
    with av.open(str(result.output)) as container:
        for noun, tracks in (("Sound", container.streams.audio), ("Subtitle", container.streams.subtitles)):
            for number, (track, flag) in enumerate(zip(tracks, FLAGS, strict=True), 1):
                has_notice = f"{noun} track {number} loses its mark" in notices
                assert track.disposition == (0 if flag == "0" or has_notice else Disposition[flag]), (
                    noun,
                    flag,
                )
                assert not has_notice or flag != "default"
    assert suffix == ".mov" or "forced" not in notices


@pytest.mark.parametrize("suffix", [".gif", ".png"])
def test_images_tell_of_all_that_they_leave(full_clip, render, suffix):
    notices = "\n".join(render(full_clip, suffix).notices)
    assert all(
        words in notices for words in ("no sound", "ubtitle", "attached file", "cover picture", "title")
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_subtitles_that_are_off_stay_off(full_clip, tmp_path, render, suffix):
    ffmpeg("-i", full_clip, "-map 0:0 -map 0:s:0 -map 0:s:2 -c copy -disposition:s:0 0", tmp_path / "in.mkv")
    tracks = clips.streams(render(tmp_path / "in.mkv", suffix).output, "Subtitle")
    assert len(tracks) == 2 and "(default)" not in "".join(tracks)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("name", "rate", "first", "later"),
    [
        ("in.mov", "30000/1001", "01:00:59;20", "01:01:00;07"),
        ("in.mxf", "25", "23:59:59:20", "00:00:00:08"),
        ("in.mkv", "24000/1001", "10:00:00:00", "10:00:00:12"),
    ],
)
def test_the_timecode_moves_with_a_cut(tmp_path, render, suffix, name, rate, first, later):
    path = clips.moving(tmp_path / name, f"-c:v mpeg2video -g 6 -timecode {first}", rate=rate)
    for options, wanted in (({}, first), ({"start": 0.5, "segment_seconds": 0.5}, later)):
        result = render(path, suffix, **options)
        assert set(re.findall(r"timecode +: (\S+)", describe(result.output), re.IGNORECASE)) == {wanted}
        assert not any(word in notice for notice in result.notices for word in ("timecode", "data track"))


@pytest.mark.parametrize("nominal", [30, 60])
def test_drop_frame_timecode_against_counting(nominal):
    labels = [
        f"00:{minute:02}:{second:02};{frame:02}"
        for minute, second, frame in np.ndindex(21, 60, nominal)
        if second or frame >= nominal // 15 or minute % 10 == 0
    ]
    fps = Fraction(nominal * 1000, 1001)
    for number in [
        *range(0, len(labels), 97),
        *range(60 * nominal - 3, 60 * nominal + 3),
        labels.index("00:10:00;00"),
    ]:
        assert shift_timecode(labels[number // 2], (number - number // 2) / fps, fps) == labels[number]


def test_a_timecode_that_cannot_be_kept_is_told(tmp_path, render):
    path = clips.moving(tmp_path / "in.mkv", f"{H264} -metadata timecode=01:00:00;28", seconds=0.2)
    assert render(path, ".mov").notices == ["Left out: the timecode."]


def test_a_projection_is_told(tmp_path, render):
    box, path = images.box, clips.moving(tmp_path / "in.mp4", seconds=0.2)
    sphere = box(
        b"sv3d", box(b"svhd", bytes(5)), box(b"proj", box(b"prhd", bytes(16)), box(b"equi", bytes(20)))
    )
    images.insert_box(
        path,
        (b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"),
        sphere + box(b"st3d", struct.pack(">IB", 0, 1)),
    )
    ffmpeg("-i", path, "-c copy", tmp_path / "in.mkv")
    for source in (path, tmp_path / "in.mkv"):
        (notice,) = render(source).notices
        assert "360°" in notice and "3D" in notice


def animate(path, frames, **options):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, duration=100, **options)
    return path


@pytest.mark.parametrize(
    ("name", "stated", "wanted"),
    [
        ("in.gif", None, None),
        ("in.gif", 0, 0),
        ("in.gif", 3, 3),
        ("in.webp", 1, None),
        ("in.webp", 3, 2),
        ("in.png", 3, 2),
    ],
)
def test_how_often_a_gif_plays(tmp_path, render, name, stated, wanted):
    path = animate(tmp_path / name, clips.texture(3), **({} if stated is None else {"loop": stated}))
    with Image.open(render(path, ".gif").output) as image:
        assert image.info.get("loop") == wanted
    assert any("times that it plays" in notice for notice in render(path, ".mp4").notices) == (stated == 3)


@pytest.mark.parametrize("name", ["in.gif", "in.webp"])
def test_a_gif_stays_clear(tmp_path, render, name):
    """A square moves over nothing, between frames that are wholly opaque."""
    frames = np.zeros((5, 32, 32, 4), np.uint8)
    frames[0], frames[3] = (0, 0, 250, 255), (0, 250, 0, 255)
    for number in (1, 2, 4):
        frames[number, 8:16, 4 * number : 4 * number + 8] = (250, 0, 0, 255)
        if name == "in.webp":  # or it would be stored as an opaque part, with no alpha
            frames[number, 10, 4 * number + 2] = 0
    path = animate(
        tmp_path / name,
        frames,
        disposal=2,
        lossless=True,
        optimize=False,
        **({"transparency": 255} if name == "in.gif" else {}),
    )
    output = render(path, ".gif", **STILL).output
    got = clips.read(output, "rgba")
    assert np.array_equal(got[..., 3], frames[..., 3]) and np.abs(got - frames)[frames[..., 3] > 0].max() <= 2


def test_a_clip_with_dropped_frames_keeps_its_timecode_and_its_times(tmp_path, render):
    dropping = "-vf select='not(between(n,10,25))' -fps_mode passthrough"
    path = clips.moving(tmp_path / "in.mov", f"{H264} {dropping} -timecode 01:00:00;28", rate="30000/1001")
    output = render(path, ".mov").output
    assert "01:00:00;28" in describe(output) and np.array_equal(clips.times(output), clips.times(path))
    assert clips.duration(output) == clips.duration(path)


def test_a_track_that_begins_late_on_a_dvd_is_told(tmp_path, render):
    path = tmp_path / "in.vob"
    inputs = "-f lavfi -i testsrc2=s=320x240:d=20 -itsoffset 10 -f lavfi -i sine=d=0.5"
    ffmpeg(inputs, "-q:v 1 -g 1 -c:a ac3 -max_interleave_delta 0", path)
    assert not clips.streams(path, "Audio")
    assert render(path, duration=0.2).notices == [
        "Sound track 1 begins too far into the file to be read and is left out."
    ]


def test_a_still_gif_becomes_one_that_loops(tmp_path, render):
    with Image.open(
        render(animate(tmp_path / "in.gif", clips.texture(1)), ".gif", duration=0.2).output
    ) as image:
        assert image.info["loop"] == 0 and image.n_frames == 5
