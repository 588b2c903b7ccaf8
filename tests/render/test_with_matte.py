"""What a render, its flash checks and the studio do with a matte. test_same_pixels.py compares them all."""

import numpy as np
import pytest
from PIL import Image

import qvideo
from qvideo.render import segment
from tests import clips, mattes, strobes, studios
from tests.mattes import BLACK, numbered, numbers_in

SPINNING = {"preset": "linear", "set": {"speed": 40}}  # on bars, it flashes


def flat(path, level, size=(strobes.WIDTH, strobes.HEIGHT)):
    Image.new("L", size, level).save(path)
    return path


@pytest.mark.parametrize("options", [{}, {"size": "9:16", "anchor": (0.3, 0.5)}, {"between": "0.04-0.2"}])
def test_the_output_is_a_blend_of_the_look_and_the_source(lossless, render, tmp_path, options):
    source, levels = lossless[0], clips.texture(6, seed=3)[..., 0]
    levels[:, :8], levels[:, -8:] = 0, 255
    matte = mattes.write(tmp_path / "matte.mkv", levels)
    result = render(source, angles=(30, 0, -20), matte=matte, **options)
    look = clips.read(render(source, angles=(30, 0, -20), **options).output)
    plain = clips.read(render(source, **clips.STILL, **options).output)
    share = clips.read(render(matte, **clips.STILL, **options).output) / 255
    assert np.abs(look - plain).max() > 50
    assert np.abs(clips.read(result.output) - (share * look + (1 - share) * plain)).max() <= 0.501
    assert result.metrics["settings"]["matte"] == "matte.mkv"
    assert tmp_path.name not in result.metrics_file.read_text()


@pytest.mark.parametrize(("layout", "channels"), [("gbrp10le", 3), ("bgra", 4)])
def test_black_and_white_are_exact_on_deep_and_transparent_sources(render, tmp_path, layout, channels):
    source = clips.write(
        tmp_path / "in.mkv", clips.texture(2, channels=channels), f"-c:v ffv1 -pix_fmt {layout}"
    )
    black, look = flat(tmp_path / "black.png", 0, (8, 6)), {"angles": (20, 0, -9)}

    def pixels(**options):
        return clips.read(render(source, **options).output, "rgba64le")

    assert np.array_equal(pixels(matte=black, **look), clips.read(source, "rgba64le"))
    assert np.array_equal(pixels(matte=black, invert_matte=True, **look), pixels(**look))


def test_a_draft_of_a_large_clip(render, tmp_path):
    source = flat(tmp_path / "in.png", 255, (1280, 360))
    result = render(source, matte=flat(tmp_path / "m.png", 51, (320, 90)), draft=True, duration=0.04, **BLACK)
    assert np.array_equal(mattes.shares_in(clips.read(result.output)), np.full((1, 180, 640), 51))


def test_invert_needs_a_matte(lossless, render):
    with pytest.raises(qvideo.OptionError, match="--invert-matte needs a matte"):
        render(lossless[0], invert_matte=True)


def test_flashes_that_the_matte_makes_are_found_across_the_seam_of_a_loop(tmp_path, render):
    source = clips.write(tmp_path / "in.mkv", mattes.white(75), "-c:v ffv1 -g 5 -pix_fmt bgr0")
    strobe = strobes.painted(strobes.switched([2, 4, 6, 8, 67, 69, 71, 73], 75))[:, :24, :32, 0]
    options = BLACK | {"matte": mattes.write(tmp_path / "matte.mkv", strobe), "segment_seconds": 1}
    result = render(source, **options | {"set": BLACK["set"] | {"loop": True}})
    assert result.metrics["output"]["flashes"] == strobes.by_both_rules([0, 0.32], [2.68, 3])


def test_calm_and_the_studio_judge_what_the_matte_lets_through(tmp_path, render, studio):
    source, black = clips.write(tmp_path / "in.mkv", strobes.bars(30)), flat(tmp_path / "black.png", 0)
    for is_inverted in (False, True):
        options = SPINNING | {"matte": black, "invert_matte": is_inverted}
        result = render(source, flashes="calm", **options)
        assert any("calmed" in notice for notice in result.notices) == is_inverted
        assert result.metrics["output"]["flashes"] == strobes.NONE
        page = studio(source, **options)
        page.picture(0)
        found = page.status_when(lambda status: status["flashes"]["is_done"])["flashes"]["spans"]
        assert bool(found) == is_inverted


def test_the_studio_plays_it_and_shows_it_on_thumbnails(tmp_path, studio):
    source = clips.write(tmp_path / "in.mkv", mattes.white(10))
    page = studio(source, matte=mattes.write(tmp_path / "matte.mkv", numbered(20), rate=50), **BLACK)
    played = [page.fetch("playing", run="one", first=8, now=-5, side=32) for _ in range(3)]
    assert numbers_in([studios.pixels(data) for _, data in played]) == [16, 18, 0]

    source = clips.write(tmp_path / "bars.mkv", strobes.bars(10))
    page = studio(source, matte=flat(tmp_path / "black.png", 0))
    one, other = (page.fetch("thumbnail", preset=name, frame=5)[1] for name in ("vortex", "fixed-step"))
    assert one == other


@pytest.mark.parametrize("is_changed", [False, True])
def test_a_stopped_render_goes_on_only_with_the_same_matte(tmp_path, monkeypatch, is_changed):
    source = clips.write(tmp_path / "in.mkv", mattes.white(8), "-c:v ffv1 -g 4 -pix_fmt bgr0")
    options = BLACK | {"matte": mattes.write(tmp_path / "m%d.png", numbered(8), ""), "segment_seconds": 0.1}
    whole, begun, real = (tmp_path / "m8.png").read_bytes(), [], segment.render_segment
    monkeypatch.setattr("qvideo.machine.segments_at_once", lambda _: 1)

    def fail_once(one, *others):
        begun.append(one.first)
        if begun == [0, 4]:
            raise OSError(5, "Input/output error")
        real(one, *others)

    monkeypatch.setattr(segment, "render_segment", fail_once)
    with pytest.raises(qvideo.OutputError):
        qvideo.rotate(source, tmp_path / "out.mkv", codec="ffv1", **options)
    if is_changed:
        (tmp_path / "m2.png").write_bytes(whole)
    result = qvideo.rotate(source, tmp_path / "out.mkv", codec="ffv1", **options)
    assert begun[2:] == ([0, 4] if is_changed else [4])
    assert numbers_in(clips.read(result.output)) == [0, 7 if is_changed else 1, *range(2, 8)]
