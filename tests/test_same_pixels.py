"""A whole render, its segments, `apply`, a preview and the studio give the same pixels.

Each case is a seeded combination of a source, options and settings of the look. An option or a setting that
changes the pixels gets a row in OPTIONS or SETTINGS; the first test fails until it has one.
"""

import random

import numpy as np
import pytest

import qvideo
from qvideo.look.look import CHANNELS, Look, tracks_of
from qvideo.look.setting import settings_of
from qvideo.options.declared import Options
from qvideo.options.option import options_of
from qvideo.previews.sheet import render_stills
from qvideo.render import segment
from tests import clips, songs

CASES, FRAMES, FPS = 16, 12, 10

HLG = "-vf format=yuv420p10le,setparams=color_primaries=bt2020:color_trc=arib-std-b67:colorspace=bt2020nc"
SOURCES = {  # the number of channels, and the encoding
    "rgb": (3, "-c:v ffv1 -g 3 -pix_fmt bgr0"),
    "alpha": (4, "-c:v ffv1 -g 3 -pix_fmt bgra"),
    "h264": (3, "-c:v libx264 -g 3 -bf 2 -pix_fmt yuv420p"),
    "hdr": (3, f"-c:v libx264 -g 3 {HLG}"),
}
OPTIONS = {
    "angles": [(20, 0, -35)],
    "between": ["0.2-0.7", ["0-0.3", "0.5-"], ["0-0.8", "0.4-=halo"], "shots"],
    "cues": ["cues.toml"],
    "shots": ["shots.txt"],
    "follow": ["path.txt"],
    "anchor": [(0.3, 0.8), "follow"],
    "matte": ["matte.png", "matte.mp4", "matte_%02d.png"],
    "invert_matte": [True],
    "readout": ["principal"],
    "no_stretch": [True],
    "edge": ["mirror", "wrap", "clamp"],
    "fit": ["cover", "contain"],
    "audio_start": [1.3],
    "beats": ["beats.txt"],
    "start": [0.12, 0.3],
    "duration": [0.8],
    "end": [1.1],
    "repeat": [True],
    "size": [48, (24, 40), (96, 30), "1:1"],
    "rate": [8, 15],
}
SETTINGS = {
    "strength": [0.4, -1.5, {"schedule": "sine", "amplitude": 0.5}],
    "pace": [2.5],
    "fade_in": [0.3],
    "fade_out": [0.2],
    "loop": [True],
    "centre": [(0.35, 0.6)],
    "sampling": ["nearest", "cubic"],
    "mix": [0.6, {"schedule": "pulse", "offset": 0.3, "amplitude": 0.7}],
    "spectrum": [0.5, 1],
    "shutter": [180],
    "ghosts": ["light"],
    "red": [{"schedule": "audio", "amplitude": 25}, {"schedule": "noise", "amplitude": 30}],
    "green": [{"speed": 14}],
    "blue": [{"schedule": "pulse", "amplitude": -40, "bpm": "auto"}],
    "zoom": [{"offset": 1.2}],
    "stretch": [1.3],
    "colour": [{"speed": 9}],
    "twist": [50],
    "shift": [0.04],
    "weave": [0.6, {"schedule": "sine", "offset": 0.4, "amplitude": 0.4}],
    "clear": [0.15, {"offset": 0.1, "speed": 0.01, "feather": 0.2}],
}
CUES = """
cue = [
    { preset = "fringe", set = { strength = 2 } },
    { preset = "drift", between = "shots" },
]
"""
PRESETS = ["sine", "vortex", "whirlpool", "impact", "lens"]
IN_EVERY_CASE = {"preset", "set", "audio", "segment_seconds", "sdr"}
NOT_ABOUT_PIXELS = {"description", "flashes", "no_audio", "keep_location", "crf", "encoder_preset", "codec"}
NOT_FOR_EVERY_FRONT_END = {"tensor", "draft", "fps", "stream", "salvage"}


