"""Draw the README's picture and the gallery from the sample: python docs/make_gallery.py"""

import tempfile
from pathlib import Path

from PIL import Image

import qvideo
from qvideo.look.presets import PAPER_PRESETS, shipped

DOCS = Path(__file__).parent
SAMPLE = DOCS.parent / "samples" / "sample.mp4"
MOMENTS = [0.5, 1.1, 2.2, 3.55]
SUBTLE_TO_WILD = ["fringe", "drift", "heartbeat", "equalizer", "prism", "reveal", "vortex"]

unshown = set(shipped()) - {*PAPER_PRESETS, *SUBTLE_TO_WILD}
if unshown:
    raise SystemExit(f"Give these presets a place in the gallery: {', '.join(unshown)}")

for name, presets in (("looks", SUBTLE_TO_WILD), ("paper", PAPER_PRESETS)):
    sheet = DOCS / "images" / f"gallery-{name}.jpg"
    qvideo.preview(SAMPLE, sheet, presets=presets, at=MOMENTS, size=280, overwrite=True)

banner = Image.new("RGB", (3 * 640, 360))
with tempfile.TemporaryDirectory() as folder:
    for place, (preset, frame) in enumerate([("heartbeat", 33), ("sine", 106), ("vortex", 70)]):
        qvideo.rotate(SAMPLE, Path(folder, preset, "%d.png"), preset=preset)
        banner.paste(Image.open(Path(folder, preset, f"{frame + 1}.png")), (640 * place, 0))
banner.save(DOCS / "images" / "effect.jpg", quality=88, subsampling=0)
