"""Take the docs' pictures of the studio in headless Chromium: python -m docs.make_studio"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from qvideo.studio.server import serving
from tests.browser import Browser

IMAGES = Path(__file__).parent / "images"
WINDOW = {"width": 1280, "height": 720}
SMALL = (560, 315)  # as the README's moving picture, beside which it stands
KEYS = [{"at": 0, "value": 0}, {"at": 1.5, "value": 50}, {"at": 3, "value": 15}]
LOOK = {
    "preset": "drift",
    "between": ["0.25-3.75"],
    "set": {"spectrum": 1, "strength": 1.8, "twist": {"schedule": "keyframes", "keys": KEYS}},
}
IS_READY = """document.querySelector("#presets button:last-child")?.dataset.frame
  && document.querySelector("#flashes").textContent === "No flashes found"
  && !document.querySelector("#source-tag").hidden"""

with (
    tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    serving(None, LOOK, folder, 0) as studio,
    Browser(Path(folder, "profile")) as browser,
):
    browser.open(studio.address, **WINDOW)
    browser.wait_for("document.querySelector('#picture').dataset.frame")
    browser.click("#split")
    browser.drag(browser.point("#divider", y=0.2), browser.point("#picture", 0.3, 0.2))
    browser.click("h1")
    browser.wait_for(IS_READY)
    picture = Image.open(io.BytesIO(browser.screenshot())).convert("RGB")

picture.save(IMAGES / "studio.webp", quality=85, method=6)
picture.resize(SMALL, Image.Resampling.LANCZOS).save(IMAGES / "studio-small.webp", quality=90, method=6)
