"""Decoding a clip's frames in order, deinterlaced, and checked against its timeline.

`decode_runs` yields frames whose conversion is still to do. `map_frames` also converts them, and works on
them, on all cores.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import cache, partial
from itertools import chain, dropwhile, islice, repeat
from pathlib import Path
from typing import Any, TypeVar

import av
import av.filter
from av.container import InputContainer

from qvideo import machine
from qvideo.media.filters import build_graph
from qvideo.media.frame import Frame
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import open_input
from qvideo.media.read.convert import to_frame
from qvideo.media.read.decoder import Decoder, packets_of, stamp_of
from qvideo.media.read.hevc_alpha import add_alpha_layer
from qvideo.media.read.stills import decode_image
from qvideo.media.source import ANIMATION, Source
from qvideo.media.timeline import Run
from qvideo.monitor import Monitor
from qvideo.threads import pipeline, workers_for

_DecodedFrames = Generator[av.VideoFrame, None, None]
LazyFrame = Callable[[], Frame]  # converts a decoded frame when called, on any thread
UnsizedFrame = Callable[[Source], Frame]  # a LazyFrame that takes its size from the given source

_MIN_INTERLACED_SIDE = 8  # smaller frames are not deinterlaced

T = TypeVar("T")


class Mispredicted(Exception):
    """The decoded frames do not match the timeline."""


def map_frames(
    work: Callable[[int, Frame, Frame | None], T], clip: Clip, monitor: Monitor
) -> Generator[T, None, None]:
    """Yield `work(index, frame, previous frame)` for each frame, in order. Close the generator when done."""
    source, threads = clip.source, machine.cores()
    decoded = decode_runs(source, clip.runs(0, len(clip)), monitor, threads)
    workers = workers_for(threads, source.picture.pixels)
    return pipeline(decoded, lambda _, lazy_frame: lazy_frame(), work, workers)


def decode_runs(
    source: Source, runs: Iterable[Run], monitor: Monitor, threads: int = 1
) -> Generator[LazyFrame, None, None]:
    """Yield the frames of each run in turn. Raise Mispredicted if the timeline was wrong."""
    for run in runs:
        with closing(_decode_run(source, run, monitor, threads)) as frames:
            if run.counts is None:
                yield from frames
                continue
            for lazy_frame, count in zip(frames, run.counts.tolist(), strict=True):
                yield from repeat(_convert_once(lazy_frame), count)


def _convert_once(lazy_frame: LazyFrame) -> LazyFrame:
    """Wrap a lazy frame so that it is converted only once, even if several threads ask for it."""
    lock, cached = threading.Lock(), cache(lazy_frame)

    def frame() -> Frame:
        with lock:
            return cached()

    return frame


def _decode_run(source: Source, run: Run, monitor: Monitor, threads: int) -> Generator[LazyFrame, None, None]:
    if run.still:
        still = _read_image(source.files[0], source)
        yield from repeat(lambda: still, run.last - run.first)
        return
    with closing(decode_unsized(source, run, monitor, threads)) as frames:
        yield from (partial(frame, source) for frame in frames)


def decode_unsized(
    source: Source, run: Run, monitor: Monitor, threads: int
) -> Generator[UnsizedFrame, None, None]:
    """Yield each frame of the run once, ignoring `run.counts`. The caller chooses each frame's size."""
    if run.still:
        decoded = decode_image(source.files[0], source.picture_number)
        yield from repeat(partial(to_frame, decoded.frame, decoded.storage), run.last - run.first)
    elif source.images:
        yield from (partial(_read_image, path) for path in source.files[run.first : run.last])
    else:
        with ExitStack() as stack:
            stored = stack.enter_context(closing(_decode_from_keyframe(source, run, monitor, threads)))
            if source.alpha_from_program:
                stored = stack.enter_context(
                    closing(add_alpha_layer(stored, source.path, source.stream, source.edit))
                )
            frames, count = _deinterlace(stored), 0
            for frame in islice(frames, run.first - run.base, run.last - run.base):
                count += 1
                yield partial(to_frame, frame, source.storage)
            if count < run.last - run.first or (run.ends_clip and next(frames, None) is not None):
                raise Mispredicted


def _read_image(path: Path, source: Source) -> Frame:
    decoded = decode_image(path, source.picture_number)
    return to_frame(decoded.frame, decoded.storage, source)


