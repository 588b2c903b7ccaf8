"""The `qvideo` command: it parses, calls the library and prints. No other package imports it."""

import gc
import threading

__all__ = ["main"]

_LOADING_SECONDS = 1


def _resume_collecting() -> None:
    gc.freeze()  # later collections need not walk through the loaded modules
    gc.enable()


def main() -> None:
    # Loading makes many objects and little garbage, and looking for that would slow it by a sixth.
    gc.disable()
    resuming = threading.Timer(_LOADING_SECONDS, _resume_collecting)
    resuming.daemon = True
    resuming.start()
    from qvideo.cli.app import run

    run()
