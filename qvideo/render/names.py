"""Default names for outputs."""

from __future__ import annotations

from pathlib import Path

from qvideo.files import StrPath, fitting_name
from qvideo.media.sequences import clip_name
from qvideo.media.write.codecs import CODECS
from qvideo.options.declared import Options
from qvideo.paths import as_path, is_folder_name


def name_ending(options: Options) -> str:
    """Return the text that follows the clip's name in an output's name, such as `_sine.mp4`."""
    draft = "_draft" if options.draft else ""
    return f"_{options.name}{draft}{CODECS[options.codec or 'h264'].suffix}"


def folder_of(source: Path) -> Path:
    """Return the folder that contains `source`, even if that is given as `.` or `..`."""
    return source.resolve().parent if source.name in ("", "..") else source.parent


def output_path(source: Path, output: StrPath | None, options: Options) -> Path:
    """Return the path to render to. `output` names a file or a folder, or is None for the source's folder."""
    if output is not None and not is_folder_name(output):
        return as_path(output)
    folder = folder_of(source) if output is None else as_path(output)
    return folder / fitting_name(clip_name(source), name_ending(options))


def sheet_path(source: Path) -> Path:
    """Return the default path of a source's contact sheet."""
    return source.parent / fitting_name(clip_name(source), "_preview.png")
