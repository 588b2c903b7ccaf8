"""What looks cost: beside the plain render, and beside FFmpeg drawing as many samples."""

from __future__ import annotations

from pathlib import Path
from statistics import median

import numpy as np
from timing import FFMPEG, FRAMES, Command, in_turn, rotate, run, table, x264

_SPECTRUM, _SHUTTER, _TWIST = "--set spectrum=1", "--set shutter=180", "--set twist=120"
TWISTS_AND_SMEARS = [
    _TWIST,
    _SPECTRUM,
    _SHUTTER,
    f"{_SPECTRUM} {_SHUTTER}",
    "--set zoom=0.4",
    f"--preset sine {_SPECTRUM}",
    f"--preset sine {_SHUTTER}",
    f"--preset vortex {_SPECTRUM} {_SHUTTER}",
    *(f"--preset {name}" for name in ("whirlpool", "lens", "impact", "whip")),
]

WEAVES = [
    *(f"--set weave={amount}" for amount in (1, 0.5, 0.2, 0.05)),
    "--set weave=0.5 --set clear=0.3",
    "--preset loom",
    "--preset plaid --set bpm=120",
]

_CLEARED = [  # the looks that are timed with a clear zone and without
    *(
        f"--preset {name}"
        for name in ("fixed-step", "sine", "vortex", "prism", "lens", "impact", "whirlpool")
    ),
    f"--preset sine {_SPECTRUM}",
    *(f"--preset {name}" for name in ("halo", "burst", "orbit")),
]

_FEW_FRAMES = 10  # with more, or with wider angles, FFmpeg needs minutes and many gigabytes
_ANGLES = (0.4, 0, -0.4)  # at the start; all three then turn by a degree a frame
_PLANES = "format=gbrp,extractplanes=r+g+b[in0][in1][in2];{};[out1][out2][out0]{},format=yuv420p"
_MERGE = "mergeplanes=map1s=1:map2s=2:format=gbrp"


def beside_the_plain_render(clip: Path, out: Path, rounds: int, changes: list[str]) -> None:
    """A machine drifts within seconds, so each run is compared with plain ones just before and after it."""
    plain = rotate(clip, out, "ultrafast")
    ratios: dict[str, list[float]] = {flags: [] for flags in changes}
    megabytes, before = {}, run(plain)
    for flags in changes * rounds:
        cost, after = run(rotate(clip, out, "ultrafast", *flags.split())), run(plain)
        ratios[flags].append(2 * cost.seconds / (before.seconds + after.seconds))
        megabytes[flags], before = cost.megabytes, after
    rows = [
        [f"`{flags}`", f"{median(own):.2f}", f"{min(own):.1f}–{max(own):.1f}", f"{megabytes[flags]:.0f}"]
        for flags, own in ratios.items()
    ]
    table([f"{FRAMES} frames at `ultrafast`", "÷ plain", "Range", "Peak MB"], rows)


def with_a_clear_zone(clip: Path, out: Path, rounds: int) -> None:
    rows = []
    for flags in _CLEARED:
        pair = [rotate(clip, out, "ultrafast", *flags.split(), "--set", f"clear={one}") for one in (0, 0.3)]
        seconds = [[run(command).seconds for command in pair] for _ in range(rounds)]
        ratios = [cleared / plain for plain, cleared in seconds]
        rows.append([f"`{flags}`", f"{median(ratios):.2f}", f"{min(ratios):.2f}–{max(ratios):.2f}"])
    table([f"{FRAMES} frames at `ultrafast`", "`clear=0.3` ÷ `clear=0`", "Range"], rows)


