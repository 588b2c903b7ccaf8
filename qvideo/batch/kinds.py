"""What kind of file a batch has found, mostly by its name."""

from __future__ import annotations

import mimetypes
import os
import re
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from qvideo.batch.search import Found
from qvideo.icloud import is_only_in_icloud
from qvideo.media.sequences import find_sequence, is_image_name
from qvideo.results.batch_record import REPORTS, STATE_FILE
from qvideo.results.metrics_file import METRICS_SUFFIX, metrics_path
from qvideo.results.stamps import is_stamped

# A file with one of these endings is meant as a clip, so if it is broken the batch must say so.
_VIDEO_SUFFIXES = {
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".gif", ".mts", ".m2ts", ".ts", ".mpg", ".mpeg"),
    *(".wmv", ".flv", ".ogv", ".3gp", ".mxf", ".vob", ".dv", ".y4m", ".ivf"),
}
_PROXY_SUFFIXES = {".lrv", ".lrf"}
_OFTEN_ANIMATED = {".webp", ".avif", ".heif"}
_PLAYLIST_SUFFIXES = {".m3u8", ".m3u", ".ffconcat", ".mpd"}
# Where a proxy's name differs from its clip's: GL010042 and GX010042, or LRV_…_01_042 and VID_…_00_042.
_GOPRO_LETTER = re.compile(r"(?<=^g)[hlsx](?=\w\w\d{4}$)")
_INSTA360_PARTS = re.compile(r"(lrv|vid)(?=_\d{8}_)|(?<=_\d{6}_)\d\d(?=_)")


class Kind(Enum):
    VIDEO = auto()  # or a name that matches nothing, which is to fail with its cause
    PATTERN = auto()  # of numbered images
    IMAGE = auto()
    PROXY = auto()
    PAPERWORK = auto()  # what qvideo leaves beside a render
    OTHER = auto()


def kind_of(item: Found, is_video: Callable[[Path], bool]) -> Kind:
    """`is_video` is asked about the files whose endings do not tell."""
    path, suffix = item.path, item.path.suffix.lower()
    if not os.path.exists(path) and not is_only_in_icloud(path):
        return Kind.PATTERN if find_sequence(path) else Kind.VIDEO
    if suffix in _VIDEO_SUFFIXES or path.is_dir():
        return Kind.VIDEO
    if suffix in _PROXY_SUFFIXES:
        return Kind.PROXY
    if is_image_name(path):
        return Kind.VIDEO if suffix in _OFTEN_ANIMATED and is_video(path) else Kind.IMAGE
    if path.name.endswith(METRICS_SUFFIX) or (path.name in REPORTS and path.with_name(STATE_FILE).exists()):
        return Kind.PAPERWORK
    media_type = mimetypes.guess_type(f"x{suffix}")[0] or ""
    if suffix in _PLAYLIST_SUFFIXES or media_type.startswith(("text/", "audio/")):
        return Kind.OTHER
    return Kind.VIDEO if is_video(path) else Kind.OTHER


def take_of(path: Path) -> tuple[Path, str]:
    """Equal for a camera's clip and its proxy."""
    return path.parent, _INSTA360_PARTS.sub("", _GOPRO_LETTER.sub("", path.stem.lower()))


def is_rendered(path: Path, image: Path) -> bool:
    """Whether qvideo made the still or the numbered images at `path`, of which `image` is one."""
    with suppress(OSError):
        return os.path.isfile(metrics_path(path)) or (os.path.isfile(image) and is_stamped(image))
    return False
