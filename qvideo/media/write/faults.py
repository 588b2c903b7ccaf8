"""What goes wrong while an output is made, in our words."""

from __future__ import annotations

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from qvideo.errors import OutputError, QVideoError, TooLargeError, cannot_write
from qvideo.media.write.ffmpeg import FFmpegFailed


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """Turn what goes wrong while an output is made into one line that names it."""
    try:
        yield
    except QVideoError:
        raise
    except MemoryError as error:
        raise TooLargeError(f"{output}: memory ran out. Close other programs, or try --draft.") from error
    except FFmpegFailed as error:
        raise OutputError(
            f"{output}: FFmpeg failed ({error}). Try another --codec, or another kind of file."
        ) from error
    except OSError as error:
        raise cannot_write(output, error) from error
    except av.FFmpegError as error:
        raise OutputError(f"{output}: the encoder failed ({error.strerror}). Try another --codec.") from error


@contextmanager
def finishing(output: Path) -> Iterator[None]:
    """For the last step, when the picture is rendered and is kept for a rerun."""
    try:
        yield
    except FFmpegFailed as error:
        raise OutputError(
            f"{output}: FFmpeg failed at the last step ({error}). "
            "The rendered picture is kept: run the same command again to finish it."
        ) from error
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise OutputError(
            f"{output}: the disk is full. The rendered picture is kept: free some space, and run the same "
            "command again to finish it."
        ) from error