def deal(table, chance):
    """Return a dictionary for each case. Each value goes to several cases, and most cases lack each key."""
    cases = [{} for _ in range(CASES)]
    for key, values in table.items():
        for number, case in enumerate(chance.sample(cases, CASES * 3 // 8)):
            case[key] = values[number % len(values)]
    return cases


def without_contradictions(options, settings):
    if "duration" in options:
        options.pop("end", None)
    if options.get("repeat"):
        options.pop("end", None)
        options["duration"] = 1.6
    elif "end" not in options:
        options.setdefault("duration", FRAMES / FPS - options.get("start", 0))  # or the song would set it
    if options.get("no_stretch"):
        options.setdefault("angles", (5, 0, 0))  # or a preset that only zooms would do nothing
    if "anchor" in options and options.get("size", 48) == 48:
        options["size"] = "3:4"
    if options.get("anchor") == "follow":
        options["follow"] = "path.txt"
    if options.get("fit") == "contain" and options.get("anchor") not in (None, "follow"):
        options["fit"] = "cover"  # the centre may be outside the crop
    if options.get("invert_matte"):
        options.setdefault("matte", "matte.mp4")
    if "cues" in options:
        options.setdefault("between", "0.1-")  # or --preset would show nowhere
    if "between" in options:
        settings.pop("loop", None)
    return options | {"set": settings}


def combinations():
    chance = random.Random(0)
    for number, pair in enumerate(zip(deal(OPTIONS, chance), deal(SETTINGS, chance), strict=True)):
        source, preset = list(SOURCES)[number % len(SOURCES)], PRESETS[number % len(PRESETS)]
        options = without_contradictions(*pair) | {"preset": preset, "audio": "song.wav"}
        yield pytest.param(source, options, id=f"{number}-{source}-{preset}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("same-pixels")
    for name, (channels, encoding) in SOURCES.items():
        clips.write(folder / f"{name}.mkv", clips.texture(FRAMES, channels=channels), encoding, FPS)
    songs.write(folder / "song.wav", songs.clicks(np.arange(0.1, 8, 0.45), 8))
    (folder / "beats.txt").write_text("".join(f"{0.15 + 0.37 * beat}\n" for beat in range(12)))
    (folder / "shots.txt").write_text("0\n0.5\n")
    (folder / "cues.toml").write_text(CUES)
    (folder / "path.txt").write_text("0.1 0.35 0.4\n0.6 0.6 0.55\n1 0.5 0.45\n")
    clips.write(folder / "matte.png", clips.texture(1, 24, 32, channels=4), "-pix_fmt rgba")
    clips.write(folder / "matte.mp4", clips.texture(2 * FRAMES, 96, 128), "-c:v libx264 -g 5 -bf 2", 15)
    clips.write(folder / "matte_%02d.png", clips.texture(FRAMES, seed=1), "-pix_fmt gray")
    return folder


def is_shown_as(rendered, pictures, kind):
    """A preview and the studio show 8 bits over black, so alpha and HDR are rounded in other places."""
    if kind == "hdr":
        return np.abs(rendered / 257 - np.array(pictures)).max() < 1
    if kind == "alpha":
        colour, alpha = rendered[..., :3], rendered[..., 3:] / 255
        is_unclipped = colour < 255  # cubic sampling can overshoot what a file with alpha holds
        return np.abs(colour * alpha - np.array(pictures))[is_unclipped].max() < 1.5
    return np.array_equal(rendered, np.array(pictures))


def test_every_option_and_setting_has_a_row():
    names = {*options_of(Options), *settings_of(Look), *tracks_of(Look), *CHANNELS}
    assert names == {*OPTIONS, *SETTINGS} | IN_EVERY_CASE | NOT_ABOUT_PIXELS | NOT_FOR_EVERY_FRONT_END


@pytest.mark.parametrize(("kind", "options"), list(combinations()))
def test_every_front_end_draws_the_same_pixels(kind, options, folder, render, studio, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr("qvideo.studio.layer._PASSAGE_FRAMES", 3)  # as on a long clip
    source, layout = folder / f"{kind}.mkv", {"alpha": "rgba", "hdr": "rgb48le"}.get(kind, "rgb24")
    result = render(source, sdr=True, flashes="off", **options)
    whole = clips.read(result.output, layout)

    segments, render_segment = [], segment.render_segment
    monkeypatch.setattr(segment, "render_segment", lambda *a: segments.append(render_segment(*a)))
    in_segments = render(source, sdr=True, segment_seconds=0.2, **options)
    assert len(segments) > 1 and np.array_equal(clips.read(in_segments.output, layout), whole)

    if kind in ("rgb", "alpha"):  # the others hold YUV, which `apply` does not take
        frames = clips.read(source, layout).astype(np.uint8)
        assert np.array_equal(qvideo.apply(frames, fps=FPS, **options), whole)

    times, size = [time + 0.001 for time in result.metrics["times"]], (whole.shape[2], whole.shape[1])
    plain, previewed = render_stills(source, [Options.read(options)], 0, times, size).rows
    assert is_shown_as(whole, previewed.images, kind)
    assert not is_shown_as(whole, plain.images, kind), "the look does nothing"

    page = studio(source, **options)
    assert is_shown_as(whole, [page.picture(index) for index in range(len(whole))], kind)
