"""HEVC with alpha, which is how Apple's tools export titles. The alpha is a second layer of the video.

PyAV 19 decodes that layer. PyAV 18, which Python 3.11 gets, does not, so the FFmpeg program supplies it.
"""

from __future__ import annotations

import re
import subprocess
from collections.abc import Generator, Iterator
from itertools import chain
from pathlib import Path

import av
import numpy as np

from qvideo.errors import InputError
from qvideo.media.formatting import url
from qvideo.media.pixel_formats import depth_of, planar_name, planes_of, reformat
from qvideo.media.program import LOCAL_ONLY, find_ffmpeg
from qvideo.media.source import Edit

# The video parameter set in the stream's headers. Its first bits include the number of further layers.
_PARAMETER_SET, _FURTHER_LAYERS = re.compile(rb"\x40\x01(..)\xff\xff", re.DOTALL), 0x03F0
# The message that describes the alpha, where its first byte says that the colour is premultiplied.
_PREMULTIPLIED = re.compile(rb"\x4e\x01\xa5.[\x10-\x1f]", re.DOTALL)


def has_layers(video: av.VideoStream) -> bool:
    """Tell whether the stream is HEVC with a second layer: alpha, or a 3D picture's other eye."""
    found = _PARAMETER_SET.search(_headers(video))
    return found is not None and bool(int.from_bytes(found[1]) & _FURTHER_LAYERS)


def is_premultiplied(video: av.VideoStream) -> bool:
    return _PREMULTIPLIED.search(_headers(video)) is not None


def _headers(video: av.VideoStream) -> bytes:
    return (video.codec_context.extradata or b"") if video.codec_context.name == "hevc" else b""


def add_alpha_layer(
    frames: Iterator[av.VideoFrame], path: Path, stream: int, edit: Edit | None
) -> Generator[av.VideoFrame, None, None]:
    """Yield these consecutive frames with their alpha added. Raise InputError if FFmpeg gives none."""
    if (first := next(frames, None)) is None:
        return
    depth = depth_of(first.format)
    command = [find_ffmpeg(), "-nostdin", "-v", "quiet", *LOCAL_ONLY, "-copyts"]
    command += ["-noautorotate", "-apply_cropping", "codec", *(["-advanced_editlist", "0"] if edit else [])]
    if first.time is not None and first.time > 0:
        command += ["-noaccurate_seek", "-seek_timestamp", "1", "-ss", f"{first.time:.6f}"]
    filters = "alphaextract" if first.pts is None else f"trim=start_pts={first.pts},alphaextract"
    command += ["-i", url(path), "-map", f"0:{stream}", "-vf", filters, "-fps_mode", "passthrough"]
    command += ["-pix_fmt", planar_name("grey", depth), "-f", "rawvideo", "-"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as program:
        assert program.stdout is not None
        try:
            for frame in chain([first], frames):
                yuva = reformat(
                    frame, re.sub("^yuvj?", "yuva", frame.format.name), (frame.width, frame.height)
                )
                alpha = planes_of(yuva)[-1]
                data = program.stdout.read(alpha.nbytes)
                if len(data) < alpha.nbytes:
                    raise InputError(f"{path}: its alpha cannot be decoded. Export it as ProRes 4444.")
                alpha[:] = np.frombuffer(data, alpha.dtype).reshape(alpha.shape)
                yield yuva
        finally:
            program.kill()