def can_start_at(source: Source, run: Run, monitor: Monitor) -> bool:
    """Tell whether seeking to the run's keyframe works and gives a whole picture."""
    try:
        with closing(_decode_checked(source, run, run.seeks, monitor, threads=1)) as frames:
            return next(frames, None) is not None
    except Mispredicted:
        return False


def _decode_from_keyframe(source: Source, run: Run, monitor: Monitor, threads: int) -> _DecodedFrames:
    """Yield decoded frames from the run's keyframe on. If seeking fails, decode from the file's start."""
    if source.format == ANIMATION:
        from qvideo.media.read.pillow import decode_animation

        for frame, _ in decode_animation(source.path):
            monitor.check()
            yield frame
        return
    delivered = False
    if run.seeks:
        try:
            for frame in _decode_checked(source, run, run.seeks, monitor, threads):
                delivered = True
                yield frame
        except Mispredicted:
            if delivered:
                raise
    if not delivered:
        yield from _decode_checked(source, run, (), monitor, threads)


def _decode_checked(
    source: Source, run: Run, seeks: tuple[int, ...], monitor: Monitor, threads: int
) -> _DecodedFrames:
    """Yield decoded frames, and raise Mispredicted at one that is corrupt or has the wrong timestamp."""
    trust_header = source.is_indexed and not run.verified
    with open_input(source.path, trust_header=trust_header, apply_edits=not source.edit) as container:
        video = container.streams[source.stream]
        assert isinstance(video, av.VideoStream)
        packets = _seek(container, video, seeks) if seeks else packets_of(container, video)
        # A verified timeline holds only for a decoder that is set up as in the careful scan.
        decoder = Decoder(video, source.decoder, 0 if run.verified else threads, edit=source.edit)
        frames = _decode_packets(packets, decoder, monitor, strict=not run.verified)
        if run.stamps is None:
            yield from frames
            return
        stamps = run.stamps.tolist()
        if run.base:
            frames = dropwhile(lambda frame: (stamp_of(frame) or 0) < stamps[0], frames)
        for frame, stamp in zip(frames, chain(stamps, [None]), strict=False):
            if stamp_of(frame) != stamp or (frame.is_corrupt and (seeks or not run.verified)):
                raise Mispredicted
            yield frame


def _seek(container: InputContainer, video: av.VideoStream, seeks: tuple[int, ...]) -> Iterator[Any]:
    """Return the packets from the keyframe whose timestamp is `seeks[0]`.

    Some formats land after their target, so the earlier targets in `seeks` are tried next.
    """
    for target in seeks:
        try:
            container.seek(target, stream=video)
        except av.FFmpegError:
            continue
        packets = packets_of(container, video)
        for packet in packets:
            if packet is None or (packet.dts is not None and packet.dts > seeks[0]):
                break
            if packet.pts == seeks[0] and packet.is_keyframe:
                return chain([packet], packets)
    raise Mispredicted


def _decode_packets(
    packets: Iterable[Any], decoder: Decoder, monitor: Monitor, *, strict: bool
) -> Iterator[av.VideoFrame]:
    for packet in packets:
        monitor.check()
        if packet is None:
            continue
        try:
            yield from decoder.decode(packet)
        except av.FFmpegError as error:
            if strict:
                raise Mispredicted from error


def _deinterlace(frames: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """Deinterlace, giving one frame for each frame. The filter starts at the first interlaced one."""

    def layout(frame: av.VideoFrame) -> tuple[int, int, str]:
        return frame.width, frame.height, frame.format.name

    graph, previous = None, None
    for number, frame in enumerate(chain(frames, [None])):
        if graph and (frame is None or previous is None or layout(frame) != layout(previous)):
            graph.vpush(None)
            yield from _pull(graph)
            graph = None
        if frame is None:
            return
        if not graph and frame.interlaced_frame and min(frame.width, frame.height) >= _MIN_INTERLACED_SIDE:
            graph = build_graph(frame, [("bwdif", "mode=send_frame:deint=interlaced")])
        if graph:
            frame.pts = number
            graph.vpush(frame)
            yield from _pull(graph)
        else:
            yield frame
        previous = frame


def _pull(graph: av.filter.Graph) -> Iterator[av.VideoFrame]:
    try:
        while True:
            yield graph.vpull()
    except (av.BlockingIOError, av.EOFError):
        return
