"""Keep what a release stores and offers, for test_promises.py.

Install the release's commit by itself, and run with that Python: python tests/released/keep.py COMMIT
The files of a release are never made again.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import imageio_ffmpeg

SOURCE_TIME = 1_700_000_000  # a batch's recipe holds its sources' times, which git does not keep
FRAMES = 12
BATCHES = {
    "plain": ["--preset", "sine", "--preset", "heartbeat"],
    "changed": [
        *("--preset", "presets/every-key.toml", "--set", "strength=0.5", "--readout", "principal"),
        *("--edge", "wrap", "--start", "0.04", "--crf", "30", "--no-stretch", "--audio", "song.wav"),
    ],
    "timed": [
        *("--preset", "presets/every-key-2.toml", "--audio", "song.wav", "--audio-start", "0.1"),
        *("--beats", "beats.txt", "--between", "0.05-0.35", "--repeat", "--end", "0.4"),
        *("--size", "16x16", "--rate", "30", "--flashes", "refuse"),
    ],
}
EVERY_KEY = """\
format_version = 1
description = "Every setting and track"
strength = 0.8
fade_in = 0.1
fade_out = "0:00.1"
loop = false
centre = [0.4, 0.6]
edge = "clamp"
fit = "cover"
sampling = "cubic"
mix = 0.9
red = { schedule = "keyframes", keys = [[0, 0], [0.2, 30], [0.4, -10]], ease = "linear" }
green = { schedule = "noise", amplitude = 20, rate = 4, seed = 7 }
blue = { schedule = "pulse", amplitude = 15, bpm = 300, delay = 0.02, attack = 0.03, release = 0.1 }
zoom = { schedule = "log", amplitude = 0.2, base = 1, growth = 5 }
stretch = { schedule = "sine", amplitude = 0.1, cycles = 2, phase = 30, per = "second", direction = 20 }
colour = { speed = 3, per = "frame", axis = [1, 0, 1] }
"""
EVERY_KEY_2 = """\
format_version = 2
description = "Every setting and track that format 2 added"
pace = 0.7
spectrum = 0.5
shutter = 90
ghosts = "light"
red = { schedule = "pulse", amplitude = 15, bpm = 200, every = 2 }
green = { schedule = "audio", amplitude = 20, band = "bass", contrast = 0.5 }
zoom = { schedule = "pulse", amplitude = [0.2, 0.1, 0] }
twist = { schedule = "sine", amplitude = [10, 20, 30], radius = 0.6 }
shift = { offset = [0.1, 0, -0.1], direction = 30 }

[blue]
schedule = "keyframes"
keys = [
    { at = 0, value = 5 },
    { at = "40%", value = 20, ease = "out" },
    { at = -0.1, value = -10, ease = "linear" },
]
"""
DRUM = "aevalsrc=sin(600*t)*exp(-30*mod(t\\,0.5)):s=8000:d=10"  # 120 beats a minute


def qvideo(*arguments):
    command = [sys.executable, "-m", "qvideo", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout


def ffmpeg(arguments):
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *arguments.split()], check=True)


def set_source_times(folder):
    for path in (*folder.glob("clips/*"), folder / "song.wav", *folder.glob("beats.txt")):
        os.utime(path, (SOURCE_TIME, SOURCE_TIME))


def main():
    from interface import describe

    folder = Path(__file__).resolve().with_name(sys.argv[1])
    for name in ("presets", "angles", "clips"):
        (folder / name).mkdir(parents=True)
    os.chdir(folder)
    Path("interface.json").write_text(json.dumps(describe(), indent=1) + "\n")

    ffmpeg("-f lavfi -i testsrc2=s=32x24:r=25:d=0.2 -pix_fmt yuv420p clips/a.mp4")
    ffmpeg("-f lavfi -i aevalsrc=sin(600*t)*t+sin(9000*t)*(0.5-t):s=8000:d=0.5 -c:a pcm_u8 song.wav")
    Path("clips/broken.mp4").write_text("not a clip\n")
    ffmpeg(f"-f lavfi -i {DRUM} drum.wav")
    Path("beats.txt").write_text(qvideo("beats", "drum.wav"))
    os.remove("drum.wav")
    set_source_times(folder)

    Path("presets/every-key.toml").write_text(EVERY_KEY)
    Path("presets/every-key-2.toml").write_text(EVERY_KEY_2)
    for line in qvideo("presets").splitlines():
        name = line.split()[0]
        Path(f"presets/{name}.toml").write_text(qvideo("presets", name), "utf-8")
    for preset in Path("presets").iterdir():
        angles = qvideo("angles", "--preset", preset, "--frames", FRAMES, "--audio", "song.wav")
        Path(f"angles/{preset.stem}.csv").write_text(angles)
    qvideo("tensor", "--preset", "linear-offset", "--frames", FRAMES, "-o", "linear-offset.npy")
    on_beats = qvideo("angles", "--preset", "presets/heartbeat.toml", "--frames", 50, "--beats", "beats.txt")
    Path("angles/on-beats.csv").write_text(on_beats)
    qvideo("rotate", "clips/a.mp4", "-o", "frames/f%02d.png", "--quiet")

    for name, flags in BATCHES.items():
        qvideo("batch", "clips", "-o", name, "--quiet", *flags)
    qvideo("report", "plain", "-o", "plain/report.json")
    os.remove("changed/report.html")
    os.remove("timed/report.html")


if __name__ == "__main__":
    main()
