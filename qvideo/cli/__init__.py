"""The `qvideo` command: it parses, calls the library and prints. Nothing imports it."""

from qvideo.cli.app import main

__all__ = ["main"]
