"""The contact sheet: a row for each preset and a column for each moment, labelled with the angles.

Its frames are reached by seeking, and drawn by the renderer.
"""

from __future__ import annotations

import io
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Unpack

from PIL import Image, ImageDraw, ImageFont

from qvideo import machine
from qvideo.effect.renderer import Renderer
from qvideo.errors import NoMusicError, OptionError, explains_lack_of_memory
from qvideo.files import StrPath
from qvideo.guard import Guard
from qvideo.look.presets import PAPER_PRESETS, Preset, expand_all, means_all, named_presets, shipped
from qvideo.look.values import Number, Seconds, Whole
from qvideo.media.formatting import clock_time
from qvideo.media.image import to_image
from qvideo.media.read.clip import Clip
from qvideo.media.read.container import files_behind
from qvideo.media.read.decode import Mispredicted, decode_runs
from qvideo.media.read.opening import changed_while_read, open_source, readings
from qvideo.media.source import RequestedSize, at_most
from qvideo.monitor import Monitor, Notify
from qvideo.motion.clock import Floats
from qvideo.motion.paths import anchors_for
from qvideo.motion.planning import PlannedCue, plan_cues, total_angles
from qvideo.motion.tensor import FULL_TURN
from qvideo.motion.timing import Timing
from qvideo.options.declared import Options, takes_options
from qvideo.options.keywords import PreviewKeywords
from qvideo.options.readers import Size, read_option
from qvideo.paths import as_path, input_path
from qvideo.previews.moments import frames_at, frames_that_show, moments_of_cues, spread_moments
from qvideo.render.names import sheet_path

_Images = dict[tuple[int, int], Image.Image]  # by row and frame
_Renderers = dict[tuple[int, int], Renderer]  # likewise

_MOST_MOMENTS = 24
_LEAST_SIZE, _MOST_SIZE = 16, 4096
_LONGEST_CROP = 480  # the longer side at which a crop is shown

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}
_JPEG_QUALITY, _PNG_EFFORT = 90, 2
_GAP, _LINE, _FONT_SIZE = 8, 24, 15  # pixels, like the lengths below
_NAME_LEFT, _LONGEST_NAME, _LABEL_DROP, _OUTLINE = 12, 220, 3, 2
_BACKGROUND, _INK, _FAINT = "#15151a", "#f0f0f4", "#9a9aa8"
_CHANNEL_INKS = (("R", "#ff7b72"), ("G", "#6fdc8c"), ("B", "#79b8ff"))
_LEAST_COLUMN = 210  # pixels: room for three angles under a narrow picture


@dataclass(frozen=True)
class SheetRow:
    name: str
    images: list[Image.Image]
    angles: list[list[float]]
    cues: list[str]  # the looks in each picture, if the row has several
    seconds: list[float]  # the sheet's moments, or others if the look does nothing at those


@dataclass(frozen=True)
class Stills:
    frames: list[int]
    seconds: list[float]
    rows: list[SheetRow]  # the source, then each look
    soundless: list[str]  # the looks that are left out, as the clip has no sound for them
    notices: list[str]


@dataclass(frozen=True)
class _RowPlan:
    name: str
    cues: list[PlannedCue]
    notices: list[str]

    def caption(self, frame: int) -> str:
        shown = [cue.look.name for cue in self.cues if any(frame in span for span in cue.motion.spans)]
        return " + ".join(shown) if len(self.cues) > 1 else ""


_SOURCE_ROW = _RowPlan("source", [], [])


def render_stills(
    path: Path,
    looks: list[Options],
    moments: int,
    at: Sequence[float | str],
    size: int | tuple[int, int] | str,
    optional: Collection[str] = (),
) -> Stills:
    """Draw the pictures of a contact sheet.

    The `looks` differ only in their presets. Those named in `optional` may be left out for lack of sound.
    """
    moments = read_option("moments", Whole(), len(at) or moments)
    read_option("moments", Number(1, _MOST_MOMENTS), moments)
    times, monitor = [read_option("at", Seconds(), time) for time in at], Monitor()
    longest, crop = _longest_and_crop(size)
    for options in looks:
        options.settings()  # reads the preset, so that a mistake in it is reported first
    with open_source(path, looks[0].stream) as source:
        sized = at_most(source.over_black(), crop, longest) if crop else source.over_black()
        for clip in readings(sized, looks[0].selection, monitor):
            timing = Timing(clip, looks[0], monitor)
            with suppress(Mispredicted):
                shown, soundless = _plans(looks, timing, optional)
                frames, by_row = _moments(timing, [plan.cues for plan in shown], moments, times)
                anchors = anchors_for(looks[0], timing.clock)
                rows = _rows(clip, [_SOURCE_ROW, *shown], anchors, [frames, *by_row], longest, monitor)
                notices = [notice for plan in shown for notice in plan.notices]
                return Stills(frames, clip.seconds[frames].tolist(), rows, soundless, notices)
    raise changed_while_read(path)


