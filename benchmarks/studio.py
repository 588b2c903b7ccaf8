"""The studio in headless Chromium: its first picture, a moved slider, playback and memory.

`make bench-studio` runs it. A second table has every preset on ten minutes. The window
shows the picture at 960×540.
"""

from __future__ import annotations

import argparse
import compileall
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil

from benchmarks.timing import FFMPEG, HD, QVIDEO, SAMPLE, make_clip, run, table
from qvideo import preset_names
from tests.browser import Browser

WINDOW = {"width": 1440, "height": 903}
SLIDER = "[data-setting=strength] [type=range]"
MOVES, PLAYING_SECONDS = 15, 8
CUE_ROW = 24  # pixels that a row of cues takes from the picture
CUES, CUE_SECONDS = 400, 1.5
# Notes each picture that is drawn, with the second of the clip that leaves the speakers at that moment.
WATCHING = """{
  window.drawn = [];
  const start = AudioBufferSourceNode.prototype.start;
  AudioBufferSourceNode.prototype.start = function (when, offset) {
    window.sound ??= { context: this.context, zero: when - offset };
    start.call(this, when, offset);
  };
  const fetched = fetch;
  window.fetch = (address, ...rest) => {
    if (address.startsWith("sound?")) window.from ??= Number(address.split("=")[1]);
    return fetched(address, ...rest);
  };
  addEventListener("input", (event) => { window.moved = event.timeStamp; }, true);
  new MutationObserver(() => {
    const { dataset, width } = document.querySelector("#picture");
    const [now, stamp] = [performance.now(), window.sound?.context.getOutputTimestamp()];
    const heard = stamp && from + stamp.contextTime - sound.zero + (now - stamp.performanceTime) / 1000;
    const [frame, version] = [Number(dataset.frame), Number(dataset.version)];
    drawn.push({ now, heard, width, frame, version, isExact: dataset.isExact === "true" });
  }).observe(document, { subtree: true, attributeFilter: ["data-frame"] });
}"""


class Memory(threading.Thread):
    """The peak of the server and the programs that it starts."""

    def __init__(self, pid: int) -> None:
        super().__init__(daemon=True)
        self._process, self.megabytes = psutil.Process(pid), 0.0
        self.start()

    def run(self) -> None:
        while self._process.is_running():
            with suppress(psutil.Error):
                family = [self._process, *self._process.children()]
                self.megabytes = max(self.megabytes, sum(one.memory_info().rss for one in family) / 1e6)
            time.sleep(0.25)


