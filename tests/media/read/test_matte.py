"""A matte stays in step with its source, and one that cannot is refused before the render."""

import numpy as np
import pytest
from PIL import Image

import qvideo
from qvideo.media.read import scan
from tests import clips, mattes
from tests.mattes import BLACK, GREY, numbered, numbers_in

B_FRAMES = "-c:v libx264 -qp 4 -g 6 -bf 3 -pix_fmt yuvj420p"
UNEVEN = "-vf setpts='N+2*floor(N/4)' -fps_mode passthrough -c:v ffv1"
NTSC = "30000/1001"


def applied(matte, count, **options):
    return numbers_in(qvideo.apply(mattes.white(count), matte=matte, **BLACK, **options))


@pytest.fixture
def rendered(render):
    return lambda source, matte, **options: numbers_in(
        clips.read(render(source, matte=matte, **BLACK, **options).output)
    )


@pytest.fixture
def source(tmp_path):
    return clips.write(tmp_path / "in.mkv", mattes.white(12), "-c:v ffv1 -g 4 -pix_fmt bgr0")


@pytest.mark.parametrize(("fps", "rate"), [(25, 50), (50, 25), (30, 24), (24, 60)])
def test_each_frame_gets_the_matte_that_is_showing_at_its_time(tmp_path, fps, rate):
    matte = mattes.write(tmp_path / "matte.mkv", numbered(40), B_FRAMES, rate)
    assert applied(matte, 15, fps=fps) == [frame * rate // fps for frame in range(15)]


@pytest.mark.parametrize(("fps", "rate"), [(NTSC, NTSC), (30, NTSC), (NTSC, 30)])
def test_rounded_times_and_ntsc_rates_slip_no_frame(tmp_path, fps, rate):
    matte = mattes.write(tmp_path / "matte.mkv", numbered(52), rate=rate)
    assert applied(matte, 48, fps=fps) == list(range(48))


@pytest.mark.parametrize(
    ("options", "frames"),
    [
        ({"start": 0.2, "end": 0.4}, [5, 6, 7, 8, 9]),
        ({"start": 0.32, "repeat": True, "duration": 0.4}, [8, 9, 10, 11, 8, 9, 10, 11, 8, 9]),
        ({"start": 0.32, "rate": 50}, [8, 8, 9, 9, 10, 10, 11, 11]),
        ({"rate": 12.5}, [0, 2, 4, 6, 8, 10]),
    ],
)
def test_cuts_rates_and_repeats_keep_it_with_the_source_frame(tmp_path, source, rendered, options, frames):
    matte = mattes.write(tmp_path / "matte.mp4", numbered(24), B_FRAMES, 50)
    assert rendered(source, matte, segment_seconds=0.1, **options) == [2 * frame for frame in frames]


def test_a_variable_rate(tmp_path, rendered):
    uneven = clips.write(tmp_path / "uneven.mkv", mattes.white(12), f"{UNEVEN} -pix_fmt bgr0")
    ticks = np.rint(clips.times(uneven) * 25).astype(int).tolist()
    assert ticks[-1] == 15 and rendered(uneven, mattes.write(tmp_path / "a.mkv", numbered(16))) == ticks
    for name, options, rate in [("same.mkv", UNEVEN, 25), ("average.mkv", GREY, 18.75), ("%02d.png", "", 25)]:
        assert rendered(uneven, mattes.write(tmp_path / name, numbered(12), options, rate)) == list(range(12))
    held = (np.searchsorted(ticks, range(16), "right") - 1).tolist()
    assert applied(tmp_path / "same.mkv", 16) == held


def test_times_that_jitter_take_the_nearest_frame(tmp_path, rendered):
    jitter = "-vf settb=1/1000,setpts='40*N-6*eq(mod(N,4),1)' -fps_mode passthrough -enc_time_base 1/1000"
    phone = clips.write(tmp_path / "phone.mkv", mattes.white(12), f"{jitter} -c:v ffv1 -pix_fmt bgr0")
    assert clips.times(phone)[1] == pytest.approx(0.034)
    assert rendered(phone, mattes.write(tmp_path / "matte.mkv", numbered(15))) == list(range(12))


def test_a_picture_that_begins_after_its_sound(tmp_path, source, rendered):
    late = tmp_path / "late.mkv"
    clips.ffmpeg("-itsoffset 0.2 -i", source, "-f lavfi -i sine=d=0.68 -c:v copy -c:a flac", late)
    from_the_start = mattes.write(tmp_path / "editor.mkv", numbered(17))
    assert rendered(late, from_the_start, start=0.2) == list(range(5, 17))
    from_the_first_frame = mattes.write(tmp_path / "roto.mkv", numbered(24), rate=50)
    assert rendered(late, from_the_first_frame, start=0.2) == list(range(0, 24, 2))


def test_numbered_images_go_frame_for_frame_or_by_fps(tmp_path, rendered):
    source = clips.write(tmp_path / "in.mkv", mattes.white(6), rate=60)
    (tmp_path / "matte").mkdir()
    pattern = mattes.write(tmp_path / "matte" / "m%04d.png", numbered(6), "-start_number 1001")
    assert rendered(source, pattern, start=2 / 60) == [2, 3, 4, 5]
    assert rendered(source, pattern.parent, fps=30) == [0, 0, 1, 1, 2, 2]


def test_a_still_source_shows_a_moving_matte(tmp_path, rendered, studio):
    Image.fromarray(mattes.white(1)[0]).save(tmp_path / "in.png")
    matte = mattes.write(tmp_path / "matte.mkv", numbered(6))
    assert rendered(tmp_path / "in.png", matte, duration=0.24) == list(range(6))
    page = studio(tmp_path / "in.png", matte=matte, duration=0.24, **BLACK)
    assert numbers_in([page.picture(index) for index in (4, 1, 5)]) == [4, 1, 5]


def test_the_shape_is_that_of_the_upright_picture_as_shown_or_as_stored(tmp_path, source, render):
    def shares(source, matte, **options):
        return mattes.shares_in(clips.read(render(source, matte=matte, **BLACK, **options).output))[0]

    def corner(name, height, width):
        levels = np.zeros((height, width), np.uint8)
        levels[: height // 2, : width // 2] = 255
        Image.fromarray(levels).save(tmp_path / name)
        return levels

    plain = clips.write(tmp_path / "plain.mov", mattes.white(2), "-c:v png")
    clips.ffmpeg("-display_rotation 90 -i", plain, "-c copy", tmp_path / "turned.mov")
    upright, stored = corner("upright.png", 32, 24), corner("stored.png", 24, 32)
    assert np.array_equal(shares(tmp_path / "turned.mov", tmp_path / "upright.png"), upright)
    with pytest.raises(qvideo.InputError, match=r"stored\.png: the matte is 32×24, .* clip, 24×32\. Export"):
        shares(tmp_path / "turned.mov", tmp_path / "stored.png", size="4:3")

    clips.ffmpeg("-loop 1 -t 0.08 -i", tmp_path / "stored.png", "-c:v png", tmp_path / "flat.mov")
    clips.ffmpeg("-display_rotation 90 -i", tmp_path / "flat.mov", "-c copy", tmp_path / "matte.mov")
    assert np.array_equal(shares(tmp_path / "turned.mov", tmp_path / "matte.mov"), np.rot90(stored))

    wide = clips.write(tmp_path / "wide.mkv", mattes.white(2), "-vf setsar=2 -c:v ffv1 -pix_fmt bgr0")
    corner("shown.png", 24, 64)
    assert np.array_equal(shares(wide, tmp_path / "stored.png"), stored)
    assert np.abs(shares(wide, tmp_path / "shown.png") - stored).max() < 32


@pytest.mark.parametrize(("name", "length"), [("m.mkv", "ends at 0:00.40"), ("m%02d.png", "has 10 images")])
def test_one_that_is_too_short_is_refused_unless_by_one_frame(tmp_path, source, rendered, name, length):
    matte = mattes.write(tmp_path / name, numbered(10), GREY if name == "m.mkv" else "")
    before, counts = clips.names(tmp_path), []
    with pytest.raises(qvideo.InputError, match=f"{name}: the matte is too short: it {length}.*frame 12 "):
        rendered(source, matte, progress=lambda *now: counts.append(now))
    assert not counts and clips.names(tmp_path) == before
    assert rendered(source, matte, end=0.44) == [*range(10), 9]


def test_a_damaged_one_is_refused_or_salvaged(tmp_path, source, render):
    pattern = mattes.write(tmp_path / "m%02d.png", numbered(12), "")
    (tmp_path / "m05.png").unlink()
    with pytest.raises(qvideo.DamagedError, match=r"m%02d\.png: has no image 5"):
        render(source, matte=pattern)
    result = render(source, matte=pattern, salvage=True, **BLACK)
    assert numbers_in(clips.read(result.output)) == [0, 1, 2, 3, 3, *range(5, 12)]
    assert "The matte: Salvaged 11 frames: images 5 are missing or damaged." in result.notices

    cut = mattes.write(tmp_path / "cut.mkv", clips.texture(24)[..., 0])
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    with pytest.raises(qvideo.DamagedError, match=r"cut\.mkv: is cut off"):
        render(source, matte=cut)
    with pytest.raises(qvideo.InputError, match=r"gone\.png: no such file"):
        render(source, matte=tmp_path / "gone.png")


@pytest.mark.parametrize("wrong_frame", [0, 8])
def test_a_wrong_prediction_of_the_matte_costs_another_reading(
    tmp_path, source, rendered, studio, monkeypatch, wrong_frame
):
    matte, quick = mattes.write(tmp_path / "matte.mp4", numbered(12), B_FRAMES), scan._quick_scan

    def wrong(scanned, *others):
        timeline = quick(scanned, *others)
        if scanned.path == matte:
            timeline.stamps[wrong_frame] += 1
        return timeline

    monkeypatch.setattr(scan, "_quick_scan", wrong)
    assert rendered(source, matte) == applied(matte, 12) == list(range(12))
    assert numbers_in([studio(source, matte=matte, **BLACK).picture(9)]) == [9]