def _longest_and_crop(given: RequestedSize | str) -> tuple[int, RequestedSize | None]:
    size = read_option("size", Size(), given)
    if not isinstance(size, int):
        return _LONGEST_CROP, size
    read_option("size", Number(_LEAST_SIZE, _MOST_SIZE), size)
    return size, None


def _plans(
    looks: list[Options], timing: Timing, optional: Collection[str]
) -> tuple[list[_RowPlan], list[str]]:
    shown, soundless = [], []
    for options in looks:
        try:
            cues = plan_cues(options, timing)
        except NoMusicError:
            if options.name not in optional:
                raise
            soundless.append(options.name)
        else:
            shown.append(_RowPlan(options.name, cues, timing.notices(options)))
    return shown, soundless


def _moments(
    timing: Timing, rows: list[list[PlannedCue]], moments: int, times: list[float]
) -> tuple[list[int], list[list[int]]]:
    """Return the sheet's frames, and those of each row."""
    if times:
        frames = frames_at(timing.clip, times)
    elif rows and len(rows[0]) > 1:
        frames = moments_of_cues(timing, rows[0], moments)
    else:
        frames = spread_moments(timing, list(chain(*rows)), moments)
        by_row = [frames_that_show(cues[0].motion, frames) for cues in rows]
        return (by_row[0] if len(by_row) == 1 else frames), by_row
    return frames, [frames] * len(rows)


def _rows(
    clip: Clip,
    plans: list[_RowPlan],
    anchors: Floats | None,
    moments: list[list[int]],
    size: int,
    monitor: Monitor,
) -> list[SheetRow]:
    """Draw a row for each plan. `moments` are the frames of each row."""
    renderers: _Renderers = {}
    for row, (plan, frames) in enumerate(zip(plans, moments, strict=True)):
        whole = Renderer.of(plan.cues, clip.source, anchors, sdr=True)
        # A part is a view, which would keep the poses of all the clip's frames in memory for every row.
        renderers |= {(row, frame): deepcopy(whole.part(frame, frame + 1)) for frame in frames}
        del whole
    groups = [list(group) for _, group in groupby(sorted(set(chain(*moments))), clip.key_before)]
    images: _Images = {}
    with ThreadPoolExecutor(machine.cores()) as pool:
        try:
            for pictures in pool.map(partial(_pictures, clip, renderers, size, monitor), groups):
                images |= pictures
        except KeyboardInterrupt:
            monitor.stop()
            raise
    return [
        SheetRow(
            name=plan.name,
            images=[images[row, frame] for frame in frames],
            angles=total_angles(plan.cues, len(clip))[frames].tolist(),
            cues=[plan.caption(frame) for frame in frames],
            seconds=clip.seconds[frames].tolist(),
        )
        for row, (plan, frames) in enumerate(zip(plans, moments, strict=True))
    ]


def _pictures(clip: Clip, renderers: _Renderers, size: int, monitor: Monitor, wanted: list[int]) -> _Images:
    """Draw the `wanted` frames, which follow one keyframe, for each row that shows them."""
    source, pictures = clip.source, {}
    runs = [replace(run, ends_clip=False) for run in clip.runs(wanted[0], wanted[-1] + 1)]
    for index, lazy_frame in enumerate(decode_runs(source, runs, monitor), start=wanted[0]):
        if index not in wanted:
            continue
        frame = lazy_frame()
        for (row, moment), renderer in renderers.items():
            if moment == index:
                frame = renderer.tone_map(frame)  # the later rows find it done
                pictures[row, index] = to_image(renderer.draw(frame, index), renderer.output, size)
    return pictures


