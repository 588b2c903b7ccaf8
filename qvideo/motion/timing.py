"""The timing of a clip: its clock with the sound, its shots, and the frames that each cue's spans hold.

The times of spans count on the same clock as `--start`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from qvideo.errors import OptionError
from qvideo.look.cues import Cue
from qvideo.look.schedules import Pulse
from qvideo.look.spans import SHOTS, Span
from qvideo.media.formatting import clock_time
from qvideo.media.read.clip import Clip
from qvideo.media.read.sound import probe_sound, scan_song
from qvideo.media.timeline import DEFAULT_FPS, TIME_ROUNDING
from qvideo.monitor import Monitor
from qvideo.motion.clock import Clock
from qvideo.motion.pulses import pulse_notices
from qvideo.motion.soundtrack import Soundtrack, attach_sound
from qvideo.options.declared import Options


class Timing:
    """The timing that a clip's cues share. It reads the sound and the shots once, when a cue asks."""

    def __init__(
        self,
        clip: Clip,
        options: Options,
        monitor: Monitor,
        find_shots: Callable[[], list[int]] | None = None,
    ) -> None:
        """Give `find_shots` to supply the shots in another way than by decoding the clip here."""
        self.clip, self.clock = clip, _clock_of(clip, options, monitor)
        self._listed_shots, self._find_shots, self._monitor = options.listed_shots, find_shots, monitor

    @cached_property
    def shot_starts(self) -> list[int]:
        """The first frame of each shot. Finding them decodes the clip, and may raise Mispredicted."""
        from qvideo.cuts.shots import shot_starts, starts_after

        if self._listed_shots:
            cuts = sorted(map(self.clip.counting.moment, self._listed_shots))
            return starts_after(cuts, self.clip.source_seconds + TIME_ROUNDING)
        return self._find_shots() if self._find_shots else shot_starts(self.clip, self._monitor)

    def clock_for(self, cue: Cue) -> Clock | None:
        """Return the clock with a cue's spans, or None if they hold no frame."""
        if cue.between is None:
            return self.clock
        if cue.between == SHOTS:
            spans = [range(*bounds) for bounds in pairwise([*self.shot_starts, len(self.clip)])]
        else:
            spans = [self._frames(*times) for times in self.span_times(cue.between, cue.origin)]
        return replace(self.clock, spans=tuple(filter(None, spans))) if any(spans) else None

    def span_times(self, spans: Sequence[Span], origin: str) -> list[tuple[float, float]]:
        """Return the start and the end of each span, in seconds and in order."""
        moment = self.clip.counting.moment
        times = sorted((moment(begin), math.inf if end is None else moment(end)) for begin, end in spans)
        for begin, end in times:
            if end <= begin:
                raise OptionError(
                    f"{origin} {clock_time(begin)}-{clock_time(end)} must end after it begins. "
                    "Give the start first, and then the end."
                )
        for (_, end), (begin, _) in pairwise(times):
            if begin < end:
                raise OptionError(
                    f"{origin} has two spans that overlap at {clock_time(begin)}. Make them one."
                )
        return times

    def no_frames_error(self, options: Options) -> OptionError:
        given = "--between" if options.between else "the cues' spans"
        return OptionError(
            f"{self.clip.source.path}: no frame lies within {given}. {self._range_hint} Give times in there."
        )

    def notices(self, options: Options) -> list[str]:
        cues, notices = options.cue_list, []
        for cue in cues:
            notices += self._span_notices(cue)
            if clock := self.clock_for(cue):
                notices += pulse_notices(clock.counting.with_lengths(cue.look), clock)
        schedules = (schedule for cue in cues for schedule in cue.look.schedules)
        if options.beats and not any(isinstance(schedule, Pulse) for schedule in schedules):
            notices.append("--beats is for looks with a pulse, such as heartbeat; this one has none.")
        if options.shots and not any(cue.between == SHOTS for cue in cues):
            notices.append("--shots is for a look that shows in each shot, as with --between shots=whip.")
        if options.fps and self.clip.timeline.stamps is not None:
            notices.append("--fps is for images and streams without times; --rate changes this clip's rate.")
        return list(dict.fromkeys(notices))

    def _span_notices(self, cue: Cue) -> list[str]:
        """Return a notice for each span that holds no frame, unless the user's own cut may be the cause."""
        selection = self.clip.selection
        if cue.between is None or cue.between == SHOTS or (selection.is_cut and not selection.repeat):
            return []
        place = f" ({Path(cue.place).name})" if cue.place else " of --between"
        return [
            f"The span{place} from {clock_time(begin)} holds no frame. {self._range_hint}"
            for begin, end in self.span_times(cue.between, cue.origin)
            if not self._frames(begin, end)
        ]

    def _frames(self, begin: float, end: float) -> range:
        limits = np.array([begin, end]) - self.clip.start - TIME_ROUNDING
        return range(*np.searchsorted(self.clip.seconds[:-1], limits).tolist())

    @property
    def _range_hint(self) -> str:
        first, last = (clock_time(self.clip.start + seconds) for seconds in self.clip.seconds[[0, -1]])
        return f"The picture runs from {first} to {last}."


def _clock_of(clip: Clip, options: Options, monitor: Monitor) -> Clock:
    seconds, duration = clip.seconds[:-1] - clip.seconds[0], clip.seconds[-1] - clip.seconds[0]
    frames = np.arange(len(clip), dtype=np.float64)
    if step := clip.frame_map.times.steady_step(0, len(clip)):
        seconds, duration = frames * step, len(clip) * step
    else:
        frames = seconds / seconds[-1] * frames[-1]
    if clip.selection.rate:  # speeds per frame count the source's frames, so --rate keeps the look
        frames = seconds * (clip.last - clip.first) / clip.piece_length
    clock = Clock(seconds, frames, duration, counting=clip.counting, source_seconds=clip.source_seconds)

    sound = clip.sound
    zero = sound.tracks[0].start if options.audio else float(clip.timeline.origin)
    soundtrack = Soundtrack(replace(sound, origin=sound.origin + clip.seconds[0]), zero, monitor)
    return attach_sound(clock, soundtrack, options.listed_beats)


def steady_clock(frames: int, options: Options) -> Clock:
    """Return the clock of a bare number of frames."""
    clock, soundtrack = Clock.steady(frames, options.fps or DEFAULT_FPS), None
    if options.audio:
        scan_song(options.audio, Monitor(), salvage=options.salvage)
        sound, _ = probe_sound(options.audio)
        skipped = clock.counting.length(options.audio_start or 0)
        soundtrack = Soundtrack(replace(sound, origin=sound.origin + skipped), sound.origin, Monitor())
    return attach_sound(clock, soundtrack, options.listed_beats)