def beside_ffmpeg(clip: Path, out: Path) -> None:
    """FFmpeg's means are of the signal and not of light, which only spares it work."""
    looks = {"Twist": {"twist": 120}, "Spectrum": {"spectrum": 1}, "Shutter": {"shutter": 180}}
    looks["Both"] = looks["Spectrum"] | looks["Shutter"]
    rows = []
    for name, look in looks.items():
        look = look | {"offset": list(_ANGLES), "speed": 1}
        counts = _samples(look)
        graph = _PLANES.format(";".join(_channel(look, k, count) for k, count in enumerate(counts)), _MERGE)
        script = out.with_suffix(".txt")
        script.write_text(graph)
        flags = [part for key, value in look.items() for part in ("--set", f"{key}={value}")]
        first = ["-frames:v", str(_FEW_FRAMES), "-an"]
        commands: dict[str, Command] = {
            "ours": rotate(_opening(clip), out, "ultrafast", *flags),
            "theirs": [
                *FFMPEG,
                "-i",
                _opening(clip),
                "-/filter_complex",
                script,
                *first,
                *x264("ultrafast"),
                out,
            ],
        }
        ours, theirs = (cost.seconds for cost in in_turn(commands, 1).values())
        rows.append([name, str(sum(counts)), f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.0f}"])
    table([f"{_FEW_FRAMES} frames", "Samples a pixel", "qvideo, s", "FFmpeg, s", "Ratio"], rows)


def _opening(clip: Path) -> Path:
    path = clip.with_name("opening.mp4")
    if not path.exists():
        run([*FFMPEG, "-i", clip, "-frames:v", str(_FEW_FRAMES), "-an", "-crf", "20", path])
    return path


def _samples(changes: dict) -> list[int]:
    """How many qvideo takes for each channel."""
    from qvideo.effect.renderer import Renderer
    from qvideo.look.presets import load_look
    from qvideo.media.colour import SDR
    from qvideo.media.frame import Picture
    from qvideo.media.source import Source
    from qvideo.motion.clock import Clock
    from qvideo.motion.curves import curves_of
    from qvideo.motion.geometry import motion_of
    from qvideo.motion.planning import PlannedCue

    look = load_look(None, changes)
    motion = motion_of(look, curves_of(look, Clock.steady(_FEW_FRAMES, 25)))
    source = Source(path=Path(), picture=Picture(1920, 1080, SDR))
    (effect,) = Renderer.of([PlannedCue(look, motion)], source, None, sdr=False).effects
    plans = [getattr(channel.samples, "chains", channel.samples) for channel in effect.warps(1)]
    return [sum(len(chain.draws) * 2 ** len(chain.passes) for chain in plan) or 1 for plan in plans]


def _channel(look: dict, k: int, count: int) -> str:
    if "twist" in look:
        x, y = "(X-(W-1)/2)", "(Y-(H-1)/2)"
        turn = f"st(0,PI/180*({_ANGLES[k]}+N+{look['twist']}*pow(1-min(hypot({x},{y})/hypot(W,H)*2,1),2)))"
        place = f"(W-1)/2+{x}*cos(ld(0))-{y}*sin(ld(0)),(H-1)/2+{x}*sin(ld(0))+{y}*cos(ld(0))"
        return f"[in{k}]geq='{turn};p({place})'[out{k}]"
    spectrum, along = look.get("spectrum", 0), (np.arange(count) + 0.5) / count
    low, high = max(k - spectrum, 0), min(k + spectrum, 2)
    ts = low + (high - low) * along
    moments = (np.random.default_rng(0).permutation(along) - 0.5) * look.get("shutter", 0) / 360
    angles, weights = np.interp(ts, range(3), _ANGLES) + moments, 1 - abs(ts - k)
    copies, turned = ("".join(f"[{name}{k}_{n}]" for n in range(count)) for name in "ab")
    turns = "".join(f"[a{k}_{n}]rotate=-(n+{angle:.5f})*PI/180[b{k}_{n}];" for n, angle in enumerate(angles))
    mix = f"mix={count}:weights='{' '.join(f'{weight:.4f}' for weight in weights)}'"
    return f"[in{k}]split={count}{copies};{turns}{turned}{mix}[out{k}]"