@takes_options
@explains_lack_of_memory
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
    picture's longer side, or the size or shape whose crop is shown. `options` are those of `rotate`,
    and `preset` counts where there are no `presets`. A look that does nothing at the sheet's moments is
    shown at its own. `notify` is called with each notice, as when "all" leaves out a look for lack of sound.
    With `cues`, or spans that name their presets, a row shows them all together.
    """
    path = input_path(source)
    sheet = as_path(output) if output is not None else sheet_path(path)
    if sheet.suffix.lower() not in _FORMATS:
        raise OptionError(f"{sheet}: a contact sheet is a picture. End its name in .png or .jpg.")
    named = named_presets(presets) or named_presets(preset)
    sized = {**options, "size": size}
    if not named and Options.read(sized).shows_default_preset:
        named = list(PAPER_PRESETS)
    looks = [Options.read({**sized, "preset": name}) for name in expand_all(named)] or [Options.read(sized)]
    optional = shipped() if any(map(means_all, named)) else ()
    times = [at] if isinstance(at, str | int | float) else list(at)
    inputs = [*files_behind(path), *(file for look in looks for file in look.inputs)]
    guard = Guard(overwrite=overwrite).protecting(inputs)
    guard.check_free(sheet)
    data = io.BytesIO()
    stills = render_stills(path, looks, moments, times, size, optional)
    notices = list(stills.notices)
    if stills.soundless:
        notices.append(
            f"Left out, as there is no sound or beat to follow: {', '.join(stills.soundless)}. "
            "Give music with --audio FILE."
        )
    Monitor(notify=notify).tell(notices)
    _draw(stills).save(
        data, _FORMATS[sheet.suffix.lower()], quality=_JPEG_QUALITY, compress_level=_PNG_EFFORT
    )
    guard.write(sheet, data.getvalue())
    return sheet


def _draw(stills: Stills) -> Image.Image:
    font = ImageFont.load_default(_FONT_SIZE)
    width, height = stills.rows[0].images[0].size
    longest_name = max(font.getlength(_one_line(row.name)) for row in stills.rows)
    margin, heading = round(min(longest_name, _LONGEST_NAME)) + 2 * _NAME_LEFT, _LINE + _GAP
    column, line = max(width, _LEAST_COLUMN) + _GAP, height + _LINE + _GAP
    bottom = heading + line * len(stills.rows)
    footing = heading if stills.soundless else 0
    sheet = Image.new("RGB", (margin + column * len(stills.frames), bottom + footing), _BACKGROUND)
    pen = ImageDraw.Draw(sheet)
    if stills.soundless:
        pen.text(
            (_NAME_LEFT, bottom), f"Not shown without sound: {', '.join(stills.soundless)}", _FAINT, font
        )
    for k, (frame, seconds) in enumerate(zip(stills.frames, stills.seconds, strict=True)):
        pen.text((margin + k * column, _GAP), f"{clock_time(seconds)}   frame {frame}", _FAINT, font)
    for j, row in enumerate(stills.rows):
        top = heading + j * line
        pen.text((_NAME_LEFT, top + height / 2), _one_line(row.name), _INK, font, anchor="lm")
        for k, (image, angles) in enumerate(zip(row.images, row.angles, strict=True)):
            left = margin + k * column
            sheet.paste(image, (left, top))
            caption = row.cues[k] if row.seconds == stills.seconds else f"at {clock_time(row.seconds[k])}"
            corner = left + _LABEL_DROP, top + _LABEL_DROP
            pen.text(corner, _one_line(caption), _INK, font, stroke_width=_OUTLINE, stroke_fill=_BACKGROUND)
            for place, (angle, (letter, ink)) in enumerate(zip(angles, _CHANNEL_INKS, strict=True)):
                below = left + place * _LEAST_COLUMN / len(_CHANNEL_INKS), top + height + _LABEL_DROP
                pen.text(below, f"{letter} {_within_a_turn(angle):.1f}°", ink, font)
    return sheet


def _within_a_turn(angle: float) -> float:
    """Remove whole turns from an angle, and keep its sign."""
    turned = round(angle, 1) % FULL_TURN
    return turned - FULL_TURN if angle < 0 and turned else turned


def _one_line(name: str) -> str:
    return name.encode(errors="replace").decode().replace("\n", " ")
