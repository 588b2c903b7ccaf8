"""Decoding a run of frames: each one once, in order, progressive, and checked against the timeline."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, dropwhile, islice, repeat
from pathlib import Path
from typing import Any

import av
import av.filter
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer

from qvideo.errors import DamagedError
from qvideo.media.filters import chain_for
from qvideo.media.read.container import open_input
from qvideo.media.source import Source
from qvideo.media.timeline import Run
from qvideo.watch import Watch

Frames = Generator[av.VideoFrame, None, None]

_MOST_READ_ERRORS = 100
_LEAST_INTERLACED_SIDE = 8  # that the filter is given
# These decoders step over a broken slice without flagging the frame, unless told to fail.
_SILENT_DECODERS = {"hevc", "mjpeg"}


class Mispredicted(Exception):
    """The decoder's frames are not the timeline's."""


class Decoder:
    """A decoder that raises or flags the frame where the picture is broken, and not for lesser faults.

    With `threads`, frames decode in parallel, and an error may surface some packets late. With none it is
    careful: one packet at a time. `lenient` is for a first look, and raises as little as it can.
    """

    def __init__(
        self, video: av.VideoStream, name: str | None, threads: int = 0, *, lenient: bool = False
    ) -> None:
        self._context: Any = av.CodecContext.create(name, "r") if name else video.codec_context
        self._context.thread_type = "AUTO" if threads > 1 else "SLICE"
        self._context.thread_count = threads or 1
        self._filter = None
        if self._context.name in _SILENT_DECODERS and not lenient:
            self._context.options = {"err_detect": "explode"}
            if self._context.name == "hevc" and not threads:  # it would now fail on a flawed SEI message too
                # The filter writes start codes, so the decoder must get its headers in that form as well.
                self._filter = BitStreamFilterContext("filter_units=remove_types=39|40", video, video)

    def decode(self, packet: Any) -> list[av.VideoFrame]:
        packets = self._filter.filter(packet) if self._filter and packet.size else [packet]
        return [frame for one in packets for frame in self._context.decode(one)]


def packets_of(container: InputContainer, *streams: Any) -> Iterator[Any]:
    """The packets, ending with those that flush the decoders, and None wherever reading failed."""
    for _ in range(_MOST_READ_ERRORS):
        try:
            for packet in container.demux(*streams):
                if packet.size or (packet.pos is None and packet.dts is None):  # an empty one would flush
                    yield packet
            return
        except av.FFmpegError:
            yield None
    for stream in streams or container.streams.video:
        flush: Any = av.Packet()
        flush.stream = stream
        yield flush


def decode_image(path: Path) -> av.VideoFrame:
    with open_input(path) as container:
        try:
            video = container.streams.video[0]
            decoder = Decoder(video, None)
            return next(frame for packet in container.demux(video) for frame in decoder.decode(packet))
        except (av.FFmpegError, IndexError, StopIteration) as error:
            raise DamagedError(f"{path}: is a damaged image. Export it again, or add --salvage.") from error


def decode_run(source: Source, run: Run, watch: Watch, threads: int = 1) -> Frames:
    """The frames from run.first up to run.last. Raises Mispredicted if the timeline was wrong."""
    if run.still:
        yield from repeat(decode_image(source.files[0]), run.last - run.first)
    elif source.images:
        yield from map(decode_image, source.files[run.first : run.last])
    else:
        with closing(_from_base(source, run, watch, threads)) as decoded:
            frames, count = _progressive(decoded), 0
            for frame in islice(frames, run.first - run.base, run.last - run.base):
                count += 1
                yield frame
            if count < run.last - run.first or (run.ends_clip and next(frames, None) is not None):
                raise Mispredicted


def can_start_at(source: Source, run: Run, watch: Watch) -> bool:
    """Whether the keyframe that the run begins at can be sought and gives a whole picture."""
    try:
        with closing(_checked(source, run, run.seeks, watch, threads=1)) as frames:
            return next(frames, None) is not None
    except Mispredicted:
        return False


def _from_base(source: Source, run: Run, watch: Watch, threads: int) -> Frames:
    """Seek if that works, and else decode from the file's start."""
    delivered = False
    if run.seeks:
        try:
            for frame in _checked(source, run, run.seeks, watch, threads):
                delivered = True
                yield frame
        except Mispredicted:
            if delivered:
                raise
    if not delivered:
        yield from _checked(source, run, (), watch, threads)


def _checked(source: Source, run: Run, seeks: tuple[int, ...], watch: Watch, threads: int) -> Frames:
    with open_input(source.path, trust_header=source.is_indexed and not run.verified) as container:
        video = container.streams[source.stream]
        assert isinstance(video, av.VideoStream)
        packets = _seek(container, video, seeks) if seeks else packets_of(container, video)
        # A verified timeline is only true to a decoder that works just as the careful scan's did.
        decoder = Decoder(video, source.decoder, 0 if run.verified else threads)
        frames = _decoded(packets, decoder, watch, strict=not run.verified)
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


def stamp_of(frame: av.VideoFrame) -> int | None:
    return frame.best_effort_timestamp if frame.pts is None else frame.pts


def _seek(container: InputContainer, video: av.VideoStream, seeks: tuple[int, ...]) -> Iterator[Any]:
    """The packets from the keyframe stamped seeks[0] on. Some formats land late, hence the second try."""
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


def _decoded(
    packets: Iterable[Any], decoder: Decoder, watch: Watch, *, strict: bool
) -> Iterator[av.VideoFrame]:
    for packet in packets:
        watch.check()
        if packet is None:
            continue
        try:
            yield from decoder.decode(packet)
        except av.FFmpegError as error:
            if strict:
                raise Mispredicted from error


def _progressive(frames: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """Deinterlace, a frame for a frame. The filter starts at the first interlaced one."""

    def layout(frame: av.VideoFrame) -> tuple[int, int, str]:
        return frame.width, frame.height, frame.format.name

    graph, before = None, None
    for number, frame in enumerate(chain(frames, [None])):
        if graph and (frame is None or before is None or layout(frame) != layout(before)):
            graph.vpush(None)
            yield from _pull(graph)
            graph = None
        if frame is None:
            return
        if not graph and frame.interlaced_frame and min(frame.width, frame.height) >= _LEAST_INTERLACED_SIDE:
            graph = chain_for(frame, [("bwdif", "mode=send_frame:deint=interlaced")])
        if graph:
            frame.pts = number
            graph.vpush(frame)
            yield from _pull(graph)
        else:
            yield frame
        before = frame


def _pull(graph: av.filter.Graph) -> Iterator[av.VideoFrame]:
    try:
        while True:
            yield graph.vpull()
    except (av.BlockingIOError, av.EOFError):
        return
