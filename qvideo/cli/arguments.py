"""Mending a command line before it is parsed."""

from __future__ import annotations

import os
import re
import sys


def mended_arguments() -> list[str]:
    arguments = sys.argv[1:]
    if sys.platform == "win32" and any(word.count('"') % 2 for word in arguments):
        import ctypes

        line = ctypes.windll.kernel32.GetCommandLineW
        line.restype = ctypes.c_wchar_p
        arguments = split_plainly(line())[len(sys.orig_argv) - len(arguments) :]
    return [os.path.join(os.curdir, word) if _is_dashed_name(word) else word for word in arguments]


def split_plainly(line: str) -> list[str]:
    r"""A Windows command line's words, with no backslash taken for an escape.

    Tab completion writes "my clips\". Windows reads its \" as a quote inside the word, which then runs on
    over the flags after it.
    """
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|\S)+', line)]


def _is_dashed_name(word: str) -> bool:
    """An existing file whose name begins with a dash is that file, and not a run of options."""
    return word.startswith("-") and "." in word and os.path.isfile(word)
