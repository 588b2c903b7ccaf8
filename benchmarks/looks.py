"""What looks cost, beside the least that any render could take: a plain transcode of the turned clip."""

from __future__ import annotations

from pathlib import Path
from statistics import median

from timing import FFMPEG, Command, rotate, run, table, x264

POSTED_LOOKS = ["whirlpool", "impact", "lens", "halo", "burst", "orbit"]
OTHER_LOOKS = ["fixed-step", "vortex", "whip", "plaid", "vortex --set spectrum=1 --set shutter=180"]


def beside_a_transcode(clip: Path, out: Path, rounds: int, looks: list[str], kernel: str) -> None:
    """A machine drifts within seconds, so each run is compared with transcodes just before and after it."""
    turned = out.with_name("turned.mp4")
    run(rotate(clip, turned, "veryfast"))
    transcode: Command = [*FFMPEG, "-i", turned, *x264("veryfast"), out]
    ratios: dict[str, list[float]] = {look: [] for look in looks}
    megabytes, floors = {}, [run(transcode).seconds]
    for look in looks * rounds:
        render = rotate(clip, out, "veryfast", "--preset", *look.split())
        cost = run(["env", f"QVIDEO_KERNEL={kernel}", *render])
        floors.append(run(transcode).seconds)
        ratios[look].append(2 * cost.seconds / sum(floors[-2:]))
        megabytes[look] = cost.megabytes
    rows = [
        [f"`{look}`", f"{median(own):.2f}", f"{min(own):.2f}–{max(own):.2f}", f"{megabytes[look]:.0f}"]
        for look, own in ratios.items()
    ]
    table([f"`{kernel}`; the transcode takes {median(floors):.1f} s", "Ratio", "Range", "Peak MB"], rows)
