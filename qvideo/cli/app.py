"""The `qvideo` application: its commands, and the message and exit code with which a run ends."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
import threading
from typing import Annotated, Any, NoReturn

import typer

from qvideo._version import __version__
from qvideo.cli import batch, follow, looks, rendering, results, shots
from qvideo.cli.console import say
from qvideo.cli.parsing import QuickCommand, QuickGroup, repaired_arguments
from qvideo.errors import QVideoError, unexpected

_COMMANDS: list[Any] = [
    *(rendering.rotate, rendering.studio, rendering.preview, batch.batch, results.report, results.metrics),
    *(looks.presets, looks.beats, shots.shots, follow.follow, looks.angles, looks.tensor),
]
_INTERRUPTED_EXIT_CODE = 130  # a shell's code for Ctrl-C
_INTERRUPTED = "interrupted. No output was left half written; the same command goes on from what is finished."
_STOPPED = "the studio has stopped."
_debug = False


def _show_version(*, wanted: bool) -> None:
    if wanted:
        from qvideo.kernel import native

        kind = "OpenCV kernel" if native.level == "off" else f"compiled kernel, {native.level}"
        print(f"qvideo {__version__} ({kind})")
        raise typer.Exit


def _main_options(
    *,
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback with any error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Turn the red, green and blue channels of a clip by separate, changing angles.

    Example: qvideo rotate in.mp4 --preset whirlpool

    Each command has its own help, as in `qvideo rotate --help`.
    """
    global _debug
    _debug = debug


def make_app(wanted: str = "") -> typer.Typer:
    """Build the application. If `wanted` names a command, only that is built, since Typer is slow."""
    named = [command for command in _COMMANDS if command.__name__ == wanted]
    app = typer.Typer(
        cls=QuickGroup,
        add_completion=not named,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_main_options)
    for command in named or _COMMANDS:
        summary = (command.__doc__ or "").partition("\n")[0]  # given whole, or Typer would cut it off
        app.command(cls=QuickCommand, short_help=summary)(command)
    return app


class _Interrupted(BaseException):
    """A stop signal. Unlike KeyboardInterrupt, it passes through Typer."""


def _interrupt(*_: Any) -> NoReturn:
    for name in _stop_signals():
        signal.signal(name, signal.SIG_IGN)  # a second one must not cut the tidying short
    raise _Interrupted


def _stop_signals() -> list[signal.Signals]:
    return [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]


def _exit_now(message: str, code: int) -> NoReturn:
    """Print the message and exit. All is tidied by now, so a busy encoder is not waited for."""
    try:
        say(f"qvideo: {message}")
        sys.stdout.flush()
    finally:
        os._exit(code)


def _report_from_thread(failure: threading.ExceptHookArgs) -> None:
    """Print the error that ended a background thread, such as the studio's. A lack of memory gets a line."""
    if isinstance(failure.exc_value, MemoryError) and not _debug:
        say(f"qvideo: {unexpected(failure.exc_value)}")
    else:
        threading.__excepthook__(failure)


def run() -> None:
    # NumPy's threads would spin beside the encoder's, and these commands multiply nothing large.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in _stop_signals():
        if name.name != "SIGHUP" or signal.getsignal(name) != signal.SIG_IGN:  # nohup means what it says
            signal.signal(name, _interrupt)
    threading.excepthook = _report_from_thread
    atexit.register(gc.freeze)  # spares the exit a last walk through every loaded module
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        make_app(*sys.argv[1:2])(repaired_arguments(), prog_name="qvideo", windows_expand_args=False)
    except _Interrupted:
        _exit_now(_STOPPED if sys.argv[1:2] == ["studio"] else _INTERRUPTED, _INTERRUPTED_EXIT_CODE)
    except Exception as error:
        if _debug:
            raise
        if isinstance(error, QVideoError):
            _exit_now(str(error), error.exit_code)
        _exit_now(unexpected(error), QVideoError.exit_code)
