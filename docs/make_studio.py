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
WINDOW = {"width": 1344, "height": 756}
SMALL = (560, 315)  # as the README's moving picture, beside which it stands
IS_READY = """!document.querySelector("#presets button:not([data-frame])")
  && document.querySelector("#flashes").textContent === 'No flashes found'"""


@contextmanager
def studio_on_the_sample(folder):
    """Run `qvideo studio`, and give the address that it prints."""
    command = [sys.executable, "-m", "qvideo", "studio", "--no-browser", "-o", folder]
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
    browser.click("#presets [value=halo]")
    shows(browser, Client(address))
    browser.click("h1")
    browser.wait_for(IS_READY)
    picture = Image.open(io.BytesIO(browser.screenshot())).convert("RGB")

picture.save(IMAGES / "studio.webp", quality=85, method=6)
picture.resize(SMALL, Image.Resampling.LANCZOS).save(IMAGES / "studio-small.webp", quality=90, method=6)