@contextmanager
def opened(browser: Browser, clip: Path, *look: str) -> Iterator[tuple[float, Memory]]:
    """Gives the seconds from the command's start to the first picture, in a browser that is running."""
    began = time.time()
    command = [*QVIDEO, "studio", clip, *look, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            memory = Memory(server.pid)
            height = WINDOW["height"] + (CUE_ROW if look[0].startswith("--cues") else 0)
            browser.open(server.stdout.readline().strip(), WINDOW["width"], height)
            shown = browser.wait_for("drawn.length && performance.timeOrigin + drawn[0].now")
            browser.wait_for("drawn.at(-1).width === 960")
            yield shown / 1000 - began, memory
        finally:
            browser.open("about:blank", **WINDOW)
            server.terminate()


def slider_milliseconds(browser: Browser) -> float:
    """From the slider's event to the drawing of its picture. Background work is still going on."""
    places = [browser.point(SLIDER, 0.5 - 0.02 * move) for move in range(MOVES + 1)]
    browser.mouse("Pressed", places[0])
    waits = []
    for place in places[1:]:
        time.sleep(0.15)
        version = browser.evaluate("drawn.at(-1).version")
        browser.mouse("Moved", place)
        time.sleep(0.15)
        waits.append(browser.wait_for(f"drawn.find((one) => one.version > {version})?.now - moved || 0"))
    browser.mouse("Released", places[-1])
    browser.click("#undo")
    return statistics.median(waits)


def playback(browser: Browser) -> list[str]:
    """Frames a second; the furthest that a frame was from its sound; the longest hold; the usual width."""
    times = np.array(browser.evaluate("fetch('clip').then((answer) => answer.json())")["times"])
    browser.click("#play")
    browser.wait_for("drawn.at(-1).heard")
    time.sleep(PLAYING_SECONDS + 0.5)
    drawn, start = browser.evaluate("[drawn.filter((one) => one.heard), from]")
    browser.click("#play")
    drawn = [one for one in drawn if one["heard"] < start + PLAYING_SECONDS]
    heard, length = np.array([one["heard"] for one in drawn]), times[-1]
    apart = (heard - times[[one["frame"] for one in drawn]] + length / 2) % length - length / 2
    return [
        f"{len(drawn) / PLAYING_SECONDS:.1f}",
        f"{abs(apart).max() / np.diff(times).mean():.1f}",
        f"{np.diff([start, *heard, start + PLAYING_SECONDS]).max():.2f}",
        str(statistics.mode(one["width"] for one in drawn)),
    ]


def render_from(browser: Browser) -> None:
    """Ten seconds of it, for its memory."""
    browser.click("#render")
    browser.wait_for("document.activeElement.id === 'render-name'")
    browser.key("Enter")
    time.sleep(10)


def stolen_and_used() -> np.ndarray:
    """Processor seconds so far: those that a virtual machine's host kept from it, and those that it got."""
    times = psutil.cpu_times()
    return np.array([getattr(times, "steal", 0), times.user + times.system])


def measure(browser: Browser, clip: Path, look: str, rounds: int) -> list[str]:
    firsts, before = [], stolen_and_used()
    for _ in range(rounds - 1):
        with opened(browser, clip, look) as (first, _):
            firsts.append(first)
    with opened(browser, clip, look) as (first, memory):
        row = [f"{statistics.median([*firsts, first]):.1f}", f"{slider_milliseconds(browser):.0f}"]
        row += [*playback(browser), f"{memory.megabytes:.0f}"]
        stolen, used = stolen_and_used() - before
        render_from(browser)
        return [*row, f"{memory.megabytes:.0f}", f"{stolen / (stolen + used):.0%}"]


def responsiveness(browser: Browser, clip: Path, *look: str) -> list[str]:
    """Seconds to the first picture; the slider at once, and in frame 1; seconds from there to exactness.

    In frame 1, the looks that hit a beat, begin a title or whip into a shot are at their heaviest.
    """
    with opened(browser, clip, *look) as (first, _):
        at_once = slider_milliseconds(browser)
        browser.wait_for("!document.querySelector('#advice').textContent.includes('listening')")
        browser.evaluate("import('./store.js').then((store) => store.seek(1))")
        browser.wait_for("drawn.at(-1).frame === 1")
        heaviest, version = slider_milliseconds(browser), browser.evaluate("drawn.at(-1).version")
        began = time.time()
        browser.click("#redo")
        browser.wait_for(f"drawn.at(-1).version > {version} && drawn.at(-1).isExact")
        return [f"{first:.1f}", f"{at_once:.0f}", f"{heaviest:.0f}", f"{time.time() - began:.1f}"]


def make_clips(folder: Path, footage: Path | None) -> dict[str, Path]:
    """With a keyframe every 60 frames, and the sample's sound."""
    clips = {}
    for name, size, pixels, seconds in (
        ("1080p, 12 s", HD, "yuv420p", 12),
        ("1080p, ten minutes", HD, "yuv420p", 600),
        ("4K, 10 bits, 12 s", "3840:2160", "yuv420p10le", 12),
    ):
        piece, clips[name] = folder / f"{pixels}.mp4", folder / f"{pixels}-{seconds}.mp4"
        if not piece.exists():
            make_clip(piece, footage, size, 60, pixels)
        loops = ["-stream_loop", "-1", "-i", piece, "-stream_loop", "-1", "-i", SAMPLE]
        run([*FFMPEG, *loops, "-map", "0:v", "-map", "1:a", "-c:v", "copy", "-t", str(seconds), clips[name]])
    return clips


def make_sheet(path: Path) -> Path:
    """Fill ten minutes with cues, so that the page opens in the middle of one with `sine`."""
    starts = (np.arange(CUES) + 0.5) * CUE_SECONDS
    cue = '[[cue]]\nbetween = "{}-{}"\npreset = "{}"\n'
    looks = zip(starts, cycle(["vortex", "drift", "halo", "sine"]))
    path.write_text("".join(cue.format(start, start + CUE_SECONDS, preset) for start, preset in looks))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", type=Path, help="footage of your own, in place of the sample")
    parser.add_argument("--rounds", type=int, default=3, help="for the first picture")
    arguments = parser.parse_args()
    compileall.compile_dir(SAMPLE.parents[1] / "qvideo", quiet=1)  # as an installed copy is
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name,
        Browser(Path(name, "profile")) as browser,
    ):
        clips, rows = make_clips(Path(name), arguments.clip), []
        short, long, large = clips
        browser.open("about:blank", **WINDOW)
        browser.call("Network.disable")  # it copies every answer, as open developer tools do
        browser.call("Page.addScriptToEvaluateOnNewDocument", source=WATCHING)
        for clip, preset in (
            *((short, preset) for preset in ("lens", "sine", "whirlpool", "impact", "plaid")),
            *((long, preset) for preset in ("sine", "equalizer")),
            (large, "sine"),
        ):
            figures = measure(browser, clips[clip], f"--preset={preset}", arguments.rounds)
            rows.append([clip, f"`{preset}`", *figures])
        look = f"--cues={make_sheet(Path(name, 'cues.toml'))}"
        rows.append([long, f"{CUES} cues", *measure(browser, clips[long], look, arguments.rounds)])
        looks = [(f"--preset={preset}",) for preset in preset_names()]
        looks += [(f"--preset={preset}", "--fit=cover") for preset in ("whirlpool", "halo", "vortex")]
        waits = [[" ".join(look), *responsiveness(browser, clips[long], *look)] for look in looks]
    header = ["Clip", "Look", "First picture, s", "Slider, ms", "Frames a second", "From the sound, frames"]
    table([*header, "Longest hold, s", "Width", "MB", "MB in a render", "Stolen"], rows)
    table(["Ten minutes", "First picture, s", "Slider, ms", "In frame 1, ms", "Until exact, s"], waits)


if __name__ == "__main__":
    main()
