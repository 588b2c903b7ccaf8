"""Draw samples/sample.mp4: a title over a night drive, with a beat. Run: python samples/draw_sample.py

Everything is computed here, from a fixed seed. White splits into red, green and blue when the channels
turn, so the title and the shapes are white and the scene behind them is dark.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from pathlib import Path

import cv2
import imageio_ffmpeg
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating]

WIDTH, HEIGHT, FPS, SECONDS = 640, 360, 30, 4
HORIZON = 246
BEAT = 0.5  # seconds: 120 BPM
SAMPLE_RATE = 48_000
FINE = 4  # shapes are drawn this many times too large, then averaged down

Y, X = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)


def arc(x: float, y: float, radius: float, start: float = 0, end: float = 360, points: int = 90) -> Floats:
    """Points on a circle, clockwise from 3 o'clock. A whole circle of n + 1 points is a regular n-gon."""
    turn = np.radians(np.linspace(start, end, points))
    return np.column_stack([x + radius * np.cos(turn), y + radius * np.sin(turn)])


def coverage(paths: list[Floats], width: float | None = None) -> Floats:
    """How much of each pixel the paths cover, as lines of `width` pixels or else filled."""
    canvas = np.zeros((HEIGHT * FINE, WIDTH * FINE), np.uint8)
    points = [np.round(path * FINE * 16).astype(np.int32) for path in paths]
    if width is None:
        cv2.fillPoly(canvas, points, 255, shift=4)
    else:
        cv2.polylines(canvas, points, isClosed=False, color=255, thickness=round(width * FINE), shift=4)
    return cv2.resize(canvas, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA).astype(np.float32) / 255


def paint(picture: Floats, mask: Floats, colour: ArrayLike) -> None:
    picture += mask[..., None] * (np.asarray(colour, np.float32) - picture)


def glow(picture: Floats, mask: Floats, colour: ArrayLike, radius: float) -> None:
    picture += cv2.GaussianBlur(mask, (0, 0), radius)[..., None] * np.asarray(colour, np.float32)


def gradient(stops: dict[int, tuple[int, int, int]]) -> Floats:
    """A picture whose colour depends on the row alone."""
    return np.dstack([np.interp(Y, list(stops), channel) for channel in zip(*stops.values(), strict=True)])


def title(scale: float) -> list[Floats]:
    """The strokes of QVIDEO, in letters one unit high."""
    letters = [
        (1.32, [arc(0.51, 0.5, 0.51), [(0.62, 0.68), (1.04, 1.1)]]),
        (1.22, [[(-0.04, 0), (0.39, 1), (0.82, 0)]]),
        (0.46, [[(0, 0), (0, 1)]]),
        (1.22, [[(0, 1), (0, 0), *arc(0.32, 0.5, 0.5, -90, 90), (0, 1)]]),
        (0.94, [[(0.6, 0), (0, 0), (0, 1), (0.6, 1)], [(0, 0.5), (0.5, 0.5)]]),
        (1.02, [arc(0.51, 0.5, 0.51)]),
    ]
    left = -sum(advance for advance, _ in letters) / 2
    paths = []
    for advance, strokes in letters:
        paths += [np.add(stroke, (left, -0.5)) * 68 * scale + (WIDTH / 2, 172) for stroke in strokes]
        left += advance
    return paths


def draw_sky(picture: Floats, t: float) -> None:
    rng = np.random.default_rng(7)
    for phase in (0, 2, 4):
        stars = rng.uniform((0, 0, 0.5), (WIDTH, HORIZON - 50, 1.2), (34, 3))
        twinkle = 0.6 + 0.35 * np.sin(np.pi * t + phase)
        paint(picture, coverage([arc(*star, points=9) for star in stars]) * twinkle, (235, 235, 255))
    sun = coverage([arc(474, 112, 74)])
    glow(picture, sun, (95, 16, 50), 30)
    gap = np.clip((Y - 88) / 16, 0, None)
    bands = np.where(gap > 0, np.clip(np.abs((Y - 6 * t) % 12 - 6) * 2 - gap + 0.5, 0, 1), 1)
    paint(picture, sun * bands, gradient({38: (255, 176, 84), 105: (232, 62, 104), 186: (112, 18, 118)}))


def draw_land(picture: Floats, t: float, pulse: float) -> None:
    rng = np.random.default_rng(12)
    xs = np.linspace(-30, WIDTH + 30, 30)
    for height, sway, colour in ((84, 5, (34, 14, 84)), (46, 11, (13, 8, 44))):
        valley = 0.12 + np.minimum(np.abs(xs - 380) / 300, 1)
        peaks = HORIZON - height * valley * rng.uniform(0.35, 1, xs.size)
        ridge = np.column_stack([xs + sway * np.sin(2 * np.pi * t / SECONDS), peaks])
        paint(picture, coverage([np.vstack([ridge, [(WIDTH, HEIGHT), (0, HEIGHT)]])]), colour)
        paint(picture, coverage([ridge], 1) * 0.6, (150, 80, 235))
    paint(picture, (Y >= HORIZON).astype(np.float32), gradient({HORIZON: (8, 34, 76), HEIGHT: (3, 6, 24)}))

    rows = HORIZON + 125 / (np.arange(1, 16) - t / BEAT % 1 + 1e-2)
    lines = [np.array([(0, row), (WIDTH, row)]) for row in rows[rows < HEIGHT + 2]]
    lines += [np.array([(380 + 5 * i, HORIZON), (380 + 84 * i, HEIGHT)]) for i in range(-26, 22)]
    grid = coverage(lines, 1.1) * np.clip((Y - HORIZON - 4) / 70, 0, 1)
    glow(picture, grid, np.multiply((0, 110, 170), 0.7 + pulse), 4)
    paint(picture, grid * 0.85, (60, 215, 240))
    glow(picture, coverage([np.array([(0, HORIZON), (WIDTH, HORIZON)])], 2), (90, 260, 330), 3)


