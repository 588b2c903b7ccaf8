"""The renderer, which turns source frames into output frames.

A render, `--flashes calm`, a contact sheet, `apply` and the studio all draw with it:

    cues, anchors = plan_cues(options, timing), anchors_for(options, timing.clock)
    renderer = Renderer.of(cues, clip.source, anchors, sdr=True)
    output = renderer.draw(frame, index)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from qvideo import kernel
from qvideo.effect.effect import Effect
from qvideo.effect.fit import FindFit, fitting_zooms
from qvideo.effect.poses import Screen
from qvideo.effect.window import Window
from qvideo.media.colour import SDR, Colour
from qvideo.media.frame import Frame, Picture
from qvideo.media.source import Source
from qvideo.media.tonemap import tone_map
from qvideo.motion.clock import Floats
from qvideo.motion.planning import PlannedCue


class _ToneMappedFrame(Frame):
    """An HDR frame that has been brought down to SDR, and must not be tone-mapped again."""


@dataclass(frozen=True, kw_only=True)
class Renderer:
    """The cues of a clip, planned for frames of one size.

    It keeps nothing from one frame to the next, so frames can be drawn in any order, on any thread, and on
    another machine. An `index` always counts from the clip's first frame.
    """

    effects: tuple[Effect, ...]  # one for each span of each cue; a later one lies on top
    window: Window  # the part of each frame that is shown
    output: Picture  # the size and colour of the frames that it draws
    hdr: Colour | None  # the source's colour, if it is to be tone-mapped

    @classmethod
    def of(
        cls,
        cues: Sequence[PlannedCue],
        source: Source,
        anchors: Floats | None,
        *,
        sdr: bool,
        find_fit: FindFit = fitting_zooms,
    ) -> Renderer:
        """Plan `cues` for the frames that `source` delivers. With `sdr`, HDR frames are tone-mapped first.

        `anchors` are the points that a crop keeps in its middle, one for each frame of the clip.
        """
        picture, window = source.picture, Window.of(source, anchors)
        hdr = picture.colour if sdr and picture.colour.hdr else None
        output = replace(source.shown, colour=SDR) if hdr else source.shown
        effects = []
        for cue in cues:
            screen = Screen.of(cue.look, picture, window.size)
            effects += Effect.by_span(cue, screen, window, output.colour.transfer, find_fit)
        return cls(effects=tuple(effects), window=window, output=output, hdr=hdr)

    def draw(self, frame: Frame, index: int, *, hurried: bool = False) -> Frame:
        """Return output frame `index`, given the source frame that it shows.

        If the frame has a matte, the source shows where that is 0, and the looks where it is at its peak.
        With `hurried`, a small picture's smears are drawn faster and softer, for live playback.
        """
        source = drawn = self.tone_map(frame)
        effects = [effect for effect in self.effects if index in effect.frames]
        # Only the top look crops, because it may turn parts from outside the crop into view.
        for effect in effects[:-1]:
            drawn = effect.uncropped().draw(drawn, index, hurried=hurried)
        drawn = effects[-1].draw(drawn, index, hurried=hurried) if effects else self.crop(drawn, index)
        return _through_matte(drawn, self.crop(source, index))

    def tone_map(self, frame: Frame) -> Frame:
        """Return the frame in the output's colour.

        `draw` does this itself. A caller that draws one frame several times saves time by doing it first.
        """
        if not self.hdr or isinstance(frame, _ToneMappedFrame):
            return frame
        return _ToneMappedFrame(**vars(tone_map(frame, self.hdr)))

    def crop(self, frame: Frame, index: int) -> Frame:
        """Return the part of a source frame that the output shows, with no look and no tone mapping."""
        return frame.reshaped(lambda plane: self.window.crop(plane, index))

    def part(self, first: int, last: int) -> Renderer:
        """Return a renderer for these frames alone, which is small enough to send to a worker."""
        shown = (one for one in self.effects if one.frames.start < last and first < one.frames.stop)
        effects = tuple(effect.part(first, last) for effect in shown)
        return replace(self, effects=effects, window=self.window.part(first, last))


def _through_matte(drawn: Frame, source: Frame) -> Frame:
    """Blend a drawn frame with its cropped source frame, by that frame's matte."""
    matte = source.matte
    if matte is None or drawn.original:  # a frame that still has its original planes is the source
        return drawn
    return drawn.combined(source, partial(kernel.blend_through, matte=matte, matte_peak=source.peak))
