"""The clock of a clip, or of a bare number of frames, with the sound and the spans that a look follows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qvideo.look.schedules import Pulse
from qvideo.media.read.clip import Clip
from qvideo.media.read.songs import probe_sound, scan_song
from qvideo.media.timeline import DEFAULT_FPS
from qvideo.motion.clock import Clock
from qvideo.motion.soundtrack import Soundtrack, listening
from qvideo.motion.spans import span_notices, spans_in
from qvideo.options.declared import Options
from qvideo.watch import Watch


def clock_of(clip: Clip, options: Options, watch: Watch) -> Clock:
    """The sound is decoded when a schedule first asks for it."""
    seconds, duration = clip.seconds[:-1] - clip.seconds[0], clip.seconds[-1] - clip.seconds[0]
    frames = np.arange(len(clip), dtype=np.float64)
    if step := clip.showing.times.steady_step(0, len(clip)):
        seconds, duration = frames * step, len(clip) * step
    else:
        frames = seconds / seconds[-1] * frames[-1]
    if clip.selection.rate:  # a speed for each frame is for each of the source's, so the look stays the same
        frames = seconds * (clip.last - clip.first) / clip.piece_length
    spans = spans_in(clip, options.between) if options.between else None
    clock = Clock(seconds, frames, duration, counting=clip.counting, spans=spans)

    sound = clip.sound
    zero = sound.tracks[0].start if options.audio else float(clip.timeline.origin)
    soundtrack = Soundtrack(replace(sound, origin=sound.origin + clip.seconds[0]), zero, watch)
    return listening(clock, soundtrack, options.listed_beats)


def steady_clock(frames: int, options: Options) -> Clock:
    clock, soundtrack = Clock.steady(frames, options.fps or DEFAULT_FPS), None
    if options.audio:
        scan_song(options.audio, Watch(), salvage=options.salvage)
        sound, _ = probe_sound(options.audio)
        skipped = clock.counting.length(options.audio_start or 0)
        soundtrack = Soundtrack(replace(sound, origin=sound.origin + skipped), sound.origin, Watch())
    return listening(clock, soundtrack, options.listed_beats)


def timing_notices(clip: Clip, options: Options) -> list[str]:
    notices = span_notices(clip, options.between or ())
    if options.beats and not any(isinstance(schedule, Pulse) for schedule in options.look.schedules):
        notices.append("--beats is for looks with a pulse, such as heartbeat; this one has none.")
    if options.fps and clip.timeline.stamps is not None:
        notices.append("--fps is for images and streams without times; --rate changes this clip's rate.")
    return notices
