"""The outputs and inputs that artists use, each beside the least that the same job could cost."""

from __future__ import annotations

import re
import subprocess
from pathlib import Path

from timing import FFMPEG, FRAMES, HD, QVIDEO, Command, in_turn, make_clip, rotate, run, table

_GIF_FRAMES = 12  # FFmpeg takes seconds over each
_SLOW_FRAMES = 48
_PALETTE = ["-lavfi", "split[a][b];[a]palettegen[p];[b][p]paletteuse"]
_PNG = ["-an", "-compression_level", "3", "-pred", "up"]
_VP9 = [
    "-c:v",
    "libvpx-vp9",
    "-crf",
    "24",
    "-b:v",
    "0",
    "-row-mt",
    "1",
    "-deadline",
    "good",
    "-cpu-used",
    "5",
]
_HLG = "colour_primaries=9:transfer_characteristics=18:matrix_coefficients=9"
_HLG_TAGS = ["-color_primaries", "bt2020", "-color_trc", "arib-std-b67", "-colorspace", "bt2020nc"]
_FADING = "format=yuva444p10le,split[a][b];[b]format=gray10le[m];[a][m]alphamerge"  # alpha from brightness


def _prores(encoder: str, profile: int = 3) -> list[str]:
    return ["-c:v", encoder, "-profile:v", str(profile), "-c:a", "copy"]


def _ours(clip: Path, output: Path, *flags: str) -> Command:
    return [*QVIDEO, "rotate", clip, "-o", output, "--preset", "fixed-step", "--overwrite", "--quiet", *flags]


def _psnr(picture: Path, truth: Path, pixels: str) -> str:
    each = f"scale=out_color_matrix=bt709,format={pixels},settb=1,setpts=N"
    graph = f"[0:v]{each}[a];[1:v]{each}[b];[a][b]psnr"
    command = [*FFMPEG, "-v", "info", "-i", picture, "-i", truth, "-lavfi", graph, "-an", "-f", "null", "-"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    decibels = float(re.findall(r"average:(\S+)", said)[-1])
    return f"{decibels:.1f}"


class Outputs:
    def __init__(self, clip: Path, footage: Path | None, rounds: int) -> None:
        self.clip, self.footage, self.rounds, self.folder = clip, footage, rounds, clip.parent

    def _made(self, name: str, *arguments: str | Path) -> Path:
        run([*FFMPEG, *arguments, self.folder / name])
        return self.folder / name

    def _clip(self, frames: int, pixels: str = "yuv420p") -> Path:
        return make_clip(self.folder / f"{frames}-{pixels}.mp4", self.footage, HD, frames, pixels)

    def _rotated(self, clip: Path, suffix: str = ".mp4", *flags: str) -> Path:
        """What a plain transcode is given, so that its encoder has the same picture to compress."""
        path = clip.with_name(f"{clip.stem}-rotated{suffix}")
        run(_ours(clip, path, *flags))
        return path

    def times(self) -> None:
        folder, clip, out = self.folder, self.clip, self.folder / "out.mp4"
        brief, short, deep = (
            self._clip(_GIF_FRAMES),
            self._clip(_SLOW_FRAMES),
            self._clip(FRAMES, "yuv420p10le"),
        )
        hlg = self._made("hlg.mp4", "-i", deep, "-c", "copy", "-bsf:v", f"h264_metadata={_HLG}", *_HLG_TAGS)
        portrait = self._made("portrait.mp4", "-display_rotation", "90", "-i", clip, "-c", "copy")
        alpha = self._made("alpha.mov", "-i", short, "-vf", _FADING, *_prores("prores_aw", 4))
        plain, mov, gif, png, webm = (
            rotate(clip, out, "ultrafast"),
            *(folder / name for name in ("out.mov", "out.gif", "out_%03d.png", "out.webm")),
        )
        rotated_short, rotated_alpha = self._rotated(short), self._rotated(alpha, ".mov", "--codec", "prores")
        cases: dict[tuple[str, str], tuple[Command, Command]] = {
            ("ProRes", "A `prores_aw` transcode"): (
                _ours(clip, mov, "--codec", "prores"),
                [*FFMPEG, "-i", self._rotated(clip), *_prores("prores_aw"), mov],
            ),
            (f"GIF, {_GIF_FRAMES} frames", "`palettegen` and `paletteuse`"): (
                _ours(brief, gif),
                [*FFMPEG, "-i", brief, *_PALETTE, gif],
            ),
            ("HLG with `--sdr`", "The clip as 10-bit SDR"): (
                rotate(hlg, out, "ultrafast", "--sdr"),
                rotate(deep, out, "ultrafast"),
            ),
            ("`sampling=cubic`", "The plain render"): ([*plain, "--set", "sampling=cubic"], plain),
            ("`mix=0.5`", "The plain render"): ([*plain, "--set", "mix=0.5"], plain),
            ("A portrait clip", "The plain render"): (rotate(portrait, out, "ultrafast"), plain),
            (f"ProRes with alpha, {_SLOW_FRAMES} frames", "A transcode"): (
                _ours(alpha, mov, "--codec", "prores"),
                [*FFMPEG, "-i", rotated_alpha, *_prores("prores_aw", 4), mov],
            ),
            (f"PNG, {_SLOW_FRAMES} frames", "A transcode"): (
                _ours(short, png),
                [*FFMPEG, "-i", rotated_short, *_PNG, png],
            ),
            (f"VP9, {_SLOW_FRAMES} frames", "A transcode"): (
                _ours(short, webm),
                [*FFMPEG, "-i", rotated_short, *_VP9, webm],
            ),
        }
        rows = []
        for (name, other), (ours, theirs) in cases.items():
            a, b = (cost.seconds for cost in in_turn({"ours": ours, "theirs": theirs}, self.rounds).values())
            rows.append([name, f"{a:.2f}", other, f"{b:.2f}", f"{a / b:.2f}"])
        table(["Job", "Seconds", "Beside", "Seconds", "Ratio"], rows)

    def quality(self) -> None:
        """Against a lossless render at the output's depth, which FFmpeg's encoders are given too."""
        brief, deep = self._clip(_GIF_FRAMES), self._clip(_GIF_FRAMES, "yuv420p10le")
        truth, deep_truth = (self._rotated(clip, ".mkv", "--codec", "ffv1") for clip in (brief, deep))
        to_yuv = ["-vf", "scale=out_color_matrix=bt709,format=yuv422p10le", "-colorspace", "bt709"]
        files = {
            "GIF": self._rotated(brief, ".gif"),
            "GIF by `palettegen` and `paletteuse`": self._made("theirs.gif", "-i", truth, *_PALETTE),
            "ProRes": self._rotated(deep, ".mov", "--codec", "prores"),
            "ProRes by `prores_ks`": self._made(
                "theirs.mov", "-i", deep_truth, *to_yuv, *_prores("prores_ks")
            ),
        }
        rows = []
        for name, path in files.items():
            psnr = (
                _psnr(path, truth, "gbrp")
                if path.suffix == ".gif"
                else _psnr(path, deep_truth, "yuv422p10le")
            )
            rows.append([name, psnr, f"{path.stat().st_size / 1e6:.1f}"])
        table([f"{_GIF_FRAMES} frames", "PSNR, dB", "MB"], rows)
