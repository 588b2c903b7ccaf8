"""Reading the sound through before a render, to learn what its header does not say."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import av
from av.stream import Discard

from qvideo.media.read.container import open_input
from qvideo.media.read.decoder import packets_of
from qvideo.media.source import Layout, Sound, Survey, Track
from qvideo.watch import Watch

_MARGIN = 1.0  # seconds around a cut, which its encoder may still be handed
_MOST_SKIPPED = 0.05  # seconds of stored sound that may come back unnoticed
_MOST_PADDING = 0.025  # seconds that fill up the last packet
_LEAST_OVERLAP, _LEAST_GAP = 0.005, 0.1  # seconds
_MOST_CUT_PACKETS = 8  # that fail at either end without being damage
_LEAST_LASTING = 0.5  # seconds: a layout that is shorter may be a broken header's


def survey(sound: Sound, length: float, until: float, watch: Watch) -> dict[int, Survey]:
    """By track. What lies under the picture's `length` is decoded, and the rest counted `until` that time."""
    if not (tracks := [track for track in sound.tracks if track.codec]):
        return {}
    decoded = (-_MARGIN, length + _MARGIN) if sound.cut and not sound.jumps else (-math.inf, math.inf)
    listeners = {track.index: _Listener(track, sound, decoded) for track in tracks}
    with open_input(sound.path, trust_header=sound.format.startswith("mov")) as container:
        for stream in container.streams:
            if stream.index not in listeners:
                stream.discard = Discard.all
        for packet in packets_of(container, *(container.streams[index] for index in listeners)):
            watch.check()
            if packet is not None and packet.size:
                listeners[packet.stream.index].add(packet)
            if all(listener.end > until + _MARGIN for listener in listeners.values()):
                break
    return {index: listener.survey() for index, listener in listeners.items()}


class _Listener:
    def __init__(self, track: Track, sound: Sound, decoded: tuple[float, float]) -> None:
        self._track, self._sound, self._decoded = track, sound, decoded
        self._began = False
        self._next = track.start - sound.origin  # where the packets so far have come to
        self.end = self._next
        self._skipped, self._has_gaps = 0.0, False
        self._last_time, self._last_is_partial = self.end, False  # of the last packet
        self._layouts: dict[Layout, float] = defaultdict(float)  # seconds of each
        self._broken: list[tuple[float, float]] = []
        self._failing: list[tuple[float, float]] = []  # a recording may begin and end in mid-packet

    def add(self, packet: Any) -> None:
        unit = packet.time_base.numerator / packet.time_base.denominator
        length = (packet.duration or 0) * unit
        bit_rate = packet.stream.codec_context.bit_rate if self._track.codec.startswith("pcm") else None
        if self._track.end and bit_rate:
            length = 8 * packet.size / bit_rate  # an edit list shortens its duration, but not its samples
        if packet.is_discard:
            self._skipped += length if self._began else 0
            return
        is_timed = packet.pts is not None and not self._sound.jumps
        time = packet.pts * unit - self._sound.origin if is_timed else self._next
        if self._began and self._next - time > _LEAST_OVERLAP:
            self._skipped += self._next - time
        if self._decoded[0] <= time <= self._decoded[1] and not self._track.codec.startswith("pcm"):
            length = self._decode(packet, time, length) or length
        if self._began and length and time - self._next > _LEAST_GAP:
            self._has_gaps = True
        self._last_time, self._last_is_partial = time, packet.is_corrupt
        self._began, self._next = True, time + length
        self.end = max(self.end, self._next)

    def _decode(self, packet: Any, time: float, length: float) -> float:
        """The packet's length where it states none."""
        try:
            frames = packet.decode()
        except av.FFmpegError:
            self._failing.append((time, length))
            return length
        if self._layouts or len(self._failing) > _MOST_CUT_PACKETS:
            self._broken += self._failing
        self._failing = []
        for frame in frames:
            layout = Layout(frame.layout.name, frame.layout.nb_channels, frame.rate, frame.format.name)
            self._layouts[layout] += frame.samples / frame.rate
        return length or sum(frame.samples / frame.rate for frame in frames)

    def survey(self) -> Survey:
        def merit(layout: Layout) -> tuple[int, float]:
            seconds = self._layouts[layout]
            return layout.channels if seconds >= _LEAST_LASTING else 0, seconds

        broken = self._broken + (self._failing if len(self._failing) > _MOST_CUT_PACKETS else [])
        end = self.end
        if self._track.end is not None and self._last_time < self._track.end - self._sound.origin < end:
            end = self._track.end - self._sound.origin  # an edit list ends within the last packet
        is_edited = self._skipped > _MOST_SKIPPED or self.end - end > _MOST_PADDING
        return Survey(
            end=end,
            edited=self._sound.format.startswith("mov") and is_edited,
            has_gaps=self._has_gaps,
            ends_in_mid_packet=self._last_is_partial or bool(self._failing),
            layouts=tuple(sorted(self._layouts, key=merit, reverse=True)),
            broken=tuple(broken),
        )
