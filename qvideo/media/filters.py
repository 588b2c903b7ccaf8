"""Chains of FFmpeg's video filters."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

import av
import av.filter

from qvideo import machine

Filter = tuple[str, str | None]  # its name and its arguments


def chain_for(
    frame: av.VideoFrame, filters: Iterable[Filter], *, threads: int | None = None
) -> av.filter.Graph:
    """A graph that takes frames of this one's size and format. By default it uses all cores."""
    graph = av.filter.Graph()
    graph.threads = threads or machine.cores()
    start = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)
    )
    steps = [graph.add(name, arguments) for name, arguments in filters]
    graph.link_nodes(start, *steps, graph.add("buffersink")).configure()
    return graph


def filtered(frame: av.VideoFrame, filters: Iterable[Filter]) -> av.VideoFrame:
    """One frame, through filters that give a frame for a frame at once."""
    graph = chain_for(frame, filters, threads=1)
    graph.vpush(frame)
    return graph.vpull()
