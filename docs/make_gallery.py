"""Draw the README's moving picture and the docs' stills from the sample: python docs/make_gallery.py"""

import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

import qvideo

IMAGES = Path(__file__).parent / "images"
SAMPLE = Path(__file__).parents[1] / "samples" / "sample.mp4"
SAMPLE_FPS = 30
MOMENTS = [0.5, 1.1, 2.2, 3.55]
SHEETS = {  # the presets, and the moments
    "people": (["halo", "burst", "orbit"], [0.5, 1.25, 2.0, 3.5]),
    "effects": (["lens", "split", "impact", "whip", "whirlpool"], [0.04, 1.0, 2.0, 3.94]),
    "weave": (["loom", "plaid"], [0.04, 1.0, 1.57, 2.4]),
    "looks": (["fringe", "drift", "heartbeat", "equalizer", "prism", "reveal", "vortex"], MOMENTS),
    "paper": (["linear", "linear-offset", "fixed-step", "sine", "log"], MOMENTS),
}
OPENING = [  # one after the other, and round again
    {"preset": "impact", "end": 1, "set": {"delay": 0.1}},
    {"preset": "whirlpool", "start": 1, "set": {"twist.cycles": 0.5, "twist.per": "clip", "strength": 0.8}},
]
GUIDE_PRESETS = ["fringe", "drift", "whirlpool"]
STILL_WIDTH, CAPTION_HEIGHT, GAP = 320, 30, 4
FANNED = {"edge": "mirror", "offset": [5, 0, -5]}
TILTED = {"offset": 20}
SPINNING = {"edge": "mirror", "speed": 8, "offset": -240}  # upright after one second
STRIPS = {  # for each picture: the preset, and each still's caption and changes
    "adjust": (
        "fringe",
        {
            "fringe": {},
            "strength=4": {"strength": 4},
            "strength=4, spectrum=1": {"strength": 4, "spectrum": 1},
        },
    ),
    "edges": (
        TILTED,
        {
            "edge=black": {},
            "edge=mirror": {"edge": "mirror"},
            "fit=cover": {"fit": "cover"},
            "fit=contain": {"fit": "contain"},
        },
    ),
    "clear": (
        {"edge": "mirror", "offset": [45, 60, 75], "spectrum": 1},
        {
            "clear=0": {},
            "clear=0.33": {"clear": 0.33},
            "clear=0.33, clear.feather=0.1": {"clear": {"offset": 0.33, "feather": 0.1}},
        },
    ),
    "spectrum": (FANNED, {f"spectrum={amount}": {"spectrum": amount} for amount in (0, 0.5, 1)}),
    "shutter": (SPINNING, {f"shutter={degrees}": {"shutter": degrees} for degrees in (0, 180, 360)}),
    "weave": ({}, {f"weave={amount}": {"weave": amount} for amount in (1, 0.7, 0.45, 0.15)}),
    "tracks": (
        {"edge": "mirror"},
        {
            "twist=60,80,100": {"twist": [60, 80, 100]},
            "shift=2%,0,-2%": {"shift": [0.02, 0, -0.02]},
            "zoom=1.1,1.05,1": {"zoom": [1.1, 1.05, 1]},
        },
    ),
}


def frames(flashes="refuse", **options):
    with tempfile.TemporaryDirectory() as folder:
        qvideo.rotate(SAMPLE, Path(folder, "%03d.png"), flashes=flashes, **options)
        return [Image.open(path).convert("RGB") for path in sorted(Path(folder).glob("*.png"))]


def strip(preset, stills):
    """Draw the sample at one second with each set of changes, side by side and with captions."""
    pictures = [
        frames(preset=preset, set=changes, end=1.01, size=STILL_WIDTH, flashes="off")[SAMPLE_FPS]
        for changes in stills.values()
    ]
    height, step = pictures[0].height, STILL_WIDTH + GAP
    sheet = Image.new("RGB", (len(pictures) * step - GAP, height + CAPTION_HEIGHT), "#222222")
    for place, (caption, picture) in enumerate(zip(stills, pictures, strict=True)):
        sheet.paste(picture, (place * step, 0))
        middle = place * step + STILL_WIDTH / 2, height + CAPTION_HEIGHT / 2
        ImageDraw.Draw(sheet).text(middle, caption, font=ImageFont.load_default(17), anchor="mm")
    return sheet


unshown = set(qvideo.preset_names()).difference(*(presets for presets, _ in SHEETS.values()))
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

qvideo.preview(SAMPLE, IMAGES / "contact-sheet.jpg", presets=GUIDE_PRESETS, size=220, overwrite=True)

for name, (preset, stills) in STRIPS.items():
    strip(preset, stills).save(IMAGES / f"{name}.jpg", quality=85, subsampling=0)
