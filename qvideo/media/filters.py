"""Chains of FFmpeg's video filters."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

import av
import av.filter

from qvideo import machine

Filter = tuple[str, str | None]  # its name and its arguments


def build_graph(
    frame: av.VideoFrame, filters: Iterable[Filter], *, threads: int | None = None
) -> av.filter.Graph:
    """Build a filter graph for frames of the size and format of `frame`. By default it uses all cores."""
    graph = av.filter.Graph()
    graph.threads = threads or machine.cores()
    start = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)
    )
    steps = [graph.add(name, arguments) for name, arguments in filters]
    graph.link_nodes(start, *steps, graph.add("buffersink")).configure()
    return graph


def apply_filters(frame: av.VideoFrame, filters: Iterable[Filter]) -> av.VideoFrame:
    """Run one frame through filters. Each filter must give its output at once, with no delay."""
    graph = build_graph(frame, filters, threads=1)
    graph.vpush(frame)
    return graph.vpull()
