"""What the commands show: results on standard output, progress and messages on standard error."""

from __future__ import annotations

import re
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qvideo.watch import Progress

METRICS = ("tc_mean", "tc_std", "cc_mean")

_TERMINAL_SECONDS, _LOG_SECONDS = 0.1, 10  # between two updates of the bar


def printable(text: str) -> str:
    """A file's name may hold a line break or a terminal's control code."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(*, quiet: bool) -> Iterator[Progress | None]:
    """The bar appears with the first count, so an early error stands alone. A log gets few updates."""
    bar: Any = None

    def update(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its own would start a multiprocessing helper
            interval = _TERMINAL_SECONDS if sys.stderr.isatty() else _LOG_SECONDS
            # With miniters=0, the clock goes on while the count stands, and a slower stage is drawn at once.
            bar = tqdm(
                total=total, initial=done, unit="frame", dynamic_ncols=True, mininterval=interval, miniters=0
            )
        bar.total = total
        bar.update(done - bar.n)

    try:
        yield None if quiet else update
    finally:
        if bar is not None:
            bar.close()


def metrics_table(rows: Sequence[tuple[str, dict[str, Any]]]) -> str:
    names = [printable(name) for name, _ in rows]
    width = max(map(len, names))
    lines = [f"{'':{width}}  {'frames':>7}  TC mean   TC std  CC mean  flashes"]
    for name, (_, values) in zip(names, rows, strict=True):
        figures = ("      -" if values[key] is None else f"{values[key]:7.4f}" for key in METRICS)
        lines.append(
            f"{name:{width}}  {values['frames']:7}  {'  '.join(figures)}  {_flashes(values['flashes'])}"
        )
    return "\n".join(lines)


def _flashes(flashes: dict[str, Any] | None) -> str:
    from qvideo.metrics.flashes.spans import by_any_rule, in_words, verdict

    spans = by_any_rule(flashes)
    return f"{verdict(flashes)} at {in_words(spans)}" if spans else verdict(flashes)
