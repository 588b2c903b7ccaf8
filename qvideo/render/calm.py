"""`--flashes calm`: finding the mildest change to a look with which a clip's proxy passes the flash check.

With `calm-look`, the proxy may go on flashing where its source does.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qvideo.errors import OptionError
from qvideo.look.look import Look
from qvideo.metrics.flashes.finder import MOST_AREA, FlashFinder, blocks_of
from qvideo.metrics.flashes.spans import Flashes, added_flashes, join_flashes
from qvideo.monitor import Monitor
from qvideo.motion.geometry import Cue, cues_for
from qvideo.options.declared import Options
from qvideo.render.plan import Plan
from qvideo.render.proxy import Proxy, proxy_of

Shares = dict[str, float]  # for some settings of the look, the share of each one's value that is kept

_STEPS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.12, 0.1, 0.07, 0.05, 0.03, 0.01)
_FURTHER_STEPS = (0.8, 0.6, 0.35, 0.1)  # tried if the proxy passes but the full-size frames do not
# The share of an area that may flash on the proxy: the first of these that the source itself stays under.
# A little under the rules' quarter leaves room for the proxy's error, and for what compression changes.
_MOST_AREAS = (0.24, 0.3)
_NO_LOOK: Sequence[Cue] = ()
_FRAMES_BETWEEN_CHECKS = 10  # so that a trial that has failed can stop early


def looks_to_render(plan: Plan, options: Options, folder: Path, monitor: Monitor) -> list[Look]:
    """Return the least changed look that passes on the proxy, followed by ever calmer ones.

    If no change can help, return the look as it is.
    """
    with proxy_of(plan, folder, monitor) as proxy:
        found = _Trials(proxy, plan, options, monitor).mildest()
    if found is None:
        return [options.look]
    # A tensor has no pace or strength, and a loop keeps its whole turns at any.
    key = "mix" if options.tensor or options.look.loop else next(iter(found), "strength")
    further = [found | {key: found.get(key, 1) * step} for step in _FURTHER_STEPS]
    return [_changed(options.look, shares) for shares in (found, *further)]


def _changed(look: Look, shares: Shares) -> Look:
    """Scale the look's settings, and round them to two digits so that they are easy to type."""
    values: dict[str, Any] = {
        key: float(f"{getattr(look, key) * share:.2g}") for key, share in shares.items()
    }
    return replace(look, **values)


class _Trials:
    def __init__(self, proxy: Proxy, plan: Plan, options: Options, monitor: Monitor) -> None:
        self._proxy, self._options, self._monitor = proxy, options, monitor
        self._clock, self._blocks = plan.clock, blocks_of(plan.parts.seconds, plan.plays)
        self._seconds, self._anchors = plan.parts.seconds, plan.renderer.window.anchors
        self._allowed: Flashes | None = None  # the source's own, with calm-look

    def mildest(self) -> Shares | None:
        """Return the mildest change that passes, or None if none does.

        That is a slower or a weaker look, whichever keeps more. Blending with the source is the last resort.
        """
        if self._options.flashes == "calm-look":
            area = _MOST_AREAS[0]
            *_, self._allowed = self._flashes_so_far(_NO_LOOK, area)
        elif not (area := next((area for area in _MOST_AREAS if self._passes(_NO_LOOK, area)), 0)):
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

    def _first_passing(self, key: str, steps: Sequence[float], area: float) -> Shares:
        place = bisect_left(steps, x=True, key=lambda step: self._passes_with({key: step}, area))
        return {key: steps[place]} if place < len(steps) else {}

    def _passes_with(self, shares: Shares, area: float) -> bool:
        try:
            cues = cues_for(self._options.with_look(_changed(self._options.look, shares)), self._clock)
        except OptionError:  # at another pace, a zoom can leave its range
            return False
        return self._passes(cues, area)

    def _passes(self, cues: Sequence[Cue], area: float) -> bool:
        return not any(added_flashes(self._allowed, flashes) for flashes in self._flashes_so_far(cues, area))

    def _flashes_so_far(self, cues: Sequence[Cue], area: float) -> Iterator[Flashes]:
        """Yield the flashes found so far every few frames, and last those of the whole proxy."""
        renderer = self._proxy.renderer(cues, self._anchors)
        finder = FlashFinder(self._blocks, renderer.output, self._proxy.count, most_area=area)
        for number, frame in enumerate(self._proxy.frames()):
            self._monitor.check()
            finder.add(number, finder.read(number, renderer.draw(frame, number)))
            if not number % _FRAMES_BETWEEN_CHECKS:
                yield join_flashes([finder.found], self._seconds)
        yield join_flashes([finder.finish()], self._seconds)
