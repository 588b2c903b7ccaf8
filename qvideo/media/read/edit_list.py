"""Where an edit list begins and ends within a frame that is held, as in a trimmed screen recording.

FFmpeg shows only the frames that begin within an edit. So it drops a frame that is being held when the edit
begins, and the picture then runs ahead of its sound. For such a file qvideo picks the frames itself.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import av
import numpy as np

from qvideo.media.read.container import open_input
from qvideo.media.read.decoder import packets_of
from qvideo.media.read.header import read_header
from qvideo.media.source import Edit, Source
from qvideo.media.timeline import HELD, Timeline

_MOST_REORDERED = 16  # packets
_LONGEST_ROUNDING = 0.1  # seconds by which an edit's end may miss a frame's, and be meant as that


def edit_from_held_frame(path: Path, video: av.VideoStream) -> Edit | None:
    """Return the track's one edit, if that begins within a held frame."""
    if not video.duration or not len(video.index_entries) or not video.index_entries[0].is_discard:
        return None
    start = video.start_time or 0
    if read_header(path, video).edits != (2 if start else 1):  # a late start is an empty edit
        return None
    end, stamps, first_packet, after_start = start + video.duration, [], None, 0
    with open_input(path, trust_header=True, apply_edits=False) as container:
        for packet in packets_of(container, container.streams[video.index]):
            if packet is None or packet.pts is None or after_start > _MOST_REORDERED:
                break
            stamps.append(packet.pts)
            if packet.pts > start:
                after_start += 1
            elif packet.is_keyframe:
                first_packet = packet.dts
    if first_packet is None:
        return None
    showing = max(stamp for stamp in stamps if stamp <= start)
    if later := [stamp for stamp in stamps if stamp > start]:
        is_held = min(later) - showing > HELD * np.diff(sorted(stamps)).min()
        if showing == start or not is_held:
            return None
    return Edit(start, range(showing, end), first_packet)


def within_edit(timeline: Timeline, source: Source) -> Timeline:
    """Make the first and the last frame last as long as the edit list shows them."""
    ticks, origin = timeline.ticks.copy(), timeline.origin
    if source.edit:
        ticks -= round((source.start - origin) * timeline.rate)
        origin = source.start
        ticks[0] = max(round((source.edit.start * source.time_base - origin) * timeline.rate), 0)
    if source.end is not None:
        end = round((source.end - origin) * timeline.rate)
        rounding = min(np.diff(ticks).min(), _LONGEST_ROUNDING * timeline.rate)
        if end > ticks[-2] and abs(end - ticks[-1]) > rounding:
            ticks[-1] = end
    return replace(timeline, ticks=ticks, origin=origin)
