"""What each encoder is told, in its own words."""

from __future__ import annotations

from qvideo.media.write.codecs import ENCODER_PRESETS
from qvideo.media.write.target import Target

_X265_LEAST_CUTREE_WIDTH = 64  # on a narrower picture, that pass of x265 writes past the end of a buffer


def encoder_options(target: Target, threads: int) -> dict[str, str]:
    colour, crf = target.picture.colour, str(target.crf)
    speed = target.speed or "veryfast"
    slowness = ENCODER_PRESETS.index(speed)
    if target.name == "h264":  # stitchable: every part gets the same headers, whatever it shows
        return {
            "crf": crf,
            "preset": speed,
            "x264-params": "stitchable=1" + ":bframes=0" * (not target.b_frames),
        }
    if target.name == "h265":
        params = ["log-level=none", "open-gop=0", f"pools={threads}"]
        params += [] if target.b_frames else ["bframes=0"]
        params += ["cutree=0"] if target.picture.width < _X265_LEAST_CUTREE_WIDTH else []
        params += [f"master-display={colour.mastering}"] if colour.mastering else []
        params += ["max-cll={},{}".format(*colour.light_levels)] if colour.light_levels else []
        return {"crf": crf, "preset": speed, "x265-params": ":".join(params)}
    if target.name == "vp9":
        deadline = "realtime" if slowness < 2 else "good"
        return {"crf": crf, "b": "0", "row-mt": "1", "deadline": deadline, "cpu-used": "8754321100"[slowness]}
    if target.name == "av1":
        return {"crf": str(max(target.crf or 0, 1)), "preset": str(11 - slowness)}
    if target.name == "prores":
        return {"profile": "4444" if target.picture.alpha else "hq", "vendor": "apl0"}
    if target.codec.encoder == "ffv1":  # version 3 codes slices in parallel, and needs room for them
        return {"level": "3" if min(target.canvas) >= 16 else "1", "g": "1"}
    return {"compression_level": "3", "pred": "up"}
