"""One pass through a file, which notes its frames and where it is broken."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import av

from qvideo.media.read.container import open_input
from qvideo.media.read.damage import first_break
from qvideo.media.read.decoder import Decoder, packets_of, stamp_of
from qvideo.media.source import Source
from qvideo.media.timeline import DEFAULT_FPS
from qvideo.watch import Watch

DAMAGED, CUT_OFF, UNREADABLE = "is damaged", "is cut off", "cannot be decoded"

_CLOCK_MAY_JUMP = 0x200  # AVFMT_TS_DISCONT
_BEFORE_A_CUT = 1  # seconds in which a cut explains any broken frames


class FoundFrame(NamedTuple):
    stamp: int | None
    length: int
    is_key: bool


class Break(NamedTuple):
    seconds: float
    what: str


@dataclass
class Findings:
    frames: list[FoundFrame] = field(default_factory=list)
    breaks: list[Break] = field(default_factory=list)
    resets: bool = False  # the format's clock may jump


def read_through(source: Source, watch: Watch, *, decode: bool, salvage: bool = False) -> Findings:
    """Without `decode`, each packet counts as a frame. With it, the first break ends all but a salvage."""
    trust_header = source.is_indexed and not decode
    with open_input(source.path, trust_header=trust_header, apply_edits=not source.edit) as container:
        video = container.streams[source.stream]
        assert isinstance(video, av.VideoStream)
        found = Findings(resets=bool(container.format.flags & _CLOCK_MAY_JUMP))
        notes, decoder = _Notes(source, found), Decoder(video, source.decoder, edit=source.edit)
        for packet in packets_of(container):
            watch.check()
            if packet is None:
                notes.add_damage()
                continue
            if packet.stream is video and packet.size:
                notes.reach(packet)
            # Joined transport streams are flagged at each join, so there the decoder must judge.
            if packet.is_corrupt and packet.stream.type in ("video", "audio") and not found.resets:
                notes.add_damage()
            if packet.stream is not video:
                continue
            if not decode:
                notes.add_predicted(packet)
                continue
            notes.add_decoded(packet, decoder)
            if found.breaks and not salvage:
                return found
        if (place := first_break(source.path, container)) is not None:
            notes.add_broken_structure(place)
    return found


class _Notes:
    """Fills the findings, and knows how far the pass has come."""

    def __init__(self, source: Source, found: Findings) -> None:
        self._source, self._found = source, found
        self._places: list[tuple[int, float]] = []  # each packet's byte and second
        self._now = 0.0
        self._had_keyframe = False  # a recording may well begin with packets that lack theirs

    def reach(self, packet: Any) -> None:
        stamp = packet.dts if packet.pts is None else packet.pts
        if stamp is None:
            self._now = float(len(self._places) / (self._source.rate or DEFAULT_FPS))
        else:
            self._now = self._seconds(stamp)
        self._places.append((packet.pos or 0, self._now))
        if packet.is_keyframe:
            self._had_keyframe = True

    def add_damage(self, stamp: int | None = None) -> None:
        self._found.breaks.append(Break(self._now if stamp is None else self._seconds(stamp), DAMAGED))

    def add_predicted(self, packet: Any) -> None:
        edit = self._source.edit
        if packet.size and not packet.is_discard and (not edit or packet.pts in edit.stamps):
            self._found.frames.append(FoundFrame(packet.pts, packet.duration or 0, is_key=packet.is_keyframe))

    def add_decoded(self, packet: Any, decoder: Decoder) -> None:
        try:
            frames = decoder.decode(packet)
        except (av.PatchWelcomeError, av.error.NotImplementedError):
            self._found.breaks.append(Break(self._now, UNREADABLE))
            return
        except av.FFmpegError:
            if self._had_keyframe:
                self.add_damage()
            return
        for frame in frames:
            self._found.frames.append(FoundFrame(stamp_of(frame), frame.duration, is_key=frame.key_frame))
            if frame.is_corrupt and self._had_keyframe:
                self.add_damage(stamp_of(frame))

    def add_broken_structure(self, place: int) -> None:
        found = self._found
        seconds = max((time for start, time in self._places if start < place), default=0.0)
        if place == self._source.path.stat().st_size:
            found.breaks = [one for one in found.breaks if one.seconds < seconds - _BEFORE_A_CUT]
            found.breaks.append(Break(seconds, CUT_OFF))
        else:
            found.breaks.append(Break(seconds, DAMAGED))

    def _seconds(self, stamp: int) -> float:
        return float(stamp * self._source.time_base - self._source.start)
