"""qvideo against a hand-written FFmpeg graph and a plain transcode, as whole processes, in one run.

python benchmarks/video.py [baselines] [memory] [formats] [batch] [preview] [serial] [flashes]
                           [outputs] [sizes] [short] [looks] [other_looks] [threads] [--clip FILE]
"""

from __future__ import annotations

import argparse
import compileall
import importlib.util
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice
from pathlib import Path
from statistics import median

from looks import OTHER_LOOKS, POSTED_LOOKS, beside_a_transcode
from outputs import Outputs
from threads import memory_of_workers, serial_times
from timing import (
    FFMPEG,
    FRAMES,
    GRAPH,
    HD,
    LONG_FRAMES,
    QVIDEO,
    SAMPLE,
    Command,
    in_turn,
    make_clip,
    rotate,
    run,
    table,
    x264,
)


class Bench:
    def __init__(self, folder: Path, footage: Path | None, rounds: int) -> None:
        self.folder, self.footage, self.rounds = folder, footage, rounds
        self.out = folder / "out.mp4"
        self.clip = make_clip(folder / "1080p.mp4", footage, HD, FRAMES)

    def looped(self, times: int) -> Path:
        path = self.folder / f"{times}-times.mp4"
        run([*FFMPEG, "-stream_loop", str(times - 1), "-i", self.clip, "-c", "copy", path])
        return path

    def baselines(self) -> None:
        """The floor is a plain transcode of the rotated clip, which is what the encoder has to compress."""
        clip = self.clip
        rotated = self.folder / "rotated.mp4"
        run(rotate(clip, rotated, "veryfast"))
        for speed in ("ultrafast", "veryfast"):
            ours = rotate(clip, self.out, speed)
            commands: dict[str, Command] = {
                "Plain transcode": [*FFMPEG, "-i", rotated, *x264(speed), self.out],
                "qvideo": ours,
                "FFmpeg graph": [*FFMPEG, "-i", clip, "-filter_complex", GRAPH, *x264(speed), self.out],
                "qvideo without AVX-512": ["env", "QVIDEO_KERNEL=avx2", *ours],
                "qvideo at 128 bits": ["env", "QVIDEO_KERNEL=portable", *ours],
                "qvideo, one frame": [*ours, "--duration", "0.01"],
                "qvideo without the compiled kernel": ["env", "QVIDEO_KERNEL=off", *ours],
            }
            if speed == "ultrafast" and importlib.util.find_spec("moviepy"):
                script = Path(__file__).with_name("moviepy_baseline.py")
                commands["MoviePy"] = [sys.executable, script, clip, self.out, speed]
            costs = in_turn(commands, self.rounds)
            unit = costs["qvideo"].seconds
            rows = [
                [name, f"{c.seconds:.2f}", f"{c.seconds / unit:.2f}", f"{c.megabytes:.0f}"]
                for name, c in sorted(costs.items(), key=lambda item: item[1].seconds)
            ]
            table([f"{FRAMES} frames at `{speed}`", "Seconds", "÷ qvideo's", "Peak MB"], rows)

    def outputs(self) -> None:
        outputs = Outputs(self.clip, self.footage, self.rounds)
        outputs.times()
        outputs.quality()

    def short(self) -> None:
        """The plain turn of a short clip. The start-up weighs most here, and so does the machine's drift."""
        beside_a_transcode(self.clip, self.out, 5 * self.rounds, ["fixed-step"], "avx2")

    def looks(self) -> None:
        for kernel in ("avx2", "portable"):
            beside_a_transcode(self._long_clip(), self.out, self.rounds, POSTED_LOOKS, kernel)

    def other_looks(self) -> None:
        beside_a_transcode(self._long_clip(), self.out, self.rounds, OTHER_LOOKS, "avx2")

    def _long_clip(self) -> Path:
        return make_clip(self.folder / "long.mp4", self.footage, HD, LONG_FRAMES)

    def threads(self) -> None:
        serial_times(self.looped(10), 10 * FRAMES, self.out)
        memory_of_workers(self.clip, self.out)

    def sizes(self) -> None:
        changes = [
            "",
            "--size 1280",
            "--size 480",
            "--size 480 --rate 12",
            "--size 608x1080",
            "--size 1080x1920",
        ]
        commands = {flags: rotate(self.clip, self.out, "veryfast", *flags.split()) for flags in changes}
        costs = in_turn(commands, self.rounds)
        rows = [
            [
                f"`{flags}`" if flags else "1080p",
                f"{c.seconds:.1f}",
                f"{c.seconds / costs[''].seconds:.2f}",
                f"{c.megabytes:.0f}",
            ]
            for flags, c in costs.items()
        ]
        table(["At `veryfast`", "Seconds", "Ratio", "Peak MB"], rows)

    def flashes(self) -> None:
        """What the check costs. That is less than a machine's drift, so neighbouring runs are compared."""
        cases = {  # a clip, further flags, the mode to compare with `off`, and how many pairs of runs
            f"{FRAMES} frames": (self.clip, [], "warn", 7 * self.rounds),
            f"{FRAMES} frames of `sine`, which all flash": (
                self.clip,
                ["--preset", "sine"],
                "warn",
                7 * self.rounds,
            ),
            f"{21 * FRAMES} frames, in three segments": (self.looped(21), [], "warn", self.rounds),
            f"{FRAMES} frames of `sine`, calmed": (self.clip, ["--preset", "sine"], "calm", self.rounds),
        }
        rows = []
        for name, (clip, flags, mode, count) in cases.items():
            command = rotate(clip, self.out, "ultrafast", *flags, "--flashes")
            orders = islice(cycle([("off", mode), (mode, "off")]), count)
            pairs = [{one: run([*command, one]) for one in order} for order in orders]
            ratio = median(pair[mode].seconds / pair["off"].seconds for pair in pairs)
            memory = median(pair[mode].megabytes - pair["off"].megabytes for pair in pairs)
            rows.append([name, f"`{mode}`", str(count), f"{ratio:.3f}", f"{memory:.0f}"])
        table(["`ultrafast`", "`--flashes`", "Pairs", "Time ÷ `off`'s", "More MB"], rows)

    def memory(self) -> None:
        costs = {times: run(rotate(self.looped(times), self.out, "veryfast")) for times in (1, 10)}
        rows = [[str(times * FRAMES), f"{c.seconds:.1f}", f"{c.megabytes:.0f}"] for times, c in costs.items()]
        table(["Frames at `veryfast`", "Seconds", "Peak MB"], rows)

    def formats(self) -> None:
        def clip(size: str, pixels: str = "yuv420p") -> Path:
            return make_clip(self.folder / f"{size[:4]}-{pixels}.mp4", self.footage, size, FRAMES, pixels)

        cases = {  # a clip, its pixels in 1080p frames, further flags
            "1080p": (self.clip, 1.0, []),
            "720p": (clip("1280:720"), 4 / 9, []),
            "4K": (clip("3840:2160"), 4.0, []),
            "1080p, 10-bit source": (clip(HD, "yuv420p10le"), 1.0, []),
            "1080p, 10-bit source and `--codec h265`": (clip(HD, "yuv420p10le"), 1.0, ["--codec", "h265"]),
            "1080p, `--edge mirror`": (self.clip, 1.0, ["--edge", "mirror"]),
        }
        for speed in ("ultrafast", "veryfast"):
            commands = {
                name: rotate(path, self.out, speed, *flags) for name, (path, _, flags) in cases.items()
            }
            costs = in_turn(commands, self.rounds)
            unit = costs["1080p"].seconds
            rows = [
                [name, f"{c.seconds:.2f}", f"{c.seconds / cases[name][1] / unit:.2f}", f"{c.megabytes:.0f}"]
                for name, c in costs.items()
            ]
            table([f"`{speed}`", "Seconds", "Time a pixel ÷ 1080p's", "Peak MB"], rows)

    def batch(self) -> None:
        clips = self.folder / "clips"
        clips.mkdir()
        first = make_clip(self.folder / "second.mp4", self.footage, "1280:720", 30)
        paths = [shutil.copy(first, clips / f"{number}.mp4") for number in range(30)]
        single = sum(run(rotate(Path(path), self.out, "veryfast")).seconds for path in paths)
        whole = run(
            [*QVIDEO, "batch", clips, "-o", self.folder / "batch", "--preset", "fixed-step", "-q"]
        ).seconds
        rows = [
            ["30 × `qvideo rotate`", f"{single:.1f}"],
            ["`qvideo batch`, with its reports", f"{whole:.1f}"],
        ]
        table(["30 one-second clips, 720p", "Seconds"], rows)

    def preview(self) -> None:
        first = make_clip(self.folder / "long-gop.mp4", self.footage, HD, 250)
        path = self.folder / "ten-minutes.mp4"
        run([*FFMPEG, "-stream_loop", "-1", "-i", first, "-t", "600", "-c", "copy", path])
        command: Command = [*QVIDEO, "preview", path, "-o", self.folder / "sheet.png", "--overwrite"]
        cost = in_turn({"": command}, self.rounds)[""]
        table(
            ["Ten minutes of 1080p", "Seconds"], [["`qvideo preview`, five presets", f"{cost.seconds:.2f}"]]
        )

    def serial(self) -> None:
        """The time outside the segments, which no further machine can shorten."""
        from qvideo.guard import Guard
        from qvideo.monitor import Monitor
        from qvideo.options.declared import Options
        from qvideo.render.job import render
        from qvideo.render.segment import run_locally

        clip, marks = self.looped(28), [time.perf_counter()]

        def timed(segments, monitor):
            marks.append(time.perf_counter())
            run_locally(segments, monitor)
            marks.append(time.perf_counter())

        render(clip, self.out, Options(preset="fixed-step"), timed, Monitor(), guard=Guard(overwrite=True))
        marks.append(time.perf_counter())
        steps = ("Scan and plan", "Segments", "Join, sound and metrics file")
        spans = [marks[k + 1] - marks[k] for k in range(3)]
        rows = [[step, f"{s:.2f}", f"{s / sum(spans):.2%}"] for step, s in zip(steps, spans, strict=True)]
        table([f"{28 * FRAMES} frames at `veryfast`", "Seconds", "Share"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["baselines", "memory"])
    parser.add_argument("--clip", type=Path, help="footage of your own, in place of the sample")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    compileall.compile_dir(SAMPLE.parents[1] / "qvideo", quiet=1)  # as an installed copy is
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.clip, arguments.rounds)
        for part in arguments.parts:
            # A process passes its peak memory on to those that it starts, so no two parts share one.
            with ProcessPoolExecutor(max_workers=1) as process:
                process.submit(getattr(bench, part)).result()


if __name__ == "__main__":
    main()
