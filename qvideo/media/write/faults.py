"""What goes wrong while an output is made, in our words."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from qvideo.errors import OutputError, QVideoError, TooLargeError, cannot_write


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """Turn what goes wrong while an output is made into one line that names it."""
    try:
        yield
    except QVideoError:
        raise
    except MemoryError as error:
        raise TooLargeError(f"{output}: memory ran out. Close other programs, or try --draft.") from error
    except OSError as error:
        raise cannot_write(output, error) from error
    except av.FFmpegError as error:
        raise OutputError(f"{output}: the encoder failed ({error.strerror}). Try another --codec.") from error
