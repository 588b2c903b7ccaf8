"""How planning grows with the number of cues: python -m benchmarks.cues

A contact sheet of one moment reads the sheet, analyses the song and plans every cue, and draws one frame.
"""

from __future__ import annotations

import tempfile
from itertools import cycle
from pathlib import Path

from benchmarks.timing import FFMPEG, QVIDEO, SAMPLE, Command, in_turn, run, table

COUNTS, CUE_SECONDS, ROUNDS = (4, 40, 400), 1.5, 3
PRESETS = ("equalizer", "heartbeat", "impact", "halo")
THUMPS = "aevalsrc='sin(600*t)*exp(-30*mod(t,0.45))':s=44100"


def preview(folder: Path, count: int) -> Command:
    song, sheet = folder / f"{count}.wav", folder / f"{count}.toml"
    run([*FFMPEG, "-f", "lavfi", "-i", THUMPS, "-t", str(count * CUE_SECONDS), song])
    sheet.write_text(
        "".join(
            f'[[cue]]\nbetween = "{k * CUE_SECONDS}-{(k + 1) * CUE_SECONDS}"\npreset = "{preset}"\n'
            for k, preset in zip(range(count), cycle(PRESETS))
        )
    )
    flags: Command = ["--audio", song, "--repeat", "--cues", sheet, "--at", "1", "--overwrite", "--quiet"]
    return [*QVIDEO, "preview", SAMPLE, "-o", folder / "sheet.png", *flags]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        costs = in_turn({str(count): preview(Path(name), count) for count in COUNTS}, ROUNDS)
    rows = [
        [str(count), f"{count * CUE_SECONDS:g}", f"{cost.seconds:.2f}", f"{cost.megabytes:.0f}"]
        for count, cost in zip(COUNTS, costs.values(), strict=True)
    ]
    table(["Cues", "Song, s", "Time, s", "Peak MB"], rows)


if __name__ == "__main__":
    main()
