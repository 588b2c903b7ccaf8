"""What the examples share: their command line, and how they show their results."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import qvideo
from qvideo import algebra as qa

SAMPLE = Path(__file__).resolve().parents[1] / "samples" / "sample.mp4"
CAPTION_HEIGHT, GAP = 28, 4


def command_line(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("out"), help="for the results")
    parser.add_argument("--clip", type=Path, default=SAMPLE, help="default: the sample")
    parser.add_argument("--width", type=int, default=320, help="scale the picture to this width")
    parser.add_argument("--duration", type=float, default=2.0, help="seconds to read")
    parser.add_argument("--fps", type=float, default=30.0, help="frame rate of the videos written")
    return parser


def present(
    clip: qa.QTensor, results: dict[str, qa.QTensor], picture: str, options: argparse.Namespace
) -> None:
    """Print each result's PSNR, write it as a video, and picture it beside the original."""
    options.folder.mkdir(parents=True, exist_ok=True)
    stills = {"original": middle_frame(clip)}
    for name, result in results.items():
        caption = f"{name}: PSNR {psnr(result, clip):.1f} dB"
        print(caption)
        stills[caption] = middle_frame(result)
        qvideo.save(result, options.folder / f"{name.replace(' ', '-')}.mp4", fps=options.fps, overwrite=True)
    save_strip(stills, options.folder / picture)


def psnr(clip: qa.QTensor, original: qa.QTensor) -> float:
    """The peak signal-to-noise ratio of red, green and blue, in decibels, before any rounding."""
    error = (clip - original).components(copy=False)[..., 1:]
    mean_square = float(np.mean(error**2))
    return 10 * math.log10(255**2 / mean_square) if mean_square else math.inf


def middle_frame(clip: qa.QTensor) -> Image.Image:
    rgb = clip.components(copy=False)[:, :, clip.shape[2] // 2, 1:]
    return Image.fromarray(np.rint(rgb.clip(0, 255)).astype(np.uint8))


def save_strip(stills: dict[str, Image.Image], path: Path) -> None:
    """Write the stills side by side, each over its caption."""
    width, height = next(iter(stills.values())).size
    strip = Image.new("RGB", (len(stills) * (width + GAP) - GAP, height + CAPTION_HEIGHT), "white")
    draw, font = ImageDraw.Draw(strip), ImageFont.load_default(15)
    for index, (caption, still) in enumerate(stills.items()):
        left = index * (width + GAP)
        strip.paste(still, (left, 0))
        draw.text((left + width / 2, height + CAPTION_HEIGHT / 2), caption, "black", font, anchor="mm")
    strip.save(path, quality=92, subsampling=0)
