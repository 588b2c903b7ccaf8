"""Everything about a render that is settled before its first frame: encoding, motion and segments."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from qvideo.errors import OptionError
from qvideo.media.read.decode import can_start_at
from qvideo.media.write.containers import Container
from qvideo.media.write.extras import Extras
from qvideo.media.write.ffmpeg import find_ffmpeg
from qvideo.media.write.gif import gif_notices
from qvideo.media.write.parts import Parts
from qvideo.media.write.target import Target, choose_target
from qvideo.motion.geometry import Motion
from qvideo.render.clip import Clip
from qvideo.render.segment import Segment

_DRAFT_CRF = 23


@dataclass(frozen=True)
class Plan:
    target: Target
    motion: Motion
    segments: list[Segment]
    parts: Parts
    extras: Extras
    notices: list[str]


def plan_render(clip: Clip, container: Container, folder: Path) -> Plan:
    options, source = clip.options, clip.source
    if clip.timeline.still and not (options.duration or options.audio or container.muxer == "image2"):
        raise OptionError(f"{source.path}: is a still image. Say how long its clip is, as with --duration 5.")
    target, notices = choose_target(
        container, source.picture, options.codec, options.crf, options.encoder_preset, options.sdr
    )
    if options.draft and target.crf is not None:
        crf = _DRAFT_CRF if options.crf is None and target.name == "h264" else target.crf
        target = replace(target, crf=crf, speed=options.encoder_preset or "ultrafast")
    effect, motion = clip.effect(options, sdr=not target.picture.colour.hdr)

    ticks, rate = container.ticks(clip.seconds, clip.timeline.rate)
    # An MP4 states its length from decoding times, which B-frames shift by the first frames' lengths.
    steps = np.diff(clip.seconds)
    target = replace(target, b_frames=bool(np.ptp(np.r_[steps[:3], steps[-8:]]) < 0.005))
    starts, fps = _cuts(clip), _usual_rate(clip)
    shared = replace(
        source, path=source.path.absolute(), images={n: p.absolute() for n, p in source.images.items()}
    )
    segments = [
        Segment(
            shared,
            clip.run(first, min(last + 1, len(clip))),
            effect.part(first, last + 1),
            target,
            ticks[first : last + 1],
            rate,
            fps,
            len(clip) // 2 - first,
            folder / (f"part-{first}-{last}.bin" if len(starts) > 1 else "only.bin"),  # only parts are kept
        )
        for first, last in pairwise([*starts, len(clip)])
    ]

    sound = replace(clip.sound, tracks=()) if options.no_audio else clip.sound
    extras = Extras(source, clip.origin, float(clip.seconds[-1]), clip.cut, sound)
    extras.choose(target, keep_location=options.keep_location)
    if target.name != "png":
        find_ffmpeg(extras.encoders.values())
    notices = [*clip.timeline.missing, *notices, *(gif_notices(ticks, rate) if target.name == "gif" else ())]
    if not motion.exact:
        notices.append("The tensor's U is not diag(q(α, β), q(γ, β)); the angles are read from its diagonal.")
    if options.fps and clip.timeline.stamps is not None:
        notices.append("--fps is for images and streams without times; this clip keeps its own.")
    return Plan(
        target, motion, segments, Parts([s.part for s in segments], starts, ticks, rate), extras, notices
    )


def _usual_rate(clip: Clip) -> Fraction:
    """The frame rate to state in the headers. The times themselves are the source's."""
    step, stated = clip.clock.duration / len(clip), clip.source.rate
    if stated and clip.timeline.stamps is not None and abs(stated * step - 1) < 0.005:
        return stated.limit_denominator(1001)
    return max(Fraction(1 / step).limit_denominator(1001), Fraction(1, 1000))


def _cuts(clip: Clip) -> list[int]:
    """The first frame of each segment: keyframes, at least segment_seconds apart."""
    length, seconds = clip.options.segment_seconds, clip.seconds
    starts, keys = [0], clip.timeline.keys - clip.first
    for key in keys[(keys > 0) & (keys < len(clip))].tolist():
        if seconds[key] - seconds[starts[-1]] >= length - 1e-6 and seconds[-1] - seconds[key] >= length / 2:
            starts.append(key)
    if len(starts) > 1 and clip.timeline.stamps is not None:
        trial = clip.timeline.run(clip.first + starts[1], clip.first + starts[1] + 1)
        if not can_start_at(clip.source, trial, clip.watch):
            return [0]
    return starts