def frame(t: float) -> NDArray[np.uint8]:
    """The RGB picture at `t` seconds. Every motion repeats after SECONDS, so the clip loops."""
    pulse = float(np.exp(-7 * (t % BEAT)))
    lap = t / SECONDS
    bob = 5 * np.sin(2 * np.pi * lap)
    picture = gradient({0: (4, 5, 24), 120: (17, 11, 62), 200: (58, 16, 96), HORIZON: (128, 30, 112)})
    draw_sky(picture, t)
    draw_land(picture, t, pulse)

    letters = coverage(title(1 + 0.025 * pulse), 15)
    shapes = [
        arc(150, 68 + bob, 27, 120 * lap, 120 * lap + 360, points=4),
        arc(292, 62 - bob, 11 + 3 * pulse),
        arc(520, 290 - bob, 22, -90 * lap, 360 - 90 * lap, points=5),
    ]
    moon = arc(150 + 46 * np.cos(2 * np.pi * lap), 68 + 42 * np.sin(2 * np.pi * lap), 4.5)
    white = np.maximum.reduce([letters, coverage(shapes, 4), coverage([moon])])
    paint(picture, cv2.GaussianBlur(letters, (0, 0), 7) * 0.7, (8, 4, 30))
    glow(picture, white, np.multiply((60, 55, 95), 0.5 + pulse), 12)
    paint(picture, white, (250, 250, 252))
    return np.clip(picture + 0.5, 0, 255).astype(np.uint8)


def sound() -> Floats:
    """Two bars: a kick under 200 Hz on the beat, chords and a tune in the mids, hats over 6 kHz between."""
    mix = np.zeros(SECONDS * SAMPLE_RATE)
    t = np.arange(round(BEAT * SAMPLE_RATE)) / SAMPLE_RATE

    def play(beat: float, wave: Floats, level: float, decay: float) -> None:
        envelope = np.minimum(t / 0.003, 1) * np.exp(-t / decay) * np.minimum((BEAT - t) / 0.05, 1)
        start = round(beat * BEAT * SAMPLE_RATE)
        mix[start : start + t.size] += (level * wave * envelope)[: mix.size - start]

    def note(pitch: int) -> Floats:
        phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * t
        return np.sin(phase) + 0.35 * np.sin(2 * phase) + 0.12 * np.sin(3 * phase)

    kick = np.sin(2 * np.pi * (50 * t + 3 * (1 - np.exp(-t / 0.03))))
    spectrum = np.fft.rfft(np.random.default_rng(3).normal(size=t.size))
    hat = np.fft.irfft(spectrum * (np.abs(np.fft.rfftfreq(t.size, 1 / SAMPLE_RATE) - 9500) < 3500))
    for beat in range(8):
        play(beat, kick, 0.62, 0.11)
        play(beat + 0.5, hat, 0.24, 0.04)
        if beat % 2:
            play(beat + 0.75, hat, 0.13, 0.018)
    for first, chord, tune in ((0, (64, 69, 72), (76, 81, 79)), (4, (65, 69, 72), (77, 76, 74))):
        for beat in (0, 1.5, 3):
            play(first + beat, np.sum([note(pitch) for pitch in chord], axis=0), 0.075, 0.2)
        for beat, pitch in zip((0.75, 2.25, 3.5), tune, strict=True):
            play(first + beat, note(pitch), 0.13, 0.12)
    return mix * np.minimum(np.arange(mix.size)[::-1] / 480, 1)


def write(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        pictures, beat = Path(folder, "pictures.rgb"), Path(folder, "beat.f32")
        with pictures.open("wb") as file:
            file.writelines(frame(n / FPS).tobytes() for n in range(FPS * SECONDS))
        sound().astype("<f4").tofile(beat)
        colour = (
            "scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd,format=yuv420p,"
            "setparams=colorspace=bt709:color_primaries=bt709:color_trc=bt709:range=tv"
        )
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y"]
        command += [*f"-f rawvideo -pix_fmt rgb24 -s {WIDTH}x{HEIGHT} -r {FPS} -i".split(), str(pictures)]
        command += [*f"-f f32le -ar {SAMPLE_RATE} -ac 1 -i".split(), str(beat)]
        command += ["-vf", colour, "-c:v", "libx264", "-preset", "slow", "-crf", "20", "-g", str(FPS)]
        command += ["-threads", "1", "-c:a", "aac", "-b:a", "96k", "-bitexact", "-movflags", "+faststart"]
        subprocess.run([*command, str(path.absolute())], check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw qvideo's sample clip.")
    parser.add_argument("output", nargs="?", type=Path, default=Path(__file__).with_name("sample.mp4"))
    write(parser.parse_args().output)
