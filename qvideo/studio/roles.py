"""The role of a file in the studio: a clip, a song, a matte or a look. A look is a preset or a cue sheet."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Literal

from qvideo.batch.inputs import VIDEO_SUFFIXES
from qvideo.errors import OptionError
from qvideo.look.cue_sheet import read_sheet_text
from qvideo.look.text import parse_toml
from qvideo.look.values import key_of
from qvideo.media.sequences import is_image_name

Role = Literal["clip", "song", "matte", "look"]

_SONG_SUFFIXES = {
    *(".mp3", ".wav", ".m4a", ".aac", ".flac", ".aif", ".aiff", ".aifc", ".caf"),
    *(".ogg", ".oga", ".opus", ".wma", ".ac3", ".mka"),
}


def role_of(name: str) -> Role | None:
    """Guess a file's role from its name. A matte cannot be told from a clip."""
    path = Path(name.lower())
    if ".toml" in path.suffixes[-2:]:  # an editor may have added .txt
        return "look"
    if path.suffix in _SONG_SUFFIXES:
        return "song"
    return "clip" if path.suffix in VIDEO_SUFFIXES or is_image_name(path) else None


def is_sheet(path: Path) -> bool:
    """Tell a cue sheet from a preset. A file that is no TOML counts as a preset, whose reader says why."""
    with suppress(OptionError):
        return "cue" in map(key_of, parse_toml(read_sheet_text(path), str(path)))
    return False
