"""Decoding a clip's frames in order, deinterlaced, and checked against its timeline.

`decode_runs` yields frames whose conversion is still to do. `map_frames` also converts them, and works on
them, on all cores.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain, dropwhile, islice, repeat
from pathlib import Path
from typing import Any, TypeVar

import av
import av.filter
from av.container import InputContainer

from qvideo import machine
from qvideo.media.filters import build_graph
from qvideo.media.frame import Frame, Picture
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import open_input
from qvideo.media.read.convert import to_frame
from qvideo.media.read.decoder import Decoder, packets_of, stamp_of
from qvideo.media.read.hevc_alpha import add_alpha_layer
from qvideo.media.read.matte_levels import to_matte
from qvideo.media.read.stills import decode_image
from qvideo.media.source import ANIMATION, Source, Storage
from qvideo.media.timeline import Run
from qvideo.monitor import Monitor
from qvideo.threads import pipeline

_DecodedFrames = Generator[av.VideoFrame, None, None]
LazyFrame = Callable[[], Frame]  # converts a decoded frame when called, on any thread
UnsizedFrame = Callable[[Source], Frame]  # a LazyFrame that takes its size from the given source

_MIN_INTERLACED_SIDE = 8  # smaller frames are not deinterlaced

T = TypeVar("T")
_Convert = Callable[[av.VideoFrame, Storage, Source], T]


class Mispredicted(Exception):
    """The decoded frames do not match the timeline."""


def map_frames(
    work: Callable[[int, Frame, Frame | None], T], clip: Clip, monitor: Monitor
) -> Generator[T, None, None]:
    """Yield `work(index, frame, previous frame)` for each frame, in order. Close the generator when done."""
    source, threads = clip.source, machine.cores()
    decoded = decode_runs(source, clip.runs(0, len(clip)), monitor, threads)
    workers = machine.workers_for(threads, source.picture.pixels)
    return pipeline(decoded, lambda _, lazy_frame: lazy_frame(), work, workers)


def decode_runs(
    source: Source, runs: Sequence[Run], monitor: Monitor, threads: int = 1
) -> Generator[LazyFrame, None, None]:
    """Yield the frames of each run in turn, with any matte. Raise Mispredicted if a timeline was wrong."""
    with closing(_decode_counted(source, runs, monitor, threads)) as frames:
        yield from add_mattes(frames, source, runs, monitor, threads)


def add_mattes(
    frames: Iterable[UnsizedFrame], source: Source, runs: Sequence[Run], monitor: Monitor, threads: int
) -> Generator[LazyFrame, None, None]:
    """Yield the frames of these runs at the size of `source`, each with its matte if the runs have one."""
    if not runs[0].matte:
        yield from (partial(frame, source) for frame in frames)
        return
    matte_runs = [run.matte[1] for run in runs if run.matte]
    with closing(_decode_counted(runs[0].matte[0], matte_runs, monitor, threads)) as mattes:
        for frame, matte in zip(frames, mattes, strict=True):
            yield partial(matted_frame, frame, matte, source)


def matted_frame(frame: UnsizedFrame, matte: UnsizedFrame, source: Source) -> Frame:
    return replace(frame(source), matte=matte(source).rgb[0])


def _decode_counted(
    source: Source, runs: Sequence[Run], monitor: Monitor, threads: int
) -> Generator[UnsizedFrame, None, None]:
    """Yield each frame as often as its run says. A still is decoded once for all the runs."""
    if runs[0].still:
        count = sum(run.last - run.first if run.counts is None else int(run.counts.sum()) for run in runs)
        runs = [replace(runs[0], first=0, last=count, counts=None)]
    for run in runs:
        with closing(decode_unsized(source, run, monitor, threads)) as frames:
            if run.counts is None:
                yield from frames
                continue
            for frame, count in zip(frames, run.counts.tolist(), strict=True):
                yield from repeat(_convert_once(frame), count)


def _convert_once(convert: Callable[[Source], T]) -> Callable[[Source], T]:
    """Wrap a frame's conversion so that it runs once for a size, even if several threads ask for it."""
    lock, latest = threading.Lock(), dict[Picture, T]()

    def converted(source: Source) -> T:
        with lock:
            if source.picture not in latest:
                latest.clear()
                latest[source.picture] = convert(source)
            return latest[source.picture]

    return converted


def decode_unsized(
    source: Source, run: Run, monitor: Monitor, threads: int
) -> Generator[UnsizedFrame, None, None]:
    """Yield each frame of the run once, ignoring its counts and matte. The caller chooses the size."""
    convert = partial(to_matte, source.as_matte) if source.as_matte else to_frame
    return decode_with(convert, source, run, monitor, threads)


def decode_with(
    convert: _Convert[T], source: Source, run: Run, monitor: Monitor, threads: int
) -> Generator[Callable[[Source], T], None, None]:
    """Yield, for each frame of the run, `convert` with its first two arguments filled in."""

    def read_image(path: Path, sized: Source) -> T:
        decoded = decode_image(path, source.picture_number)
        return convert(decoded.frame, decoded.storage, sized)

    if run.still:
        decoded = decode_image(source.files[0], source.picture_number)
        yield from repeat(
            _convert_once(partial(convert, decoded.frame, decoded.storage)), run.last - run.first
        )
    elif source.images:
        yield from (partial(read_image, path) for path in source.files[run.first : run.last])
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
                yield partial(convert, frame, source.storage)
            if count < run.last - run.first or (run.ends_clip and next(frames, None) is not None):
                raise Mispredicted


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
