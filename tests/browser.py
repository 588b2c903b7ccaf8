"""Headless Chromium, driven through its DevTools pipe."""

import base64
import json
import os
import select
import shutil
import signal
import subprocess
import time
from contextlib import suppress

PROGRAM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE = 120  # seconds without a word from the browser, after which it counts as hung
WAITING = 30  # seconds, for something to happen on a page
KEY_CODES = {
    "Tab": 9,
    "Enter": 13,
    "End": 35,
    "Home": 36,
    "ArrowLeft": 37,
    "ArrowUp": 38,
    "ArrowRight": 39,
    "ArrowDown": 40,
    "Delete": 46,
}
MODIFIERS = {"Alt": 1, "Control": 2, "Shift": 8}


class Browser:
    def __init__(self, profile):
        flags = [*FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        # Chromium reads commands from descriptor 3 and answers on 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", PROGRAM, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._unread, self._sent, self._session, self._events = b"", 0, {}, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError), self._process:
            os.killpg(self._process.pid, signal.SIGKILL)

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE)[0], "Chromium does not answer"
            data = os.read(self._process.stdout.fileno(), 1 << 20)
            assert data, "Chromium has ended"
            self._unread += data
        message, self._unread = self._unread.split(b"\0", 1)
        self._events.append(json.loads(message))
        return self._events[-1]

    def call(self, method, **params):
        self._sent += 1
        command = {"id": self._sent, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        self._process.stdin.flush()
        while (answer := self._receive()).get("id") != self._sent:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def events(self, method):
        return [event["params"] for event in self._events if event.get("method") == method]

    def open(self, path, width=1280, height=900):
        if not self._session:
            tab = self.call("Target.createTarget", url="about:blank")
            self._session = self.call("Target.attachToTarget", flatten=True, **tab)
            for domain in ("Page", "Runtime", "Log", "Network"):
                self.call(f"{domain}.enable")
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )
        self._events.clear()
        self.call("Page.navigate", url=path if isinstance(path, str) else path.as_uri())
        while not self.events("Page.loadEventFired"):
            self._receive()

    def evaluate(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression="e.textContent"):
        """Evaluate `expression` for each visible element `e` that matches."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{found}.filter(e => e.checkVisibility()).map(e => {expression})")

    def point(self, selector, x=0.5, y=0.5):
        """Return a point in the first element that matches, given as fractions of its width and height."""
        self.evaluate(f"document.querySelector({json.dumps(selector)}).scrollIntoView({{block: 'center'}})")
        box = self.each(selector, "e.getBoundingClientRect().toJSON()")[0]
        return {"x": box["x"] + box["width"] * x, "y": box["y"] + box["height"] * y}

    def mouse(self, kind, place, clicks=1, held=()):
        more = {"clickCount": clicks, "modifiers": sum(MODIFIERS[one] for one in held)}
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", button="left", **more, **place)

    def click(self, selector, x=0.5, y=0.5, times=1):
        place = self.point(selector, x, y)
        for clicks in range(1, times + 1):
            self.mouse("Pressed", place, clicks)
            self.mouse("Released", place, clicks)

    def drag(self, start, end, steps=4, held=()):
        self.mouse("Pressed", start, held=held)
        for step in range(1, steps + 1):
            place = {axis: start[axis] + (end[axis] - start[axis]) * step / steps for axis in "xy"}
            self.mouse("Moved", place, held=held)
        self.mouse("Released", end, held=held)

    def key(self, name, *, held=(), kinds=("keyDown", "keyUp")):
        text = {"Enter": "\r"}.get(name, name)
        typed = {"text": text} if len(text) == 1 and "Control" not in held else {}
        code = KEY_CODES.get(name) or ord(name.upper())
        modifiers = sum(MODIFIERS[one] for one in held)
        for kind in kinds:
            self.call(
                "Input.dispatchKeyEvent",
                type=kind,
                key=name,
                windowsVirtualKeyCode=code,
                modifiers=modifiers,
                **typed,
            )

    def type(self, selector, text):
        """Replace a field's text by typing, and then press Enter."""
        self.click(selector)
        self.evaluate("document.activeElement.select()")
        self.call("Input.insertText", text=text)
        self.key("Enter")

    def wait_for(self, script):
        """Wait until an expression is true, and return its value."""
        deadline = time.monotonic() + WAITING
        while not (value := self.evaluate(script)):
            assert time.monotonic() < deadline, (script, self.each("[role=alert], [role=status]"))
            time.sleep(0.02)
        return value

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def problems(self):
        """Return script errors, blocked content, and requests for anything but the page itself."""
        urls = [event["request"]["url"] for event in self.events("Network.requestWillBeSent")]
        requests = [url for url in urls[1:] if not url.startswith("data:")]
        return self.events("Runtime.exceptionThrown") + self.events("Log.entryAdded") + requests
