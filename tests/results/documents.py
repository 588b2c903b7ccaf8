"""Metrics files and batch records to make reports from."""

import base64
import io
import json

import numpy as np
from PIL import Image

from qvideo.results.batch_record import BatchRecord, Failure


def picture(colour="teal", size=(32, 18), kind="JPEG"):
    data = io.BytesIO()
    Image.new("RGB", size, colour).save(data, kind)
    return base64.b64encode(data.getvalue()).decode()


def measured(file, frames, seed):
    rng = np.random.default_rng(seed)
    tc, cc = rng.uniform(0.9, 1, frames - 1), rng.uniform(0.7, 0.8, frames)
    return {
        "file": file,
        "frames": frames,
        "tc_mean": tc.mean() if frames > 1 else None,
        "tc_std": tc.std(ddof=1) if frames > 2 else None,
        "cc_mean": cc.mean(),
        "tc": tc.round(6).tolist(),
        "cc": cc.round(6).tolist(),
        "thumbnail": picture((seed * 8 % 256, 90, 160)),
    }


def document(source="a.mov", preset="sine", frames=12, seed=0):
    return {
        "format_version": 1,
        "qvideo_version": "0.1.0",
        "settings": {"preset": preset, "look": {"red": {"speed": 1.5}}, "crf": 18, "start": None},
        "source": measured(source, frames, 2 * seed),
        "output": measured("stored.mp4", frames, 2 * seed + 1),
        "times": [n / 25 for n in range(frames)],
        "angles": {name: [n * k for n in range(frames)] for k, name in enumerate(("red", "green", "blue"))},
        "notices": [],
    }


def save(video, content):
    """Write the metrics file of `video`, and return its path."""
    path = video.with_name(f"{video.name}.metrics.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content), encoding="utf-8")
    return path


def save_failures(folder, *failures):
    BatchRecord(folder).set_failures([Failure(*failure) for failure in failures])


def save_checked(folder):
    """Save three renders of four seconds: without flashes, with flashes, and from before the flash check."""
    calm, flashing = document("calm", frames=101), document("flashing", frames=101)
    calm["source"]["flashes"] = calm["output"]["flashes"] = {"wcag": [], "broadcast": []}
    flashing["source"]["flashes"] = {"wcag": [[3, 4]], "broadcast": [[3.5, 4]]}
    flashing["output"]["flashes"] = {"wcag": [[1, 2]], "broadcast": []}
    for content in (calm, flashing, document("old")):
        save(folder / f"{content['source']['file']}.mp4", content)
