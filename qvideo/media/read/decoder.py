"""Reading packets from a container, and decoding them into frames."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import av
import av.filter
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer

from qvideo.media.read.hevc_alpha import has_layers
from qvideo.media.source import Edit

_MAX_READ_ERRORS = 100
# These decoders step over a broken slice without flagging the frame, unless told to fail.
_SILENT_DECODERS = {"hevc", "mjpeg"}


class Decoder:
    """A decoder that raises, or flags the frame, where the picture is broken, but not for lesser faults.

    If `threads` is given, frames decode in parallel, and an error may surface some packets late. If it is 0,
    the decoder is careful and takes one packet at a time. `lenient` raises as little as possible, for a first
    look at a file. An `edit` limits the frames to those that it shows.
    """

    def __init__(
        self,
        video: av.VideoStream,
        name: str | None,
        threads: int = 0,
        *,
        lenient: bool = False,
        layer: str = "",
        edit: Edit | None = None,
    ) -> None:
        self._context: Any = av.CodecContext.create(name, "r") if name else video.codec_context
        self._context.thread_type = "AUTO" if threads > 1 else "SLICE"
        self._context.thread_count = threads or 1
        self._filter, self._edit = None, edit
        if layer:  # only EXR images have layers
            self._context.options = {"layer": layer}
        if self._context.name in _SILENT_DECODERS and not lenient:
            self._context.options = {"err_detect": "explode"}
            # HEVC would now fail on a flawed SEI message too. Filtering those out would spoil an alpha layer.
            if self._context.name == "hevc" and not threads and not has_layers(video):
                # The filter writes start codes, so the decoder must get its headers in that form as well.
                self._filter = BitStreamFilterContext("filter_units=remove_types=39|40", video, video)

    def decode(self, packet: Any) -> list[av.VideoFrame]:
        edit = self._edit
        if edit and packet.size and not edit.first_packet <= packet.dts < edit.stamps.stop:
            return []
        packets = self._filter.filter(packet) if self._filter and packet.size else [packet]
        frames = [frame for filtered in packets for frame in self._context.decode(filtered)]
        return [frame for frame in frames if not edit or frame.pts in edit.stamps]


def packets_of(container: InputContainer, *streams: Any) -> Iterator[Any]:
    """Yield the packets of these streams, and None wherever reading failed.

    The last packets are those that flush the decoders.
    """
    for _ in range(_MAX_READ_ERRORS):
        try:
            for packet in container.demux(*streams):
                if packet.size or (packet.pos is None and packet.dts is None):  # an empty one would flush
                    yield packet
            return
        except IndexError:
            return  # PyAV 18 raises this after flushing the known streams, if another stream began late
        except av.FFmpegError:
            yield None
    for stream in streams or container.streams.video:
        flush: Any = av.Packet()
        flush.stream = stream
        yield flush


def stamp_of(frame: av.VideoFrame) -> int | None:
    return frame.best_effort_timestamp if frame.pts is None else frame.pts
