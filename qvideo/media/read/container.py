"""Opening an input safely: only local files are read, and a name is never taken for a URL or a pattern."""

from __future__ import annotations

import re
import shlex
import stat
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from qvideo.errors import DamagedError, InputError, OptionError
from qvideo.files import refuse_if_only_in_icloud
from qvideo.media.formatting import url
from qvideo.media.read.damage import boxes_are_incomplete, header_only_error, unreadable_error
from qvideo.media.sequences import find_sequence
from qvideo.media.structure import is_mp4_family

LOCAL_ONLY = {"protocol_whitelist": "file"}

# Tags that are not UTF-8 must not raise. PyAV 19 always reads them so, and has no such argument.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)
_NO_LIMITS = {"probesize": str(1 << 50), "analyzeduration": str(1 << 50), "fflags": "+nobuffer"}
_HEAD_BYTES = 1 << 16
_PLAYLIST_HEADS = (b"#EXTM3U", b"ffconcat", b"[playlist]", b"v=0")
_PLAYLIST_FORMATS = {"hls", "concat", "dash", "imf"}  # FFmpeg's names
_SOUND_HEADS = re.compile(rb"ID3|fLaC|RIFF....WAVE|FORM....AIF", re.DOTALL)
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}  # FFmpeg would draw a text file as ANSI art


def open_input(
    path: Path, *, trust_header: bool = False, search_all: bool = False, apply_edits: bool = True
) -> InputContainer:
    """Open a local file with PyAV, or raise an error that says why it cannot be read.

    `trust_header` skips the frame of H.264 that FFmpeg otherwise decodes on every opening.
    `search_all` looks for streams up to the file's end, which leaves no packets to read.
    `apply_edits=False` makes an edit list only shift the timestamps, and hide no packet.
    """
    head = read_head(path)
    if _is_playlist(head) and re.search(rb"://|^c=IN ", head, re.MULTILINE):
        raise InputError(
            f"{path}: is a playlist that names a network address, and qvideo reads only local files. "
            "Download the clip first."
        )
    # A format may ignore these options. PyAV 19 warns of unused ones only in `container_options`.
    options = {"pattern_type": "none"}
    if trust_header:
        options["skip_frame"] = "all"  # applies only while the file is being opened
    if not apply_edits:
        options["advanced_editlist"] = "0"
    limits = _NO_LIMITS if search_all else {}
    try:
        container = av.open(
            url(path), options=options, container_options=LOCAL_ONLY | limits, **_LENIENT_TAGS
        )
    except av.FFmpegError as error:
        if _SOUND_HEADS.match(head):
            raise header_only_error(path) from error
        if not is_mp4_family(head):
            raise _not_video_error(path, "its format is unknown to qvideo") from error
        if not boxes_are_incomplete(path):
            raise unreadable_error(path, "kind of file") from error
        raise DamagedError(
            f"{path}: is damaged or cut off: its {path.stat().st_size:,} bytes hold no whole index, "
            "so no frame can be read. Copy or export it again."
        ) from error
    if container.format.name in _TEXT_FORMATS:
        container.close()
        raise _not_video_error(path, "it is text")
    return container


def read_head(path: Path) -> bytes:
    """Return a file's first bytes, or raise an InputError that says why there are none."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: is not a regular file. Save the clip to a file first.")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        refuse_if_only_in_icloud(path)
        remote = re.match(r"[a-z][a-z0-9+]+:[/\\]", str(path))
        advice = "qvideo reads only local files: download it first." if remote else "Check the path."
        raise InputError(f"{path}: no such file. {advice}") from error
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its name and permissions."
        ) from error
    if not head:
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    return head


def _not_video_error(path: Path, reason: str) -> InputError:
    return InputError(f"{path}: is not a video that can be read ({reason}). Check that it opens in a player.")


def files_behind(source: Path) -> list[Path]:
    """Return every file that is read for a source: itself, its numbered images, and a playlist's clips."""
    return [source, *find_sequence(source).values(), *_playlist_files(source)]


def names_other_files(path: Path) -> bool:
    """Tell whether a file is a playlist, so that reading it would read the files that it names."""
    if _playlist_files(path):
        return True
    with suppress(InputError), open_input(path, trust_header=True) as container:
        return container.format.name in _PLAYLIST_FORMATS
    return False


def _playlist_files(path: Path) -> list[Path]:
    """Return each line and word of a playlist as a path, which covers all the files that it names.

    The result is empty for any other kind of file.
    """
    try:
        lines = path.read_bytes().splitlines() if _is_playlist(read_head(path)) else []
    except OSError:
        return []
    names = []
    for line in (raw.decode("utf-8", "surrogateescape") for raw in lines):
        names.append(line.strip())
        with suppress(ValueError):
            names += shlex.split(line)  # ffconcat quotes as a shell does
    return [path.parent / name for name in names if name and "\0" not in name]


def _is_playlist(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \r\n").startswith(_PLAYLIST_HEADS)


def clean_tag(text: str) -> str:
    """Return a tag as valid text.

    Bytes that are not UTF-8 are read as Windows-1252, as they nearly always are.
    """
    raw = text.encode("utf-8", "surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def to_fraction(value: Any) -> Fraction | None:
    """Convert a ratio from PyAV to a Fraction, or to None if it is unknown.

    PyAV 19 has its own type for ratios, which is false where FFmpeg knows none.
    """
    return Fraction(value.numerator, value.denominator) if value else None


def is_image_format(container: Any) -> bool:
    brands = container.metadata.get("compatible_brands", "")
    return container.format.name.endswith(("_pipe", "image2", "jpeg_mpf", "gif", "apng")) or "mif1" in brands


def picture_number(path: Path, asked: int | None, count: int, default: int = 0) -> int:
    """Return the number of the video stream or picture to use, after checking `--stream` against `count`."""
    if asked is None:
        return default
    if not 0 <= asked < count:
        raise OptionError(f"{path}: has no video stream {asked}. Give --stream from 0 to {count - 1}.")
    return asked
