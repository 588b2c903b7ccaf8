"""The plan of a render: its encoding, cues and segments, all settled before the first frame."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from qvideo.effect.renderer import Renderer
from qvideo.effect.window import Window
from qvideo.errors import OptionError
from qvideo.media.program import find_ffmpeg
from qvideo.media.read.clip import Clip
from qvideo.media.read.decode import can_start_at
from qvideo.media.read.sound import survey
from qvideo.media.source import FOR_EVER, Source
from qvideo.media.write.containers import Container
from qvideo.media.write.extras import Extras, OutputSpan, choose_extras
from qvideo.media.write.mux import with_copies_tried
from qvideo.media.write.parts import Parts
from qvideo.media.write.target import Target, choose_target, size_notices
from qvideo.metrics.flashes.finder import blocks_of
from qvideo.monitor import Monitor
from qvideo.motion.paths import anchors_for
from qvideo.motion.planning import PlannedCue, plan_cues
from qvideo.motion.timing import Timing
from qvideo.options.declared import Options
from qvideo.options.readers import NTSC_DENOMINATOR
from qvideo.render.flashes import FlashShare, share_out
from qvideo.render.pair import Pair
from qvideo.render.segment import Segment

_DRAFT_CRF = 23
_OPENING_FRAMES, _CLOSING_FRAMES = 3, 8  # B-frames mix up the lengths of so many frames at each end
_SAME_LENGTH = 0.005  # seconds
_SAME_RATE = 0.005  # the relative difference within which two frame rates count as one
_SLOWEST_RATE = Fraction(1, 1000)
_ROUNDING = 1e-6  # seconds
_METRICS_BYTES = 320  # the least memory that each frame's figures take while the metrics file is made


@dataclass(frozen=True, kw_only=True)
class Plan:
    clip: Clip
    target: Target
    timing: Timing
    cues: list[PlannedCue]
    renderer: Renderer
    plays: int  # how often the output is shown in a row
    segments: list[Segment]
    parts: Parts
    extras: Extras
    notices: list[str]


def plan_render(
    clip: Clip,
    options: Options,
    container: Container,
    folder: Path,
    monitor: Monitor,
    timing: Timing | None = None,
) -> Plan:
    """Plan a render whose parts will be written into `folder`.

    Pass an earlier plan's `timing` to reuse its analysis of the sound and the shots.
    """
    source = clip.source
    if clip.timeline.still and not (options.selection.has_length or container.is_images):
        raise OptionError(f"{source.path}: is a still image. Say how long its clip is, as with --duration 5.")
    target, changes = _target(clip, options, container)
    if not target.picture.alpha:
        clip = replace(clip, source=source.over_black())
    timing = timing or Timing(clip, options, monitor)
    cues, clock = plan_cues(options, timing, reserved=len(clip) * _METRICS_BYTES), timing.clock
    renderer = Renderer.of(cues, clip.source, anchors_for(options, clock), sdr=not target.picture.colour.hdr)
    parts = _parts(clip, _segment_starts(clip, options.segment_seconds, monitor), container, folder)
    plays = _plays(clip.source, options, target)
    shares = _flash_shares(clip, renderer, parts, plays) if options.flashes != "off" else {}
    fps = _usual_rate(clip, clock.duration)
    segments = _segments(clip, renderer, target, parts, fps, shares)
    extras = _extras(clip, options, target, folder, monitor)

    notices = [*clip.timeline.missing, *source.notices, *changes, *size_notices(target, fps)]
    if target.name == "gif":
        from qvideo.media.write.gif import gif_notices

        notices += gif_notices(parts, source)
    if not all(cue.motion.exact for cue in cues):
        notices.append("The tensor's U is not diag(q(α, β), q(γ, β)); the angles are read from its diagonal.")
    notices += [*timing.notices(options), *_crop_notices(options, cues, renderer.window)]
    return Plan(
        clip=clip,
        target=target,
        timing=timing,
        cues=cues,
        renderer=renderer,
        plays=plays,
        segments=segments,
        parts=parts,
        extras=extras,
        notices=notices,
    )


def _crop_notices(options: Options, cues: list[PlannedCue], window: Window) -> list[str]:
    """Return a notice if `--anchor` or `--follow` puts the look's centre outside the crop."""
    if options.anchor == "follow" or not (options.anchor or options.follow):
        return []
    if all(window.shows(cue.motion.centres, cue.motion.frames) for cue in cues):
        return []
    if options.follow:
        return ["The path of --follow leaves the crop. To move the crop with it, give --anchor follow."]
    point = ",".join(f"{share:g}" for share in options.anchor or ())
    return [f"The look's centre is outside the crop. To put it on the anchor, add --set centre={point}."]


