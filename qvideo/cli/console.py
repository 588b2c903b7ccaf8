"""The commands' printing: results go to standard output, and progress and messages to standard error."""

from __future__ import annotations

import os
import re
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from typing import Any

from qvideo.monitor import Progress

METRICS = ("tc_mean", "tc_std", "cc_mean")

_TERMINAL_SECONDS, _LOG_SECONDS = 0.1, 10  # between two drawings of the bar, and two lines of a log
USUAL_COLUMNS, _USUAL_LINES = 80, 24


def printable(text: str) -> str:
    """Escape line breaks and a terminal's control codes, which a file's name may hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def note(notice: str) -> None:
    say(f"Note: {notice}")


def terminal_columns() -> int | None:
    """Return the terminal's width, or None if it does not say."""
    with suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or None
    return None


@contextmanager
def progress_bar(*, quiet: bool) -> Iterator[Progress | None]:
    """Yield a callback that draws a bar on a terminal, or prints plain lines elsewhere."""
    with closing(ProgressBar() if sys.stderr.isatty() else ProgressLog()) as display:
        counted = 0

        def count(done: int, total: int) -> None:
            nonlocal counted
            if done < counted:  # another pass begins, as after looking for shots
                display.restart()
            counted = done
            display.count(done, total)

        yield None if quiet else count


class ProgressBar:
    """Progress on a terminal."""

    def __init__(self) -> None:
        self._bar: Any = None

    def count(self, done: int, total: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its own would start a multiprocessing helper
            # With miniters=0, the clock goes on while the count stands, and a slower stage is drawn at once.
            self._bar = tqdm(
                total=total,
                initial=done,
                unit="frame",
                dynamic_ncols=terminal_columns() is not None,  # else it would draw nothing
                ncols=USUAL_COLUMNS - 1,
                nrows=_USUAL_LINES,
                mininterval=_TERMINAL_SECONDS,
                miniters=0,
            )
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def restart(self) -> None:
        self._bar.reset()

    def title(self, text: str) -> None:
        self._bar.set_description_str(printable(text))

    def say(self, message: str) -> None:
        """Print a message above the bar."""
        if self._bar is None:
            say(message)
        else:
            self._bar.write(printable(message), file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class ProgressLog:
    """Progress where standard error is a file or a pipe: a line now and then, and one at the end."""

    def __init__(self) -> None:
        self._first: int | None = None  # frames that an earlier run had done
        self._done = self._total = 0
        self._began = self._printed = 0.0

    def count(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        if self._first is None:
            self._first = done
            self._began = self._printed = time.monotonic()
        elif done < total and time.monotonic() - self._printed >= _LOG_SECONDS:
            self._print_line()

    def restart(self) -> None:
        self._first = None

    def say(self, message: str) -> None:
        say(message)

    def close(self) -> None:
        if self._total and self._done == self._total:
            self._print_line()

    def _print_line(self) -> None:
        self._printed = time.monotonic()
        seconds, made = self._printed - self._began, self._done - (self._first or 0)
        parts = [f"{100 * self._done // self._total}%: {self._done}/{self._total} frames"]
        parts.append(f"{timedelta(seconds=round(seconds))} gone")
        if made > 0 and self._done < self._total:
            parts.append(f"{timedelta(seconds=round((self._total - self._done) * seconds / made))} left")
        if made > 0 and seconds:
            parts.append(f"{made / seconds:.1f} frame/s")
        say(", ".join(parts))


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
