"""The exceptions that qvideo raises. Each message is one line: the file, the cause and what to do."""

from __future__ import annotations

import difflib
import errno
import os
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
T = TypeVar("T")

_MIN_SIMILARITY = 0.5  # a less similar word is not suggested
_NO_MEMORY = "memory ran out. Close other programs, or try a shorter or smaller clip."


class QVideoError(Exception):
    """The base of every error that qvideo raises about a file, a preset or a render."""

    exit_code = 1  # the status with which the qvideo command exits


class OptionError(QVideoError, ValueError):
    """A wrong option, preset or tensor file."""

    exit_code = 2


class UnknownOptionError(OptionError, TypeError):
    """A keyword that the function does not have. It is a TypeError too, as for any Python function."""


class InputError(QVideoError, OSError):
    """An input that is missing, is no video or cannot be read."""


class DamagedError(InputError):
    """An input that is damaged or cut off."""


class NoMusicError(InputError):
    """An input without the sound or the beat that a look follows."""


class OutputError(QVideoError, OSError):
    """An output that may not or cannot be written."""


class TooLargeError(QVideoError, MemoryError):
    """A clip or an array that needs more than the memory, or a stated limit, allows."""


class FlashError(QVideoError):
    """An output that flashes dangerously, although `--flashes` asked to refuse or to calm that."""


class ClusterError(QVideoError, RuntimeError):
    """A Dask cluster that cannot be used."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the known word nearest to `word`, or else lists all known words."""
    names = list(known)
    nearest = difflib.get_close_matches(word, names, n=1, cutoff=_MIN_SIMILARITY)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(names)}."


def cannot_write(path: object, error: OSError) -> OutputError:
    """Return an OutputError that explains an OSError from writing `path`."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return OutputError(f"{path}: the disk is full. Free some space, or write to another disk with -o.")
    return OutputError(
        f"{path}: cannot be written ({error.strerror or error}). Choose another place with -o."
    )


def explains_lack_of_memory(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Make a function raise TooLargeError in place of a bare MemoryError.

    The message names the first file among the positional arguments, or else the function.
    """

    @wraps(function)
    def explained(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except TooLargeError:
            raise
        except MemoryError as error:
            files = (one for one in arguments if isinstance(one, str | os.PathLike))
            name = next(files, f"{function.__name__}()")
            raise TooLargeError(f"{name}: {_NO_MEMORY}") from error

    return explained


def unexpected(error: BaseException) -> str:
    """Describe, in one line, an exception that is not one of qvideo's own."""
    if isinstance(error, MemoryError):
        return _NO_MEMORY
    text = " ".join(str(error).split())
    return f"unexpected {type(error).__name__}: {text}. Run `qvideo --debug ...` for a traceback to report."
