"""Encoding frames into one silent part of an output, and the options that each encoder is given."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import av
import numpy as np

from qvideo import kernel
from qvideo.kernel.buffers import COLOUR_PLANES, Plane
from qvideo.media import colour as colours
from qvideo.media.formatting import url
from qvideo.media.frame import Frame, peak_of
from qvideo.media.pixel_formats import CHROMA_SHIFTS, planar_name, planes_of, reformat
from qvideo.media.program import find_ffmpeg
from qvideo.media.timeline import Ints
from qvideo.media.write.codecs import (
    DEFAULT_SPEED,
    ENCODER_PRESETS,
    INTERIM_ENCODER,
    INTERIM_MUXER,
    ODD_PRORES_ENCODER,
)
from qvideo.media.write.ffmpeg import FFmpegProgress, run_ffmpeg
from qvideo.media.write.parts import image_in
from qvideo.media.write.target import Target
from qvideo.monitor import Monitor

_Options = dict[str, str]

LIBRARY_VERSION = av.__version__

_X264_ENOUGH_THREADS = 8
_X265_MIN_CUTREE_WIDTH = 64  # on a narrower picture, that pass of x265 writes past the end of a buffer
_VP9_SPEEDS = {  # the deadline, and cpu-used
    "ultrafast": ("realtime", 8),
    "superfast": ("realtime", 7),
    "veryfast": ("good", 5),
    "faster": ("good", 4),
    "fast": ("good", 3),
    "medium": ("good", 2),
    "slow": ("good", 1),
    "slower": ("good", 1),
    "veryslow": ("good", 0),
    "placebo": ("good", 0),
}
_AV1_FASTEST_PRESET = 11  # each slower --encoder-preset takes one off
_PRORES_HQ, _PRORES_4444 = "3", "4"
_FFV1_MIN_SLICED_SIDE = 16
_X265_MIN_TIMED_FRAMES = 3  # in a part of fewer frames, x265 leaves the decoding times unset
_RENDER_SHARE = 0.25  # rendering's share of the work, if the FFmpeg program encodes afterwards
_PACKED = {
    ("ffv1", "gbrp"): "bgr0",
    ("ffv1", "gbrap"): "bgra",
    ("png", "gbrp"): "rgb24",
    ("png", "gbrap"): "rgba",
    ("png", "gbrp16le"): "rgb48be",
    ("png", "gbrap16le"): "rgba64be",
}

_rgb_to_yuv = lru_cache(colours.rgb_to_yuv)

os.environ.setdefault("SVT_LOG", "0")  # the AV1 encoder would print its settings


class Writer:
    """An encoder of frames into parts.

    `prepare` converts a frame to the encoder's pixel format, and may run on many threads at once. `write`
    takes the results in order.
    """

    def __init__(self, target: Target, threads: int) -> None:
        self.target, self.threads = target, threads
        picture = target.picture
        self._chroma = "444" if target.name == "prores" and picture.alpha else target.codec.chroma
        self._planar = planar_name(self._chroma, picture.depth, alpha=picture.alpha)
        self._format = _PACKED.get((target.codec.encoder, self._planar), self._planar)
        self._spare: deque[av.VideoFrame] = deque()

    def prepare(self, frame: Frame) -> av.VideoFrame:
        picture = self.target.picture
        peak = peak_of(picture.depth)
        # YUV is never exact, and a player that ignores alpha would show the hidden colour.
        if self._chroma != "rgb" and frame.original:
            frame = replace(frame, original=None)
        planes = self._fit(frame.straight() if picture.alpha else list(frame.rgb))
        try:
            ready = self._spare.pop()
            ready.make_writable()  # a copy, if the encoder still holds it
        except IndexError:
            ready = av.VideoFrame(picture.width, picture.height, self._planar)
            self._tag(ready)
        out = planes_of(ready)
        if self._chroma != "rgb":
            matrix = _rgb_to_yuv(picture.colour.matrix, frame.depth, picture.depth, full=False)
            kernel.to_yuv(
                planes[:COLOUR_PLANES], out[:COLOUR_PLANES], CHROMA_SHIFTS[self._chroma], matrix, peak
            )
            planes, out = planes[COLOUR_PLANES:], out[COLOUR_PLANES:]
        for plane, out_plane in zip(planes, out, strict=True):
            out_plane[:] = kernel.rescale(plane, frame.peak, peak)
        if self._format == self._planar:
            return ready
        packed = reformat(ready, self._format, (picture.width, picture.height))
        self._spare.append(ready)
        self._tag(packed)
        return packed

    def write(
        self,
        frames: Iterable[av.VideoFrame],
        path: Path,
        ticks: Ints,
        rate: int,
        fps: Fraction,
        monitor: Monitor,
    ) -> None:
        """Encode prepared frames into the part at `path`, which for PNG becomes a folder.

        `ticks` holds each frame's start and the last one's end. `monitor` counts a frame as it leaves the
        encoder, which may hold dozens.
        """
        target = self.target
        if target.container.is_images:
            self._write_images(frames, path, monitor)
        elif self._library_can_encode():
            self._encode(target, frames, path, ticks, rate, fps, monitor)
        else:
            find_ffmpeg([target.codec.encoder])
            lossless = path.with_suffix(".lossless")
            render_monitor, encode_monitor = monitor.split(len(ticks) - 1, _RENDER_SHARE)
            codec = replace(target.codec, encoder=INTERIM_ENCODER)
            stand_in = replace(target, codec=codec, container=replace(target.container, muxer=INTERIM_MUXER))
            self._encode(stand_in, frames, lossless, ticks, rate, fps, render_monitor)
            self._encode_with_program(lossless, path, ticks, rate, encode_monitor)
            lossless.unlink()

    def _library_can_encode(self) -> bool:
        """Tell whether PyAV can encode this format.

        Its VP9 takes only 8 bits; the FFmpeg program's takes more.
        """
        formats = av.Codec(self.target.codec.encoder, "w").video_formats or ()
        return any(format.name == self._format for format in formats)

    def _encode_with_program(
        self, lossless: Path, path: Path, ticks: Ints, rate: int, monitor: Monitor
    ) -> None:
        colour = self.target.picture.colour  # the interim file does not keep these tags
        tags = f"colorspace={colour.matrix}:color_primaries={colour.primaries}:color_trc={colour.transfer}"
        arguments = [
            "-i",
            url(lossless),
            "-vf",
            f"setparams=range=tv:{tags}",
            "-c:v",
            self.target.codec.encoder,
        ]
        for key, value in _encoder_options(self.target, self.threads).items():
            arguments += [f"-{key}:v", value]
        arguments += ["-fps_mode", "passthrough", "-enc_time_base", f"1/{rate}"]
        progress = FFmpegProgress((ticks[1:] - ticks[0]) / rate, monitor, path.parent)
        run_ffmpeg([*arguments, "-f", self.target.container.muxer, url(path)], monitor, path.parent, progress)
        progress.finish()

    def _encode(
        self,
        target: Target,
        frames: Iterable[av.VideoFrame],
        path: Path,
        ticks: Ints,
        rate: int,
        fps: Fraction,
        monitor: Monitor,
    ) -> None:
        times = (ticks - ticks[0]).tolist()
        lengths = dict(zip(times, np.diff(ticks).tolist(), strict=False))
        options = {}
        if target.container.is_mp4_or_mov:
            options = {"video_track_timescale": str(rate), "movie_timescale": str(rate)}
        with av.open(url(path), "w", target.container.muxer, container_options=options) as container:
            stream = container.add_stream(target.codec.encoder, rate=fps)
            assert isinstance(stream, av.VideoStream)
            self._configure(stream.codec_context, target)
            stream.time_base = stream.codec_context.time_base = Fraction(1, rate)

            def encode(frame: av.VideoFrame | None) -> None:
                for packet in stream.codec_context.encode_lazy(frame):
                    packet.stream = stream
                    packet.duration = lengths.get(packet.pts, 0)
                    if len(lengths) < _X265_MIN_TIMED_FRAMES:
                        packet.dts = packet.pts
                    container.mux(packet)
                    monitor.advance(1)

            for index, frame in enumerate(frames):
                frame.pts, frame.time_base = times[index], Fraction(1, rate)
                encode(frame)
                if self._format == self._planar:
                    self._spare.append(frame)
            encode(None)

    def _write_images(self, frames: Iterable[av.VideoFrame], folder: Path, monitor: Monitor) -> None:
        folder.mkdir()
        encoder = av.CodecContext.create("png", "w")
        self._configure(encoder, self.target)

        def packets() -> Iterable[Any]:
            for number, frame in enumerate(frames):
                frame.pts = number
                yield from encoder.encode(frame)
            yield from encoder.encode(None)

        for number, packet in enumerate(packets()):
            image_in(folder, number).write_bytes(bytes(packet))
            monitor.advance(1)

    def _configure(self, encoder: av.VideoCodecContext, target: Target) -> None:
        picture = target.picture
        encoder.width, encoder.height, encoder.pix_fmt = picture.width, picture.height, self._format
        encoder.sample_aspect_ratio = picture.pixel_aspect
        encoder.thread_type, encoder.thread_count = "AUTO", _encoder_threads(target, self.threads)
        encoder.options = {**_encoder_options(target, self.threads)}
        self._tag(encoder)

    def _tag(self, frame_or_encoder: av.VideoFrame | av.VideoCodecContext) -> None:
        colour, rgb = self.target.picture.colour, self._chroma == "rgb"
        frame_or_encoder.colorspace = colours.RGB if rgb else colour.matrix
        frame_or_encoder.color_range = colours.FULL if rgb else colours.LIMITED
        frame_or_encoder.color_primaries, frame_or_encoder.color_trc = colour.primaries, colour.transfer

    def _fit(self, planes: list[Plane]) -> list[Plane]:
        (width, height), picture = self.target.canvas, self.target.picture
        if planes[0].shape != (height, width):
            planes = [kernel.resize(plane, width, height) for plane in planes]
        if (width, height) != (picture.width, picture.height):
            margins = [(0, picture.height - height), (0, picture.width - width)]
            planes = [np.pad(plane, margins, "edge") for plane in planes]
        return planes


def _encoder_options(target: Target, threads: int) -> _Options:
    return _OPTIONS_BY_ENCODER[target.codec.encoder](target, threads)


def _encoder_threads(target: Target, threads: int) -> int:
    if target.name == "h264" and threads < _X264_ENOUGH_THREADS:
        return threads + threads // 2  # x264's frames wait on each other
    return threads


def _x264_options(target: Target, _threads: int) -> _Options:
    params = ["stitchable=1"]  # every part gets the same headers, whatever it shows
    if not target.b_frames:
        params.append("bframes=0")
    return {"crf": str(target.crf), "preset": target.speed or DEFAULT_SPEED, "x264-params": ":".join(params)}


def _x265_options(target: Target, threads: int) -> _Options:
    colour, params = target.picture.colour, ["log-level=none", "open-gop=0", f"pools={threads}"]
    if not target.b_frames:
        params.append("bframes=0")
    if target.picture.width < _X265_MIN_CUTREE_WIDTH:
        params.append("cutree=0")
    if colour.mastering:
        params.append(f"master-display={colour.mastering}")
    if colour.light_levels:
        params.append("max-cll={},{}".format(*colour.light_levels))
    return {"crf": str(target.crf), "preset": target.speed or DEFAULT_SPEED, "x265-params": ":".join(params)}


def _vp9_options(target: Target, _threads: int) -> _Options:
    deadline, cpu_used = _VP9_SPEEDS[target.speed or DEFAULT_SPEED]
    return {"crf": str(target.crf), "b": "0", "row-mt": "1", "deadline": deadline, "cpu-used": str(cpu_used)}


def _av1_options(target: Target, _threads: int) -> _Options:
    slowness = ENCODER_PRESETS.index(target.speed or DEFAULT_SPEED)
    return {"crf": str(max(target.crf or 0, 1)), "preset": str(_AV1_FASTEST_PRESET - slowness)}


def _prores_options(target: Target, _threads: int) -> _Options:
    return {"profile": _PRORES_4444 if target.picture.alpha else _PRORES_HQ, "vendor": "apl0"}


def _ffv1_options(target: Target, _threads: int) -> _Options:
    """Use FFV1 version 3, which codes slices in parallel, if the picture is large enough for slices."""
    return {"level": "3" if min(target.canvas) >= _FFV1_MIN_SLICED_SIDE else "1", "g": "1"}


def _png_options(_target: Target, _threads: int) -> _Options:
    return {"compression_level": "3", "pred": "up"}


def _interim_options(_target: Target, _threads: int) -> _Options:
    return {"pred": "left"}


_OPTIONS_BY_ENCODER: dict[str, Callable[[Target, int], _Options]] = {
    "libx264": _x264_options,
    "libx265": _x265_options,
    "libvpx-vp9": _vp9_options,
    "libsvtav1": _av1_options,
    "prores_aw": _prores_options,
    ODD_PRORES_ENCODER: _prores_options,
    "ffv1": _ffv1_options,
    "png": _png_options,
    INTERIM_ENCODER: _interim_options,
}
