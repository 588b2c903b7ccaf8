"""`--flashes calm`: the mildest change to a look with which a clip's proxy passes the flash check.

With `calm-look`, the proxy may go on flashing where its source does.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qvideo.effect.effect import Effect
from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.media.frame import Frame
from qvideo.metrics.flashes.finder import MOST_AREA, Finder, blocks_of
from qvideo.metrics.flashes.spans import Flashes, added, joined
from qvideo.monitor import Monitor
from qvideo.motion.geometry import motion_for
from qvideo.options.declared import Options
from qvideo.render.plan import Plan
from qvideo.render.proxy import Proxy, proxy_of

Shares = dict[str, float]  # by a setting of the look, how much of its value is kept

_STEPS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.12, 0.1, 0.07, 0.05, 0.03, 0.01)
_FURTHER_STEPS = (0.8, 0.6, 0.35, 0.1)  # for when the real frames fail all the same
# The share of an area that may flash on the proxy: the first of these that the source itself stays under.
# A little under the rules' quarter leaves room for the proxy's error, and for what compression changes.
_MOST_AREAS = (0.24, 0.3)
_DIGITS = 2
_FRAMES_BETWEEN_CHECKS = 10  # of whether a trial has failed already


def looks_to_render(plan: Plan, options: Options, folder: Path, monitor: Monitor) -> list[Look]:
    """The mildest that passes on the proxy, then ever calmer ones. If none can help, the look as it is."""
    with proxy_of(plan, folder, monitor) as proxy:
        found = _Trials(proxy, plan, options, monitor).mildest()
    if found is None:
        return [options.look]
    # A tensor has no pace or strength, and a loop keeps its whole turns at any.
    key = "mix" if options.tensor or options.look.loop else next(iter(found), "strength")
    further = [found | {key: found.get(key, 1) * step} for step in _FURTHER_STEPS]
    return [_changed(options.look, shares) for shares in (found, *further)]


def _changed(look: Look, shares: Shares) -> Look:
    """To values that are easy to type."""
    values: dict[str, Any] = {
        key: float(f"{getattr(look, key) * share:.{_DIGITS}g}") for key, share in shares.items()
    }
    return replace(look, **values)


class _Trials:
    def __init__(self, proxy: Proxy, plan: Plan, options: Options, monitor: Monitor) -> None:
        self._proxy, self._options, self._monitor = proxy, options, monitor
        self._framed = replace(plan.effect, window=proxy.window).framed
        self._clock, self._blocks = plan.clock, blocks_of(plan.parts.seconds, plan.plays)
        self._seconds = plan.parts.seconds
        self._allowed: Flashes | None = None  # the source's own, with calm-look

    def mildest(self) -> Shares | None:
        """Slowing or weakening, whichever keeps more. Blending with the source is the last resort."""
        if self._options.flashes == "calm-look":
            area = _MOST_AREAS[0]
            *_, self._allowed = self._flashes_so_far(self._source, area)
        elif not (area := next((area for area in _MOST_AREAS if self._passes(self._source, area)), 0)):
            return None
        if self._passes_with({}, MOST_AREA):
            return {}
        pace = self._first_passing("pace", _STEPS, area)
        milder = [step for step in _STEPS if step > pace.get("pace", 0)]
        return (
            self._first_passing("strength", milder, area)
            or pace
            or self._first_passing("mix", _STEPS, area)
            or None
        )

    def _source(self, frame: Frame, _index: int) -> Frame:
        return self._framed(frame)

    def _first_passing(self, key: str, steps: Sequence[float], area: float) -> Shares:
        place = bisect_left(steps, x=True, key=lambda step: self._passes_with({key: step}, area))
        return {key: steps[place]} if place < len(steps) else {}

    def _passes_with(self, shares: Shares, area: float) -> bool:
        look = replace(_changed(self._options.look, shares), sampling="nearest")  # which keeps the contrast
        try:
            motion = motion_for(self._options.with_look(look), self._clock)
        except OptionError:  # at another pace, a zoom can leave its range
            return False
        effect = Effect.of(look, motion, self._proxy.picture, self._proxy.window, sdr=False)
        return self._passes(effect.apply, area)

    def _passes(self, draw: Callable[[Frame, int], Frame], area: float) -> bool:
        return not any(added(self._allowed, flashes) for flashes in self._flashes_so_far(draw, area))

    def _flashes_so_far(self, draw: Callable[[Frame, int], Frame], area: float) -> Iterator[Flashes]:
        """Yield what has been found now and then, and last the flashes of the whole proxy."""
        shown = self._proxy.picture.at(self._proxy.window)
        finder = Finder(self._blocks, shown, self._proxy.count, most_area=area)
        for number, frame in enumerate(self._proxy.frames()):
            self._monitor.check()
            finder.add(number, finder.read(number, draw(frame, number)))
            if not number % _FRAMES_BETWEEN_CHECKS:
                yield joined([finder.found], self._seconds)
        yield joined([finder.finish()], self._seconds)
