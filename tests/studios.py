"""An HTTP client that stands in for the studio's page, and ways to wait for the real page in a browser."""

import base64
import io
import json
import shlex
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np
from PIL import Image
from typer.testing import CliRunner

from qvideo.cli.app import make_app
from tests import clips

PATIENCE = 30  # seconds


class Refused(Exception):
    def __init__(self, status, message):
        super().__init__(message)
        self.status = status


class Client:
    def __init__(self, address):
        self.address, self.url = address, urlsplit(address)

    def send(self, method, path, body=None, headers=None):
        """Send a request for the full `path`, and return the status, the headers and the body."""
        with closing(HTTPConnection(self.url.netloc, timeout=PATIENCE)) as connection:
            connection.request(method, path, body, headers or {})
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()

    def fetch(self, action, body=None, /, **query):
        path = f"{self.url.path}{action}?{urlencode(query)}"
        status, headers, data = self.send("POST" if body else "GET", path, body)
        if status != 200:
            raise Refused(status, json.loads(data)["message"])
        return json.loads(headers.get("X-Facts", "{}")), data

    def ask(self, action, /, **query):
        return json.loads(self.fetch(action, **query)[1])

    def tell(self, action, /, **values):
        return json.loads(self.fetch(action, json.dumps(values))[1])

    def set(self, path, value, **more):
        group, _, key = path.rpartition(".")
        return self.tell("set", group=group, key=key, value=value, **more)

    def value(self, path):
        group, _, key = path.rpartition(".")
        (controls,) = [one["controls"] for one in self.ask("look")["panel"] if one["name"] == group]
        return next(control["value"] for control in controls if control["key"] == key)

    def spans(self):
        return [cue["between"] for cue in self.ask("look")["cues"]]

    def picture(self, frame, side=1920, **query):
        """Return the part of a paused frame that a render shows."""
        facts, whole = self.whole_picture(frame, side, **query)
        crop = np.tile(whole.shape[1::-1], 2) * facts["guides"]["crop"]
        left, top, width, height = np.rint(crop).astype(int)
        return whole[top : top + height, left : left + width]

    def whole_picture(self, frame, side=1920, **query):
        facts, data = self.fetch("picture", frame=frame, side=side, **query)
        return facts, np.frombuffer(data, np.uint8).reshape(-1, facts["width"], 4)[..., :3].astype(int)

    def send_file(self, path, name=None):
        """Send a file as the page does, and return the values that open it."""
        address = f"{self.url.path}send?{urlencode({'name': path.name if name is None else name})}"
        status, _, data = self.send("POST", address, path.read_bytes())
        if status != 200:
            raise Refused(status, json.loads(data)["message"])
        return json.loads(data)

    def set_keys(self, group, *keys):
        self.tell("add-key", group=group, frame=self.ask("clip")["opening_frame"], confirmed=True)
        return self.set(f"{group}.keys", list(keys))

    def status_when(self, test):
        deadline = time.monotonic() + PATIENCE
        while not test(status := self.ask("status")):
            assert time.monotonic() < deadline, status
            time.sleep(0.01)
        return status

    def guides(self, frame):
        return self.fetch("picture", frame=frame, side=1920)[0]["guides"]

    def followed(self):
        """Wait until the tracker has finished, and return the centre in each frame."""
        self.status_when(lambda _: not self.ask("look")["is_following"])
        return np.array(self.ask("path"))

    def rendered(self):
        return self.status_when(lambda status: status["render"]["stage"] != "running")["render"]


def walk(count, start=(0.25, 0.4), end=(0.7, 0.6)):
    """Return the frames of a patterned disc that crosses a plain picture, and its centre in each."""
    height, width, radius = 90, 160, 14
    centres, pattern = np.linspace(start, end, count), clips.texture(1, height, width, blur=1.5)[0]
    rows, columns = np.ogrid[:height, :width]
    places = np.rint(centres * (width - 1, height - 1)).astype(int)
    frames = [
        np.where((np.hypot(columns - x, rows - y) < radius)[..., None], np.roll(pattern, (y, x), (0, 1)), 40)
        for x, y in places
    ]
    return np.array(frames, np.uint8), places / (width - 1, height - 1)


def run(command):
    """Run a command that the studio gave, and return the frames that it writes."""
    words = shlex.split(command.replace("\\", "/"))
    done = CliRunner().invoke(make_app("rotate"), words[1:], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return clips.read(Path(words[words.index("-o") + 1]))


def pixels(data):
    with Image.open(io.BytesIO(data)) as image:
        return np.asarray(image.convert("RGB")).astype(int)


def shows(browser, client):
    """Wait until no edit is on its way, and the picture shows the server's look."""
    browser.evaluate("import('./edits.js').then((edits) => edits.settled())")
    shown = "document.querySelector('#picture').dataset"
    browser.wait_for(f"{shown}.version >= {client.ask('look')['version']} && {shown}.isExact === 'true'")


def at_frame(browser, frame):
    browser.wait_for(f"document.querySelector('#picture').dataset.frame === '{frame}'")


def picture(browser):
    url = browser.evaluate("document.querySelector('#picture').toDataURL()")
    return pixels(base64.b64decode(url.partition(",")[2]))


def says(browser, selector, words):
    browser.wait_for(f"document.querySelector('{selector}').textContent.includes('{words}')")
