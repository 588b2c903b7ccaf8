"""The contact sheet: presets by moments, each picture labelled with its angles."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from qvideo.errors import OptionError
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.media.sequences import clip_name
from qvideo.media.spelling import clock_time
from qvideo.motion.presets import PAPER_PRESETS
from qvideo.paths import as_path, input_path
from qvideo.render.destination import files_behind
from qvideo.render.options import Options
from qvideo.render.stills import Row, Stills, render_stills

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}
_GAP, _LINE = 8, 24
_PAPER, _INK, _FAINT = "#15151a", "#f0f0f4", "#9a9aa8"
_CHANNEL_INKS = (("R", "#ff7b72"), ("G", "#6fdc8c"), ("B", "#79b8ff"))
_LEAST_COLUMN = 210  # pixels: room for three angles under a narrow picture


def preview(
    source: StrPath,
    output: StrPath | None = None,
    *,
    presets: Sequence[StrPath] = (),
    moments: int = 4,
    at: Sequence[float | str] = (),
    size: int = 360,
    overwrite: bool = False,
    **options: Any,
) -> Path:
    """Write a contact sheet, by default `<stem>_preview.png` beside the source, and return its path.

    It has a row for the source and for each preset (by default the paper's five), and a column for each
    of `moments` spread over the clip, or for each time in `at`. `size` is a picture's longer side.
    `options` are those of `rotate`.
    """
    path = input_path(source)
    sheet = as_path(output) if output is not None else path.parent / f"{clip_name(path)}_preview.png"
    if sheet.suffix.lower() not in _FORMATS:
        raise OptionError(f"{sheet}: a contact sheet is a picture. End its name in .png or .jpg.")
    names = [presets] if isinstance(presets, str | os.PathLike) else presets or PAPER_PRESETS
    settings: list[dict[str, Any]] = [options | {"preset": name} for name in names]
    looks = [Options(**one) for one in settings]
    inputs = [*files_behind(path), *(file for look in looks for file in look.inputs)]
    guard = Guard(overwrite=overwrite).protecting(inputs)
    guard.check_free(sheet)
    data = io.BytesIO()
    image = _draw(render_stills(path, looks, moments, at, size))
    image.save(data, _FORMATS[sheet.suffix.lower()], quality=90, compress_level=2)
    guard.write(sheet, data.getvalue())
    return sheet


def _draw(stills: Stills) -> Image.Image:
    font = ImageFont.load_default(15)
    width, height = stills.rows[0].images[0].size
    margin = round(min(max(font.getlength(_name(row)) for row in stills.rows), 220)) + 3 * _GAP
    column, line = max(width, _LEAST_COLUMN) + _GAP, height + _LINE + _GAP
    sheet = Image.new(
        "RGB", (margin + column * len(stills.frames), _LINE + _GAP + line * len(stills.rows)), _PAPER
    )
    pen = ImageDraw.Draw(sheet)
    for k, (frame, seconds) in enumerate(zip(stills.frames, stills.seconds, strict=True)):
        pen.text((margin + k * column, _GAP), f"{clock_time(seconds)}   frame {frame}", _FAINT, font)
    for j, row in enumerate(stills.rows):
        top = _LINE + _GAP + j * line
        pen.text((_GAP * 1.5, top + height / 2), _name(row), _INK, font, anchor="lm")
        for k, (image, angles) in enumerate(zip(row.images, row.angles, strict=True)):
            left = margin + k * column
            sheet.paste(image, (left, top))
            for place, (angle, (letter, ink)) in enumerate(zip(angles, _CHANNEL_INKS, strict=True)):
                turned = round(angle, 1) % 360
                shown = turned - 360 if angle < 0 and turned else turned
                pen.text(
                    (left + place * _LEAST_COLUMN / 3, top + height + 3), f"{letter} {shown:.1f}°", ink, font
                )
    return sheet


def _name(row: Row) -> str:
    return row.name.encode(errors="replace").decode().replace("\n", " ")
