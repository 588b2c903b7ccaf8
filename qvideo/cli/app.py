"""The commands put together, and how a run ends: its message and its exit code."""

from __future__ import annotations

import io
import os
import signal
import sys
from typing import Annotated, Any, NoReturn

import typer

from qvideo._version import __version__
from qvideo.cli import looks, rendering, results
from qvideo.cli.console import say
from qvideo.errors import OptionError, QVideoError, unexpected

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
_debug = False


def _show_version(wanted: bool) -> None:
    if wanted:
        from qvideo.kernel import native

        print(f"qvideo {__version__} ({'compiled kernel' if native.library else 'OpenCV kernel'})")
        raise typer.Exit


@app.callback()
def _before(
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback with any error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Turn the red, green and blue channels of a clip by separate, changing angles."""
    global _debug
    _debug = debug


for _command in (
    *(rendering.rotate, rendering.preview, rendering.batch, results.report, results.metrics),
    *(looks.presets, looks.angles, looks.tensor),
):
    app.command()(_command)


class _Interrupted(BaseException):
    """Unlike KeyboardInterrupt, it passes through Typer."""


def _interrupt(*_: Any) -> NoReturn:
    for name in _stop_signals():
        signal.signal(name, signal.SIG_IGN)  # a second one must not cut the tidying short
    raise _Interrupted


def _stop_signals() -> list[signal.Signals]:
    return [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]


def _dashed_names(arguments: list[str]) -> list[str]:
    """An existing file whose name begins with a dash is that file, and not a run of options."""
    return [
        os.path.join(os.curdir, word)
        if word.startswith("-") and "." in word and os.path.isfile(word)
        else word
        for word in arguments
    ]


def _leave(message: str, code: int) -> NoReturn:
    """Everything is tidied by now, so an encoder that is still inside a frame is not waited for."""
    try:
        say(f"qvideo: {message}")
        sys.stdout.flush()
    finally:
        os._exit(code)


def main() -> None:
    # NumPy's threads would spin beside the encoder's, and these commands multiply nothing large.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in _stop_signals():
        if name.name != "SIGHUP" or signal.getsignal(name) != signal.SIG_IGN:  # nohup means what it says
            signal.signal(name, _interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(_dashed_names(sys.argv[1:]), prog_name="qvideo", windows_expand_args=False)
    except _Interrupted:
        _leave(
            "interrupted. No output was left half written; the same command goes on from what is finished.",
            130,
        )
    except Exception as error:
        if _debug:
            raise
        _leave(
            str(error) if isinstance(error, QVideoError) else unexpected(error),
            1 + isinstance(error, OptionError),
        )
