"""The spans that the flash check finds, and the sentences that report them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from qvideo.media.formatting import clock_time

WCAG, BROADCAST = "wcag", "broadcast"
RULES = {WCAG: "WCAG", BROADCAST: "broadcast"}  # each rule's key in a file, and its name in a sentence

FlashSpan = Sequence[float]  # its start and its end, in seconds
Flashes = dict[str, list[FlashSpan]]  # by rule

NOT_CHECKED, NONE_FOUND = "not checked", "none found"

_DECIMALS = 3
_SHORT_GAP = 1  # a sentence joins spans that are at most this many seconds apart
_WINDOW = 1  # the rules count transitions within this many seconds
_MOST_NAMED = 5  # spans in one sentence


def merge_spans(spans: Iterable[FlashSpan], *, gap: float = 0) -> list[FlashSpan]:
    """Sort spans, and merge those that are at most `gap` apart."""
    result: list[FlashSpan] = []
    for start, end in sorted(map(tuple, spans)):
        if result and start <= result[-1][1] + gap:
            result[-1] = [result[-1][0], max(end, result[-1][1])]
        else:
            result.append([start, end])
    return result


def join_flashes(parts: Sequence[Flashes], seconds: NDArray[np.float64]) -> Flashes:
    """Combine the flashes of a video's parts. Times past the last of `seconds` wrap to a loop's start."""
    first, last = float(seconds[0]), float(seconds[-1])

    def folded(start: float, end: float) -> list[FlashSpan]:
        length = last - first
        rounds = length * ((start - first) // length)
        start, end = start - rounds, end - rounds
        return [(start, min(end, last)), (first, min(end - length, last))]

    def tidy(spans: Iterable[FlashSpan]) -> list[FlashSpan]:
        pieces = (piece for span in merge_spans(spans) for piece in folded(*span))
        rounded = ([round(time, _DECIMALS) for time in piece] for piece in pieces)
        return merge_spans((start, end) for start, end in rounded if start < end)

    return {rule: tidy(span for part in parts for span in part[rule]) for rule in RULES}


def by_any_rule(flashes: Flashes | None) -> list[FlashSpan]:
    return merge_spans(span for spans in (flashes or {}).values() for span in spans)


def added_flashes(source: Flashes | None, output: Flashes | None) -> list[FlashSpan]:
    """Return the output's spans that the source's own flashes, by the same rule, do not explain.

    The rules count over a second, so a flash of the source can fail the output up to a second to each side.
    """
    unexplained = []
    for rule, spans in (output or {}).items():
        own = (source or {}).get(rule, [])
        reach = merge_spans((start - _WINDOW, end + _WINDOW) for start, end in own)
        for span in spans:
            is_within_reach = any(start <= span[0] and span[1] <= end for start, end in reach)
            if not (is_within_reach and overlapping(own, [span])):
                unexplained.append(span)
    return merge_spans(unexplained)


def overlapping(spans: Sequence[FlashSpan], others: Sequence[FlashSpan]) -> list[FlashSpan]:
    """Return those of `spans` that share a moment with one of `others`."""
    return [span for span in spans if any(span[0] <= end and start <= span[1] for start, end in others)]


def broken_rules(flashes: Flashes | None) -> str:
    return " and ".join(name for rule, name in RULES.items() if flashes and flashes[rule])


def verdict(flashes: Flashes | None) -> str:
    """Sum up the check in a few words. They never say "safe", since it covers only some hazards."""
    if flashes is None:
        return NOT_CHECKED
    return f"fails {broken_rules(flashes)}" if any(flashes.values()) else NONE_FOUND


def in_words(spans: Sequence[FlashSpan]) -> str:
    return listed(merge_spans(spans, gap=_SHORT_GAP))


def listed(spans: Sequence[FlashSpan]) -> str:
    named = ", ".join(f"{clock_time(start)}-{clock_time(end)}" for start, end in spans[:_MOST_NAMED])
    return f"{named} and {len(spans) - _MOST_NAMED} more" if len(spans) > _MOST_NAMED else named