def _target(clip: Clip, options: Options, container: Container) -> tuple[Target, list[str]]:
    target, notices = choose_target(
        container,
        clip.source.shown,
        codec=options.codec,
        crf=options.crf,
        speed=options.encoder_preset,
        sdr=options.sdr,
    )
    if options.draft and target.crf is not None:
        crf = _DRAFT_CRF if options.crf is None and target.name == "h264" else target.crf
        target = replace(target, crf=crf, speed=options.encoder_preset or "ultrafast")
    # An MP4 states its length from decoding times, which B-frames shift by the first frames' lengths.
    lengths = np.diff(clip.seconds)
    spread = np.ptp(np.r_[lengths[:_OPENING_FRAMES], lengths[-_CLOSING_FRAMES:]])
    return replace(target, b_frames=bool(spread < _SAME_LENGTH)), notices


def _extras(clip: Clip, options: Options, target: Target, folder: Path, monitor: Monitor) -> Extras:
    seconds, container, fps = clip.timeline.seconds, target.container, clip.counting.fps
    span = OutputSpan(
        origin=clip.origin,
        length=float(clip.seconds[-1]),
        asked=clip.asked_length,
        skipped=float(max(seconds[clip.first], clip.start) - seconds[0]),
        fps=fps if clip.selection.rate in (None, fps) else None,
        cut=clip.selection.is_cut,
    )
    sound = replace(clip.sound, tracks=()) if options.no_audio else clip.sound
    surveys = survey(sound, span.length, span.asked, monitor) if container.has_tracks else {}
    bare = Extras(source=clip.source, span=span, sound=sound, surveys=surveys)
    extras = choose_extras(bare, target, keep_location=options.keep_location)
    if not container.is_images:
        find_ffmpeg(one.encoder for one in extras.carried)
    return with_copies_tried(extras, target, folder, monitor)


def _segment_starts(clip: Clip, length: float, monitor: Monitor) -> list[int]:
    """Return the first frame of each segment. These are keyframes, at least `length` seconds apart."""
    starts, seconds = [0], clip.seconds
    for key in clip.keys[1:].tolist():
        before, after = seconds[key] - seconds[starts[-1]], seconds[-1] - seconds[key]
        if before >= length - _ROUNDING and after >= length / 2:
            starts.append(key)
    if len(starts) > 1 and clip.timeline.stamps is not None:
        frame = int(clip.frame_map.frames[starts[1]])
        trial = clip.timeline.run(frame, frame + 1)
        if not can_start_at(clip.source, trial, monitor):
            return [0]
    return starts


def _parts(clip: Clip, starts: list[int], container: Container, folder: Path) -> Parts:
    """Name the segments' files. Each name starts with `part-`, which the workspace keeps for a rerun."""
    files = [folder / f"part-{first}-{last}.bin" for first, last in pairwise([*starts, len(clip)])]
    ticks, rate = container.ticks(clip.seconds, clip.frame_map.times.rate)
    return Parts(files, starts, ticks, rate)


def _plays(source: Source, options: Options, target: Target) -> int:
    if any(cue.look.loop for cue in options.cue_list):
        return FOR_EVER
    if target.name == "gif":
        return source.plays or FOR_EVER
    return 1


def _flash_shares(clip: Clip, renderer: Renderer, parts: Parts, plays: int) -> dict[int, FlashShare]:
    """Return each segment's share of the flash check, keyed by the segment's first frame."""
    blocks = Pair(blocks_of(parts.seconds, clip.plays), blocks_of(parts.seconds, plays))
    return {share.first: share for share in share_out(blocks, parts.starts, clip, renderer)}


def _segments(
    clip: Clip, renderer: Renderer, target: Target, parts: Parts, fps: Fraction, shares: dict[int, FlashShare]
) -> list[Segment]:
    source = clip.source.absolute()

    def segment(file: Path, first: int, last: int) -> Segment:
        share = shares.get(first)
        drawn = max(min(last + 1, len(clip)), share.last if share else 0)
        return Segment(
            source=source,
            runs=clip.runs(first, drawn),
            renderer=renderer.part(first, drawn),
            first=first,
            target=target,
            ticks=parts.ticks[first : last + 1],
            rate=parts.rate,
            fps=fps,
            thumbnail=len(clip) // 2 - first,
            flashes=share,
            part=file,
        )

    return list(map(segment, parts.files, parts.starts, [*parts.starts[1:], len(clip)]))


def _usual_rate(clip: Clip, duration: float) -> Fraction:
    """Return the frame rate to state in the headers. The frames themselves keep the source's times."""
    if fps := clip.frame_map.times.fps:
        return fps
    step, stated = duration / len(clip), clip.source.rate
    if stated and clip.timeline.stamps is not None and abs(stated * step - 1) < _SAME_RATE:
        return stated.limit_denominator(NTSC_DENOMINATOR)
    return max(Fraction(1 / step).limit_denominator(NTSC_DENOMINATOR), _SLOWEST_RATE)
