"""Draw the README's moving picture and the docs' sheets from the sample: python docs/make_gallery.py"""

import tempfile
from pathlib import Path

from PIL import Image

import qvideo
from qvideo.look.presets import PAPER_PRESETS, shipped

IMAGES = Path(__file__).parent / "images"
SAMPLE = Path(__file__).parents[1] / "samples" / "sample.mp4"
SAMPLE_FPS = 30
MOMENTS = [0.5, 1.1, 2.2, 3.55]
SHEETS = {  # the presets, and the moments
    "effects": (["lens", "split", "impact", "whip", "whirlpool"], [0.04, 1.0, 2.0, 3.94]),
    "looks": (["fringe", "drift", "heartbeat", "equalizer", "prism", "reveal", "vortex"], MOMENTS),
    "paper": (PAPER_PRESETS, MOMENTS),
}
OPENING = [  # one after the other, and round again
    {"preset": "impact", "end": 1, "set": {"delay": 0.1}},
    {"preset": "whirlpool", "start": 1, "set": {"twist.cycles": 0.5, "twist.per": "clip", "strength": 0.8}},
]
EFFECTS = [
    {"offset": [5, 0, -5]},
    {"offset": [5, 0, -5], "spectrum": 1},
    {"twist": [150, 200, 250], "spectrum": 1},
    {"zoom": [1.16, 1.08, 1], "spectrum": 1},
]


def frames(**options):
    with tempfile.TemporaryDirectory() as folder:
        qvideo.rotate(SAMPLE, Path(folder, "%03d.png"), flashes="refuse", **options)
        return [Image.open(path).convert("RGB") for path in sorted(Path(folder).glob("*.png"))]


unshown = set(shipped()).difference(*(presets for presets, _ in SHEETS.values()))
if unshown:
    raise SystemExit(f"Give these presets a place in the gallery: {', '.join(unshown)}")

for name, (presets, moments) in SHEETS.items():
    qvideo.preview(
        SAMPLE, IMAGES / f"gallery-{name}.jpg", presets=presets, at=moments, size=280, overwrite=True
    )

first, *others = (frame for part in OPENING for frame in frames(size=560, **part))
first.save(
    IMAGES / "opening.webp",
    save_all=True,
    append_images=others,
    duration=round(1000 / SAMPLE_FPS),
    quality=68,
    method=6,
)

stills = [frames(preset=look, edge="mirror", start=1, duration=0.01, size=480)[0] for look in EFFECTS]
strip = Image.new("RGB", (len(stills) * stills[0].width, stills[0].height))
for place, still in enumerate(stills):
    strip.paste(still, (place * still.width, 0))
strip.save(IMAGES / "effects.jpg", quality=88, subsampling=0)
