"""The contact sheet: presets by moments, each picture labelled with its angles."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from PIL import Image, ImageDraw, ImageFont

from qvideo.errors import OptionError
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.look.presets import PAPER_PRESETS, Preset, means_all, named_presets, shipped, with_all_spelt_out
from qvideo.media.read.container import files_behind
from qvideo.media.spelling import clock_time
from qvideo.motion.readout import FULL_TURN
from qvideo.options.declared import Options
from qvideo.options.keywords import PreviewKeywords
from qvideo.options.signature import takes_options
from qvideo.paths import as_path, input_path
from qvideo.previews.stills import Row, Stills, render_stills
from qvideo.render.names import sheet_path
from qvideo.watch import Notify

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}
_JPEG_QUALITY, _PNG_EFFORT = 90, 2
_GAP, _LINE, _FONT_SIZE = 8, 24, 15  # pixels, like the lengths below
_NAME_LEFT, _LONGEST_NAME, _LABEL_DROP, _OUTLINE = 12, 220, 3, 2
_PAPER, _INK, _FAINT = "#15151a", "#f0f0f4", "#9a9aa8"
_CHANNEL_INKS = (("R", "#ff7b72"), ("G", "#6fdc8c"), ("B", "#79b8ff"))
_LEAST_COLUMN = 210  # pixels: room for three angles under a narrow picture


@takes_options
def preview(
    source: StrPath,
    output: StrPath | None = None,
    *,
    presets: Preset | Sequence[Preset] = (),
    moments: int = 4,
    at: Sequence[float | str] = (),
    size: int | tuple[int, int] | str = 360,
    overwrite: bool = False,
    preset: Preset | None = None,
    notify: Notify | None = None,
    **options: Unpack[PreviewKeywords],
) -> Path:
    """Write a contact sheet, by default `<stem>_preview.png` beside the source, and return its path.

    It has a row for the source and for each preset (by default the paper's five; "all" is every shipped
    one), and a column for each of `moments` spread over the clip, or for each time in `at`. `size` is a
    picture's longer side, or the width and height whose crop is shown. `options` are those of `rotate`,
    and `preset` counts where there are no `presets`. A look that does nothing at the sheet's moments is
    shown at its own. `notify` is called with a notice if "all" leaves out a look for lack of sound.
    """
    path = input_path(source)
    sheet = as_path(output) if output is not None else sheet_path(path)
    if sheet.suffix.lower() not in _FORMATS:
        raise OptionError(f"{sheet}: a contact sheet is a picture. End its name in .png or .jpg.")
    named = named_presets(presets) or named_presets(preset)
    if not named and options.get("angles") is None and not options.get("tensor"):
        named = list(PAPER_PRESETS)
    looks = [Options.read({**options, "preset": name}) for name in with_all_spelt_out(named)]
    looks = looks or [Options.read(options)]
    optional = shipped() if any(map(means_all, named)) else ()
    times = [at] if isinstance(at, str | int | float) else list(at)
    inputs = [*files_behind(path), *(file for look in looks for file in look.inputs)]
    guard = Guard(overwrite=overwrite).protecting(inputs)
    guard.check_free(sheet)
    data = io.BytesIO()
    stills = render_stills(path, looks, moments, times, size, optional)
    if stills.soundless and notify:
        notify(
            f"Left out, as there is no sound or beat to follow: {', '.join(stills.soundless)}. "
            "Give music with --audio FILE."
        )
    _draw(stills).save(
        data, _FORMATS[sheet.suffix.lower()], quality=_JPEG_QUALITY, compress_level=_PNG_EFFORT
    )
    guard.write(sheet, data.getvalue())
    return sheet


def _draw(stills: Stills) -> Image.Image:
    font = ImageFont.load_default(_FONT_SIZE)
    width, height = stills.rows[0].images[0].size
    longest_name = max(font.getlength(_name(row)) for row in stills.rows)
    margin, heading = round(min(longest_name, _LONGEST_NAME)) + 2 * _NAME_LEFT, _LINE + _GAP
    column, line = max(width, _LEAST_COLUMN) + _GAP, height + _LINE + _GAP
    bottom = heading + line * len(stills.rows)
    footing = heading if stills.soundless else 0
    sheet = Image.new("RGB", (margin + column * len(stills.frames), bottom + footing), _PAPER)
    pen = ImageDraw.Draw(sheet)
    if stills.soundless:
        pen.text(
            (_NAME_LEFT, bottom), f"Not shown without sound: {', '.join(stills.soundless)}", _FAINT, font
        )
    for k, (frame, seconds) in enumerate(zip(stills.frames, stills.seconds, strict=True)):
        pen.text((margin + k * column, _GAP), f"{clock_time(seconds)}   frame {frame}", _FAINT, font)
    for j, row in enumerate(stills.rows):
        top = heading + j * line
        pen.text((_NAME_LEFT, top + height / 2), _name(row), _INK, font, anchor="lm")
        for k, (image, angles) in enumerate(zip(row.images, row.angles, strict=True)):
            left = margin + k * column
            sheet.paste(image, (left, top))
            if row.seconds != stills.seconds:
                time, corner = clock_time(row.seconds[k]), (left + _LABEL_DROP, top + _LABEL_DROP)
                pen.text(corner, f"at {time}", _INK, font, stroke_width=_OUTLINE, stroke_fill=_PAPER)
            for place, (angle, (letter, ink)) in enumerate(zip(angles, _CHANNEL_INKS, strict=True)):
                below = left + place * _LEAST_COLUMN / len(_CHANNEL_INKS), top + height + _LABEL_DROP
                pen.text(below, f"{letter} {_within_a_turn(angle):.1f}°", ink, font)
    return sheet


def _within_a_turn(angle: float) -> float:
    """It keeps its sign."""
    turned = round(angle, 1) % FULL_TURN
    return turned - FULL_TURN if angle < 0 and turned else turned


def _name(row: Row) -> str:
    return row.name.encode(errors="replace").decode().replace("\n", " ")
