"""Take the docs' pictures of the studio in headless Chromium: python -m docs.make_studio"""

import io
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from PIL import Image

from tests.browser import Browser
from tests.studios import Client, shows

IMAGES = Path(__file__).parent / "images"
WINDOW = {"width": 1280, "height": 720}
SMALL = (560, 315)  # as the README's moving picture, beside which it stands
SUN = (0.74, 0.34)  # where the clear zone goes, as shares of the sample
KEYS = "[{at = 0, value = 0}, {at = 1, value = 50}, {at = 2, value = 15}]"
SHEET = f"""
[[cue]]
between = "0.5-3"
preset = "drift"
set = {{ spectrum = 1, strength = 1.8, twist = {{ schedule = "keyframes", keys = {KEYS} }} }}

[[cue]]
between = "3-"
preset = "halo"

[[cue]]
between = "2.25-3.5"
preset = "fringe"
"""
IS_READY = """document.querySelector("#presets button:last-child")?.dataset.frame
  && document.querySelector("#flashes").textContent === "No flashes found"
  && !document.querySelector("#source-tag").hidden"""


@contextmanager
def studio_on_the_sample(folder):
    """Run `qvideo studio`, and give the address that it prints."""
    (sheet := Path(folder, "song.toml")).write_text(SHEET)
    command = [sys.executable, "-m", "qvideo", "studio", "--no-browser", "-o", folder, "--cues", sheet]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as studio:
        try:
            yield studio.stdout.readline().strip() or sys.exit("The studio did not start.")
        finally:
            studio.send_signal(signal.SIGINT)


with (
    tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    studio_on_the_sample(folder) as address,
    Browser(Path(folder, "profile")) as browser,
):
    browser.open(address, **WINDOW)
    browser.wait_for("document.querySelector('#picture').dataset.frame")
    browser.click("#split")
    browser.drag(browser.point("#divider", y=0.2), browser.point("#picture", 0.3, 0.2))
    browser.drag(browser.point("#centre"), browser.point("#picture", *SUN))
    browser.click("#zone")
    shows(browser, Client(address))
    browser.click("h1")
    browser.wait_for(IS_READY)
    picture = Image.open(io.BytesIO(browser.screenshot())).convert("RGB")

picture.save(IMAGES / "studio.webp", quality=85, method=6)
picture.resize(SMALL, Image.Resampling.LANCZOS).save(IMAGES / "studio-small.webp", quality=90, method=6)
